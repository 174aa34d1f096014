/** What `createAccounts` does. Input goes through the schemas of the administration routes. */
import * as z from "zod";
import { type Account, describeAccount } from "../../accounts/account.ts";
import { normalizeEmail } from "../../accounts/email-address.ts";
import {
  type AccountFields,
  createAccount,
  deleteAccount,
  editAccount,
  endAccountSessions,
  listAccounts,
} from "../../accounts/flows/admin.ts";
import { findAccount } from "../../accounts/records.ts";
import { type AccountOptions, accountServices } from "../../accounts/services.ts";
import { EdgesealError } from "../../errors.ts";
import { isGroup } from "../../http/body/form.ts";
import { parseFields } from "../../http/body/parse-fields.ts";
import { assertPlain } from "../../http/body/read.ts";
import type { Services } from "../../services.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { adminAccountRoutes } from "../admin/accounts.ts";
import { email as address } from "../auth/fields.ts";
import { textOrInteger } from "../fields.ts";

/** An account as an administrator sees it. */
export interface ManagedAccount extends Account {
  /** A sign-up whose mailbox nobody has proved yet. */
  pending: boolean;
  hasPassword: boolean;
}

export interface AccountQuery {
  /** The start of an address. */
  prefix?: string;
  /** From the page before. */
  cursor?: string | null;
  /** From 1 to 1,000. Default: 100. */
  limit?: number;
}

/** Each method does what its route under `/v1/admin/accounts` does, and throws that route's error as an `EdgesealError`. */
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
}

type AdminRoute<Method, Path> = Required<Extract<(typeof adminAccountRoutes)[number], { method: Method; path: Path }>>;

function adminRoute<const Method, const Path>(method: Method, path: Path): AdminRoute<Method, Path> {
  return adminAccountRoutes.find((route) => route.method === method && route.path === path) as AdminRoute<Method, Path>;
}

const NEW_ACCOUNT = adminRoute("POST", "/v1/admin/accounts").body;
const CHANGES = adminRoute("PATCH", "/v1/admin/accounts/{id}").body;
const QUERY = adminRoute("GET", "/v1/admin/accounts").query.pick({ prefix: true, cursor: true, limit: true });
const BY_ID = z.object({ id: textOrInteger });
const BY_EMAIL = z.object({ email: address });

function parse<Schema extends z.ZodObject>(schema: Schema, values: unknown): z.output<Schema> {
  if (!isGroup(values)) throw new EdgesealError("malformed_request", "Pass the fields as a plain object.");
  assertPlain(values);
  return parseFields(schema, { values, fromForm: false, source: [] });
}

const idOf = (id: unknown): string => parse(BY_ID, { id }).id;

function shown(record: AccountRecord): ManagedAccount {
  return {
    ...describeAccount(record),
    pending: record.status === "pending",
    hasPassword: record.passwordHash !== null,
  };
}

export function accountMethods(base: Services, options: AccountOptions): Accounts {
  const services = accountServices(base, options);
  async function find(field: "id" | "email", value: string): Promise<ManagedAccount | null> {
    const record = await findAccount(services, field, value);
    return record ? shown(record) : null;
  }
  return {
    get: (id) => find("id", idOf(id)),
    findByEmail: (email) => find("email", normalizeEmail(parse(BY_EMAIL, { email }).email)),
    async list(query = {}) {
      const { accounts, cursor } = await listAccounts(services, parse(QUERY, query));
      return { accounts: accounts.map(shown), cursor };
    },
    create: async (fields) => shown(await createAccount(services, parse(NEW_ACCOUNT, fields))),
    update: async (id, fields) => shown(await editAccount(services, idOf(id), parse(CHANGES, fields))),
    delete: (id) => deleteAccount(services, idOf(id)),
    endSessions: async (id) => ({ revokedAt: new Date((await endAccountSessions(services, idOf(id))).epoch) }),
  };
}
