/** The built-in table of accounts, newest first. Each filter has an index, so a page reads only its own rows. */
import type { AccountRecord } from "../account-store.ts";
import { selectAccounts } from "../accounts.ts";
import type { StoreServices } from "../database.ts";
import { sql } from "../sql.ts";

export const ACCOUNT_FILTERS = ["roles", "unverified", "disabled", "pending"] as const;
export type AccountFilter = (typeof ACCOUNT_FILTERS)[number];

/** Spelled just as the partial indexes are, or no engine would use those. */
const CONDITIONS = {
  all: sql`true`,
  roles: sql`roles <> '[]'`,
  unverified: sql`email_verified = 0 AND status = 'active'`,
  disabled: sql`status = 'disabled'`,
  pending: sql`status = 'pending'`,
};

export type Position = Pick<AccountRecord, "createdAtMs" | "id">;

/** From `from` on, or else from the newest. */
export function readNewest(
  { db }: StoreServices,
  filter: AccountFilter | "all",
  limit: number,
  { createdAtMs, id }: Position = { createdAtMs: Number.MAX_SAFE_INTEGER, id: "" },
): Promise<AccountRecord[]> {
  // MySQL has no partial index, and does not look a pair of values up in an index.
  const isMysql = db.dialect.engine === "mysql";
  const chosen = isMysql && filter === "roles" ? sql`has_roles = 1` : CONDITIONS[filter];
  const onwards = isMysql
    ? sql`(created_at < ${createdAtMs} OR (created_at = ${createdAtMs} AND id <= ${id}))`
    : sql`(created_at, id) <= (${createdAtMs}, ${id})`;
  return selectAccounts(db, sql`WHERE ${chosen} AND ${onwards} ORDER BY created_at DESC, id DESC LIMIT ${limit}`);
}
