/** The webhooks that have not arrived. */
import { listUndelivered, resendWebhook } from "../../accounts/flows/oversight.ts";
import { KEEP_WEBHOOKS_DAYS, webhookTypes } from "../../accounts/webhooks.ts";
import { urlOf } from "../frame/page.ts";
import { Act } from "./forms.tsx";
import { Badge, Empty, Pager, Panel, Table, When } from "./parts.tsx";
import {
  accountPath,
  asked,
  type Desk,
  done,
  PAGE_SIZE,
  param,
  type Screen,
  type Section,
  WEBHOOKS,
} from "./section.ts";

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const { items, cursor } = await listUndelivered(services, { cursor: asked(desk, "cursor"), limit: PAGE_SIZE });
  const rows = items.map(({ id, type, account, createdAt, tries, nextTryAt, failure }) => [
    <div class="lines">
      <code>{type}</code>
      <a class="clip hint" href={urlOf(page, accountPath(account.id))}>
        <bdi>{account.email}</bdi>
      </a>
    </div>,
    <When page={page} date={createdAt} />,
    <div class="lines">
      {failure ?? "Being sent"}
      <span class="hint">{tries === 1 ? "1 try" : `${tries} tries`}</span>
    </div>,
    nextTryAt ? <When page={page} date={nextTryAt} /> : <Badge tone="bad">Gave up</Badge>,
    <Act page={page} to={`${WEBHOOKS}/${id}/resend`} label="Send again" about={`${type} for ${account.email}`} />,
  ]);
  const empty =
    webhookTypes(page.env).length > 0 ? (
      <Empty title="Every event has been delivered">One shows here only while your receiver has not accepted it.</Empty>
    ) : (
      <Empty title="Webhooks are off">
        Set WEBHOOK_URL, and a WEBHOOK_SECRET that starts with whsec_. Your backend then hears of each change to an
        account.
      </Empty>
    );
  return {
    title: "Webhooks",
    lead: `An event that fails is retried for a day, and kept here for ${KEEP_WEBHOOKS_DAYS} days.`,
    body: (
      <>
        <Panel>
          {rows.length > 0 ? <Table columns={["Event", "Happened", "Last try", "Next try", ""]} rows={rows} /> : empty}
        </Panel>
        <Pager page={page} path={WEBHOOKS} cursor={cursor} />
      </>
    ),
  };
}

async function submit(desk: Desk): Promise<Response> {
  const failure = await resendWebhook(desk.services, param(desk));
  return done(desk, WEBHOOKS, failure ? `It failed again: ${failure}` : "The event is delivered.", failure !== null);
}

export const webhooksSection: Section = {
  title: "Webhooks",
  path: WEBHOOKS,
  icon: "M13 3L5 13.5h6L10.5 21 19 10.5h-6z",
  routes: { [WEBHOOKS]: { show }, [`${WEBHOOKS}/:id/resend`]: { show, submit } },
};
