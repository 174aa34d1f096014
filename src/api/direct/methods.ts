/** What `createAccounts` does. Input goes through the schemas of the administration routes. */
import * as z from "zod";
import { normalizeEmail } from "../../accounts/email-address.ts";
import { type AccountFields, deleteAccount, endAccountSessions, listAccounts } from "../../accounts/flows/admin.ts";
import {
  type Invitation,
  type InvitationRequest,
  invite,
  withdrawInvitation,
} from "../../accounts/flows/invitations.ts";
import { findAccount } from "../../accounts/records.ts";
import { type AccountOptions, type AccountServices, accountServices } from "../../accounts/services.ts";
import { EdgesealError } from "../../errors.ts";
import { isGroup } from "../../http/body/form.ts";
import { parseFields } from "../../http/body/parse-fields.ts";
import { assertPlain } from "../../http/body/read.ts";
import type { Services } from "../../services.ts";
import { adminAccountRoutes } from "../admin/accounts.ts";
import { MAX_ACTOR_LENGTH } from "../admin/caller.ts";
import { invitationRoutes } from "../admin/invitations.ts";
import { created, edited, type ManagedAccount, shown, shownAlone } from "../admin/shown.ts";
import { email as address, checkedNext } from "../auth/fields.ts";
import { textOrInteger } from "../fields.ts";

export interface AccountsOptions extends AccountOptions {
  /** Whom the audit log names for the changes, such as a job or the person who asked for them. */
  actor?: string;
}

export interface AccountQuery {
  /** The start of an address. */
  prefix?: string;
  /** From the page before. */
  cursor?: string | null;
  /** From 1 to 1,000. Default: 100. */
  limit?: number;
}

/** Each method does what its route under `/v1/admin` does, and throws that route's error as an `EdgesealError`. */
export interface Accounts {
  get(id: string | number): Promise<ManagedAccount | null>;
  findByEmail(email: string): Promise<ManagedAccount | null>;
  /** `cursor` is null on the last page. */
  list(query?: AccountQuery): Promise<{ accounts: ManagedAccount[]; cursor: string | null }>;
  /** It sends no mail. */
  create(fields: AccountFields & { email: string; id?: string | number }): Promise<ManagedAccount>;
  /** A change of password, address, roles or `disabled` ends the account's sessions and links. */
  update(id: string | number, fields: AccountFields): Promise<ManagedAccount>;
  delete(id: string | number): Promise<void>;
  endSessions(id: string | number): Promise<{ revokedAt: Date }>;
  /** Mails a link that makes the account. Inviting an address again ends its earlier link. */
  invite(request: InvitationRequest): Promise<Invitation>;
  withdrawInvitation(id: string): Promise<void>;
}

const ROUTES = [...adminAccountRoutes, ...invitationRoutes];

type AdminRoute<Method, Path> = Required<Extract<(typeof ROUTES)[number], { method: Method; path: Path }>>;

function adminRoute<const Method, const Path>(method: Method, path: Path): AdminRoute<Method, Path> {
  return ROUTES.find((route) => route.method === method && route.path === path) as AdminRoute<Method, Path>;
}

const NEW_ACCOUNT = adminRoute("POST", "/v1/admin/accounts").body;
const CHANGES = adminRoute("PATCH", "/v1/admin/accounts/{id}").body;
const QUERY = adminRoute("GET", "/v1/admin/accounts").query.pick({ prefix: true, cursor: true, limit: true });
const INVITATION = adminRoute("POST", "/v1/admin/invitations").body;
const ACTOR = z.object({
  actor: z
    .string()
    .max(MAX_ACTOR_LENGTH)
    .regex(/^\P{Cc}*$/u, "Use one line.")
    .optional(),
});
const BY_ID = z.object({ id: textOrInteger });
const BY_EMAIL = z.object({ email: address });

function parse<Schema extends z.ZodObject>(schema: Schema, values: unknown): z.output<Schema> {
  if (!isGroup(values)) throw new EdgesealError("malformed_request", "Pass the fields as a plain object.");
  assertPlain(values);
  return parseFields(schema, { values, fromForm: false, source: [] });
}

const idOf = (id: unknown): string => parse(BY_ID, { id }).id;

export function accountMethods(base: Services, options: AccountsOptions): Accounts {
  const label = parse(ACTOR, { actor: options.actor }).actor || null;
  const services: AccountServices = { ...accountServices(base, options), actor: { kind: "worker", id: null, label } };
  async function find(field: "id" | "email", value: string): Promise<ManagedAccount | null> {
    const record = await findAccount(services, field, value);
    return record ? shownAlone(services, record) : null;
  }
  return {
    get: (id) => find("id", idOf(id)),
    findByEmail: (email) => find("email", normalizeEmail(parse(BY_EMAIL, { email }).email)),
    async list(query = {}) {
      const { accounts, cursor } = await listAccounts(services, parse(QUERY, query));
      return { accounts: await shown(services, accounts), cursor };
    },
    create: (fields) => created(services, parse(NEW_ACCOUNT, fields)),
    update: (id, fields) => edited(services, idOf(id), parse(CHANGES, fields)),
    delete: (id) => deleteAccount(services, idOf(id)),
    endSessions: async (id) => ({ revokedAt: new Date((await endAccountSessions(services, idOf(id))).epoch) }),
    invite(given) {
      const request = parse(INVITATION, given);
      return invite(services, { ...request, next: checkedNext(base.env, request.next) });
    },
    withdrawInvitation: (id) => withdrawInvitation(services, idOf(id)),
  };
}
