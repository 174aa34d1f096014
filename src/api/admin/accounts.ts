import * as z from "zod";
import { MAX_METADATA_BYTES } from "../../accounts/account.ts";
import { listFactors } from "../../accounts/factors/ways-in.ts";
import {
  deleteAccount,
  endAccountSessions,
  getAccount,
  listAccounts,
  removeSecondFactors,
} from "../../accounts/flows/admin.ts";
import { searchAccounts } from "../../accounts/flows/directory.ts";
import { invalidField } from "../../errors.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { ACCOUNT_FILTERS } from "../../store/operations/directory.ts";
import { email, name, account as ownAccount } from "../auth/fields.ts";
import { jsonObject, password, textOrInteger, time } from "../fields.ts";
import { route } from "../route.ts";
import { administering, idOf, nextCursor, paging } from "./caller.ts";
import { created, edited, shown, shownAlone } from "./shown.ts";

const account = ownAccount.extend({
  pending: z.boolean().describe("A sign-up whose mailbox nobody has proved yet"),
  hasPassword: z.boolean(),
  metadata: jsonObject,
});

const editable = {
  name: name.optional(),
  emailVerified: z.boolean().optional(),
  roles: z.array(z.string()).optional().describe("The roles claim of the account's sessions"),
  disabled: z.boolean().optional(),
  password: password.optional().describe("It must pass the policy"),
  passwordHash: z.string().nullable().optional().describe("In any format that can be verified. Null is no password"),
  metadata: jsonObject
    .nullable()
    .optional()
    .describe(`Your own fields, in up to ${MAX_METADATA_BYTES} bytes. It replaces them all`),
};

export const adminAccountRoutes = [
  route({
    method: "POST",
    path: "/v1/admin/accounts",
    access: "service",
    summary: "Create an account",
    description: "It sends no mail. With no password, the owner sets one from a reset link.",
    body: z.strictObject({ email, id: textOrInteger.optional().describe("Kept as text"), ...editable }),
    status: 201,
    answer: z.object({ account }),
    handle: async ({ c, body }) => ({ account: await created(await administering(c), body) }),
  }),
  route({
    method: "GET",
    path: "/v1/admin/accounts",
    access: "service",
    summary: "List or search accounts",
    description:
      "With search, filter or role, a page may be short and not the last. Follow the cursor until it is null.",
    query: z.strictObject({
      email: email.optional(),
      prefix: z.string().optional().describe("The start of an address"),
      search: z
        .string()
        .optional()
        .describe("The start of an address, or a whole id. Empty, it lists the newest first"),
      filter: z.enum(ACCOUNT_FILTERS).optional().describe("roles keeps the accounts that have any"),
      role: z.string().optional(),
      ...paging,
    }),
    answer: z.object({ accounts: z.array(account), cursor: nextCursor }),
    async handle({ c, query }) {
      const services = backendAccounts(c);
      const isSearch = (query.search ?? query.filter ?? query.role) !== undefined;
      if (isSearch && (query.email ?? query.prefix) !== undefined) {
        throw invalidField("search", "With search, filter or role, send no email or prefix.");
      }
      const { accounts, cursor } = await (isSearch
        ? searchAccounts(services, { ...query, text: query.search })
        : listAccounts(services, query));
      return { accounts: await shown(services, accounts), cursor };
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/accounts/{id}",
    access: "service",
    summary: "Read an account",
    answer: z.object({
      account,
      secondFactors: z.object({ totp: z.boolean(), recoveryCodesLeft: z.int(), passkeys: z.int() }),
    }),
    async handle({ c }) {
      const services = backendAccounts(c);
      const record = await getAccount(services, idOf(c));
      const { totp, recoveryCodesLeft, passkeys } = await listFactors(services, record);
      return { account: await shownAlone(services, record), secondFactors: { totp, recoveryCodesLeft, passkeys } };
    },
  }),
  route({
    method: "PATCH",
    path: "/v1/admin/accounts/{id}",
    access: "service",
    summary: "Edit an account",
    description: "A change of password, address, roles or disabled ends its sessions and links.",
    body: z.strictObject({ email: email.optional(), ...editable }),
    answer: z.object({ account }),
    handle: async ({ c, body }) => ({ account: await edited(await administering(c), idOf(c), body) }),
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/accounts/{id}",
    access: "service",
    summary: "Delete an account",
    status: 204,
    handle: async ({ c }) => deleteAccount(await administering(c), idOf(c)),
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/accounts/{id}/sessions",
    access: "service",
    summary: "End an account's sessions",
    answer: z.object({ revokedAt: time }),
    handle: async ({ c }) => ({
      revokedAt: new Date((await endAccountSessions(await administering(c), idOf(c))).epoch),
    }),
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/accounts/{id}/second-factors",
    access: "service",
    summary: "Remove an account's authenticator app, recovery codes and passkeys",
    description: "For a person who has lost them. The account's sessions end, and its owner is told.",
    status: 204,
    handle: async ({ c }) => removeSecondFactors(await administering(c), idOf(c)),
  }),
] as const;
