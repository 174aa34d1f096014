/** What an operator can do to an account. Each has a page that says what will happen, and asks. */
import type { Child } from "hono/jsx";
import {
  deleteAccount,
  editAccount,
  endAccountDevice,
  endAccountSessions,
  getAccount,
  removeIdentity,
  removeSecondFactors,
  sendResetLink,
} from "../../accounts/flows/admin.ts";
import { invalidField } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { input } from "../frame/page.ts";
import { confirmation, Field } from "./forms.tsx";
import { Person } from "./parts.tsx";
import { ACCOUNTS, accountPath, type ConsoleRoute, type Desk, done, param } from "./section.ts";

interface AccountAction {
  title: string;
  consequence: string;
  isDestructive?: boolean;
  field?(desk: Desk): Child;
  run(desk: Desk, account: AccountRecord): Promise<unknown>;
  news: string;
  /** Where it ends, if not on the account's page. */
  endsAt?: string;
}

const ACTIONS: Record<string, AccountAction> = {
  "reset-link": {
    title: "Send a reset link",
    consequence: "They get a mail with a link that works once, for an hour. Their password stays until they use it.",
    isDestructive: false,
    run: ({ services }, { id }) => sendResetLink(services, id),
    news: "A reset link is on its way.",
  },
  "sessions/:sessionId": {
    title: "End this session",
    consequence: "They are signed out on that device, and can sign in again.",
    run: (desk, { id }) => endAccountDevice(desk.services, id, param(desk, "sessionId")),
    news: "That session has ended.",
  },
  "end-sessions": {
    title: "End all sessions",
    consequence: "They are signed out everywhere, and the links that they were mailed stop working.",
    run: ({ services }, { id }) => endAccountSessions(services, id),
    news: "All sessions have ended.",
  },
  "remove-factors": {
    title: "Remove second factors",
    consequence:
      "This removes their authenticator app, recovery codes and passkeys, and ends their sessions. First make sure that the person who asks is the owner.",
    run: ({ services }, { id }) => removeSecondFactors(services, id),
    news: "The second factors are gone.",
  },
  "remove-password": {
    title: "Remove the password",
    consequence: "It stops working, their sessions end, and they are told. They can set a new one with a reset link.",
    run: ({ services }, { id }) => editAccount(services, id, { passwordHash: null }),
    news: "The password is gone. Send a reset link, so that they can set a new one.",
  },
  "identities/:identityId": {
    title: "Disconnect this provider",
    consequence: "They can no longer sign in through it, and their sessions end.",
    run: (desk, { id }) => removeIdentity(desk.services, id, param(desk, "identityId")),
    news: "The provider is disconnected.",
  },
  disable: {
    title: "Disable this account",
    consequence: "Their sessions end, and they cannot sign in until you enable the account. Nothing is deleted.",
    run: ({ services }, { id }) => editAccount(services, id, { disabled: true }),
    news: "The account is disabled.",
  },
  enable: {
    title: "Enable this account",
    consequence: "They can sign in again, in the same ways as before.",
    isDestructive: false,
    run: ({ services }, { id }) => editAccount(services, id, { disabled: false }),
    news: "The account is enabled.",
  },
  delete: {
    title: "Delete this account",
    consequence: "This removes the account with its ways in, metadata and activity. It cannot be undone.",
    field: ({ page }) => <Field page={page} name="confirm" label="Type their address to confirm" type="email" />,
    run({ page, services }, { id, email }) {
      const typed = input(page, "confirm").trim().toLowerCase().normalize("NFC");
      if (typed !== email) throw invalidField("confirm", "This is not the account's address.");
      return deleteAccount(services, id);
    },
    news: "The account is deleted.",
    endsAt: ACCOUNTS,
  },
};

function routeFor({ title, consequence, isDestructive, field, run, news, endsAt }: AccountAction): ConsoleRoute {
  return confirmation(async (desk) => {
    const account = await getAccount(desk.services, param(desk));
    const path = accountPath(account.id);
    return {
      title,
      parent: [account.email, path],
      isDestructive,
      fields: ["confirm"],
      body: [<Person name={account.name} email={account.email} />, <p>{consequence}</p>, field?.(desk)],
      async act() {
        await run(desk, account);
        return done(desk, endsAt ?? path, news);
      },
    };
  });
}

export const accountActions = Object.fromEntries(
  Object.entries(ACTIONS).map(([path, action]) => [`${ACCOUNTS}/:id/${path}`, routeFor(action)]),
);
