/** The page that an invitation links to. Its one form has a button for each way in, and any of them makes the account. */
import type { Hono } from "hono";
import { acceptInvitation, openInvitation } from "../accounts/flows/invitations.ts";
import { beginFlow, requestedProvider } from "../http/accounts/provider-flows.ts";
import { visitorAccounts } from "../http/accounts/services.ts";
import { requiresSecondFactor } from "../tokens/session.ts";
import { finishSignIn } from "./finish-sign-in.ts";
import { Form, Notice, Submit } from "./frame/controls.tsx";
import { NameField, NewPassword, Remember, Username } from "./frame/fields.tsx";
import { Card, type View } from "./frame/layout.tsx";
import { linkRoute } from "./frame/mailed-link.tsx";
import { destination, input, onwardUrl, type Page, required } from "./frame/page.ts";
import { ButtonFace, buttonClass, providersOn } from "./providers/buttons.tsx";
import { connectUrl } from "./providers/waiting.ts";

/** No provider can have this id. */
const PASSKEY = "passkey";

async function show(page: Page, token: string): Promise<View> {
  const { t } = page;
  const { email, name } = await openInvitation(visitorAccounts(page.c), token);
  return (
    <Card page={page} title={t("invitation.title")} lead={t("invitation.lead", { email })}>
      <Notice page={page} fields={["name", "password"]} />
      <Form page={page} action="/accept-invitation" hidden={{ token }} asksRemember>
        <NameField page={page} value={name ?? undefined} />
        <Username email={email} />
        <NewPassword page={page} label="field.password" />
        <Remember page={page} />
        <Submit page={page} label="invitation.submit" />
        <div class="others" data-or={t("common.or")}>
          <button type="submit" class="button quiet" name="way" value={PASSKEY} data-with-passkeys hidden>
            {t("signIn.passkey")}
          </button>
          {providersOn(page).map((provider) => (
            <button type="submit" class={buttonClass(provider)} name="way" value={provider.id}>
              <ButtonFace page={page} provider={provider} />
            </button>
          ))}
        </div>
      </Form>
    </Card>
  );
}

/**
 * Where the new account gets the way in that was picked. The way to a provider is settled before the account is made,
 * so a provider that is down costs no invitation. With REQUIRE_SECOND_FACTOR, that set-up comes first, and offers a passkey.
 */
async function wayOn(page: Page, token: string, way: string): Promise<string | undefined> {
  const setsUpFirst = requiresSecondFactor(page.env);
  if (way === PASSKEY) return setsUpFirst ? undefined : onwardUrl(page, "/account/passkeys", { onward: "1" });
  const provider = requestedProvider(page.c, way);
  page.provider = provider.label;
  if (setsUpFirst) return connectUrl(page, provider.id);
  const { id } = await openInvitation(visitorAccounts(page.c), token);
  return beginFlow(page.c, provider, { connectTo: id, next: destination(page) });
}

async function submit(page: Page, token: string): Promise<Response> {
  const way = input(page, "way");
  const password = way ? undefined : required(page, "password");
  const next = (way && (await wayOn(page, token, way))) || page.next;
  const name = "name" in page.posted ? input(page, "name") : undefined;
  const request = { token, password, name, remember: page.remember };
  return finishSignIn({ ...page, next }, acceptInvitation(visitorAccounts(page.c), request));
}

export function invitationPage(app: Hono): void {
  linkRoute(app, "accept-invitation", { deadLead: "invitation.dead", show, submit });
}
