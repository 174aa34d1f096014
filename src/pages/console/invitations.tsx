import {
  findHolders,
  getInvitation,
  type Invitation,
  invite,
  listInvitations,
  resendInvitation,
  withdrawInvitation,
} from "../../accounts/flows/invitations.ts";
import { assertMailEnabled } from "../../accounts/outbox.ts";
import type { View } from "../frame/layout.tsx";
import { input } from "../frame/page.ts";
import { confirmation, Field, FormPanel, linesOf } from "./forms.tsx";
import { Badge, Empty, Go, Pager, Panel, Person, Roles, Table, When } from "./parts.tsx";
import {
  accountPath,
  asked,
  type ConsoleRoute,
  type Desk,
  done,
  INVITATIONS,
  PAGE_SIZE,
  param,
  type Screen,
  type Section,
} from "./section.ts";

const PARENT: [string, string] = ["Invitations", INVITATIONS];

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const { items, cursor } = await listInvitations(services, { cursor: asked(desk, "cursor"), limit: PAGE_SIZE });
  const holders = await findHolders(services, items);
  function status({ email, expiresAt }: Invitation): View {
    if (holders.has(email)) return <Badge tone="warn">Joined another way</Badge>;
    return expiresAt.getTime() > services.clock.now() ? <Badge>Waiting</Badge> : <Badge tone="warn">Expired</Badge>;
  }
  function nextStep({ id, email }: Invitation): View {
    const holder = holders.get(email);
    return holder ? (
      <Go page={page} to={accountPath(holder)} about={`of ${email}`}>
        See account
      </Go>
    ) : (
      <Go page={page} to={`${INVITATIONS}/${id}/resend`} about={`to ${email}`}>
        Send again
      </Go>
    );
  }
  const rows = items.map((one) => [
    <Person name={one.name} email={one.email} />,
    status(one),
    <Roles roles={one.roles} />,
    <When page={page} date={one.sentAt} />,
    <div class="chips">
      {nextStep(one)}
      <Go page={page} to={`${INVITATIONS}/${one.id}/withdraw`} tone="quiet danger" about={one.email}>
        Withdraw
      </Go>
    </div>,
  ]);
  return {
    title: "Invitations",
    lead: "A link works once, for a week, even when sign-up is closed.",
    actions: (
      <Go page={page} to={`${INVITATIONS}/new`} tone="">
        Invite someone
      </Go>
    ),
    body: (
      <>
        <Panel>
          {rows.length > 0 ? (
            <Table columns={["Person", "Status", "Roles", "Sent", ""]} rows={rows} />
          ) : (
            <Empty title="No invitation is waiting">One that has been accepted shows under Accounts.</Empty>
          )}
        </Panel>
        <Pager page={page} path={INVITATIONS} cursor={cursor} />
      </>
    ),
  };
}

/** It can grant roles, so it needs a fresh sign-in too. */
const inviting: ConsoleRoute = {
  needsFreshSignIn: true,
  async show({ page, services }) {
    assertMailEnabled(services);
    return {
      title: "Invite someone",
      parent: PARENT,
      lead: "They get a mail, and choose a password, a passkey or a provider.",
      isNarrow: true,
      fields: ["email", "name", "roles", "language"],
      body: (
        <FormPanel page={page} label="Send invitation" back={INVITATIONS}>
          <Field page={page} name="email" label="Email" type="email" />
          <Field page={page} name="name" label="Name (optional)" />
          <Field page={page} name="roles" label="Roles (optional)" rows={3} hint="One on each line." />
          <Field
            page={page}
            name="language"
            label="Language of the mail (optional)"
            hint="Such as de or pt-BR. The default is English."
          />
        </FormPanel>
      ),
    };
  },
  async submit(desk) {
    const { page, services } = desk;
    await invite(services, {
      email: input(page, "email"),
      name: input(page, "name"),
      roles: linesOf(input(page, "roles")),
      language: input(page, "language").trim() || undefined,
    });
    return done(desk, INVITATIONS, "The invitation is on its way.");
  },
};

const ACTIONS = {
  resend: {
    title: "Send this invitation again",
    consequence: "The new link works for a week, and the earlier one stops working.",
    run: resendInvitation,
    news: "The invitation is on its way.",
  },
  withdraw: {
    title: "Withdraw this invitation",
    consequence: "Its link stops working. They are not told.",
    run: withdrawInvitation,
    news: "The invitation is withdrawn.",
  },
};

function acting(action: keyof typeof ACTIONS): ConsoleRoute {
  const { title, consequence, run, news } = ACTIONS[action];
  return confirmation(async (desk) => {
    const { id, name, email } = await getInvitation(desk.services, param(desk));
    return {
      title,
      parent: PARENT,
      isDestructive: action === "withdraw",
      body: [<Person name={name} email={email} />, <p>{consequence}</p>],
      async act() {
        await run(desk.services, id);
        return done(desk, INVITATIONS, news);
      },
    };
  });
}

export const invitationsSection: Section = {
  title: "Invitations",
  path: INVITATIONS,
  icon: "M20.5 3.5l-6 17-4-7-7-4zM20.5 3.5l-10 10",
  routes: {
    [INVITATIONS]: { show },
    [`${INVITATIONS}/new`]: inviting,
    [`${INVITATIONS}/:id/resend`]: acting("resend"),
    [`${INVITATIONS}/:id/withdraw`]: acting("withdraw"),
  },
};
