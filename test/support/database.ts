/** The database of this run: D1 under `npm test`, and each server in turn under `npm run test:databases`. */
import { applyD1Migrations } from "cloudflare:test";
import { env as real } from "cloudflare:workers";
import { createServices } from "../../src/services.ts";
import { boundDatabase } from "../../src/store/binding.ts";
import { openDatabase } from "../../src/store/open.ts";
import { joined, sql, verbatim } from "../../src/store/sql.ts";
import { productionD1, watchedCalls } from "./production.ts";

export const BINDING = boundDatabase(real);
export const IS_D1 = BINDING === "DB";
/** Settings for a Worker whose queries no test sees, and for one with no database. */
export const UNWATCHED = { [BINDING]: real[BINDING] };
export const UNBOUND = { [BINDING]: undefined };

/** The columns that a server has for its indexes alone. */
const NOT_IN_D1 = ["rowid", "id_digest", "unpublished_epoch", "has_roles"];
const ORDER = {
  counters: "key",
  totp: "account_id",
  recovery_codes: "account_id, digest",
  passkeys: "rowid",
  metadata: "account_id",
  oauth_consents: "account_id, client_key",
  invitations: "account_id",
  statistics: "day, name",
};

const direct = openDatabase(createServices(UNWATCHED));
const nameOf = (table) => verbatim(`edgeseal_${table}`);

/** A binding, and the hooks of `watchedCalls` on it. */
export function watchedDatabase() {
  if (IS_D1) return productionD1(real.DB);
  const { calls, through } = watchedCalls();
  const { connectionString, user, password, host, port, database } = real[BINDING];
  return Object.assign(calls, { binding: { connectionString, user, password, host, port, database, through } });
}

export async function emptyTables(tables) {
  if (IS_D1) await applyD1Migrations(real.DB, real.MIGRATIONS);
  await direct.batch(tables.map((table) => sql`DELETE FROM ${nameOf(table)}`));
}

/** Writes rows straight into the database. They are given by table, as `readRows` gives them. */
export async function insertRows(tables) {
  const insert = (table, given) => {
    // A server's next number does not follow one that it was given.
    const { id, ...unnumbered } = given;
    const row = table === "events" && !IS_D1 ? unnumbered : given;
    return sql`INSERT INTO ${nameOf(table)} (${verbatim(Object.keys(row).join(", "))}) VALUES (${joined(Object.values(row))})`;
  };
  await direct.batch(Object.entries(tables).flatMap(([table, rows]) => rows.map((row) => insert(table, row))));
}

export async function readRows(table) {
  const read = direct.all(
    sql`SELECT ${nameOf(table)}.* FROM ${nameOf(table)} ORDER BY ${verbatim(ORDER[table] ?? "id")}`,
  );
  const asInD1 = (row) => Object.fromEntries(Object.entries(row).filter(([name]) => !NOT_IN_D1.includes(name)));
  return (await read).map(asInD1);
}
