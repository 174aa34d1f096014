import { unavailable } from "../errors.ts";
import type { AccountChanges, AccountRecord, AccountStore } from "./account-store.ts";
import type { Database } from "./database.ts";
import { inserting, type Table } from "./engines/dialect.ts";
import { withNewTables } from "./faults.ts";
import type { MetadataById } from "./operations/metadata.ts";
import { type NewWebhook, withWebhook } from "./operations/webhooks.ts";
import { joined, type Query, type SqlValue, sql, verbatim } from "./sql.ts";

/** Keeps one statement's work small. The cron trigger comes round again. */
const MAX_PRUNED_ROWS = 1000;
const CREATE_TRIES = 10;

/** The only text that is ever written into SQL. Values are always bound. */
const COLUMNS = {
  id: "id",
  email: "email",
  name: "name",
  passwordHash: "password_hash",
  emailVerified: "email_verified",
  status: "status",
  roles: "roles",
  createdAtMs: "created_at",
  epoch: "epoch",
  publishedEpoch: "published_epoch",
} as const satisfies Record<keyof AccountRecord, string>;
const FIELDS = Object.keys(COLUMNS) as (keyof AccountRecord)[];
const TABLE: Table = { name: sql`edgeseal_accounts`, columns: Object.values(COLUMNS) };
const AS_FIELDS = verbatim(FIELDS.map((field) => `${COLUMNS[field]} AS ${field}`).join(", "));
const column = (field: keyof AccountRecord): Query => verbatim(COLUMNS[field]);

type Row = Omit<AccountRecord, "emailVerified" | "roles"> & { emailVerified: number; roles: string };

function toColumn(value: AccountRecord[keyof AccountRecord]): SqlValue {
  if (Array.isArray(value)) return JSON.stringify(value);
  return typeof value === "boolean" ? Number(value) : value;
}

function toRecord(row: Row): AccountRecord {
  return { ...row, emailVerified: row.emailVerified === 1, roles: JSON.parse(row.roles) };
}

function insertingAll({ dialect }: Database, records: AccountRecord[]): Query {
  const rows = records.map((record) => FIELDS.map((field) => toColumn(record[field])));
  return sql`${inserting(dialect, TABLE, rows)} ON CONFLICT DO NOTHING`;
}

/** The records whose id and address no row has, and no record before them. */
async function stillFree(db: Database, records: AccountRecord[]): Promise<AccountRecord[]> {
  async function taken(field: "id" | "email"): Promise<Set<string>> {
    const rows = await db.all<{ taken: string }>(sql`SELECT ${column(field)} AS taken FROM edgeseal_accounts
      WHERE ${column(field)} ${db.dialect.oneOf(records.map((record) => record[field]))}`);
    return new Set(rows.map((row) => row.taken));
  }
  const [ids, emails] = [await taken("id"), await taken("email")];
  return records.filter(({ id, email }) => !ids.has(id) && !emails.has(email) && ids.add(id) && emails.add(email));
}

/** MySQL does not say which rows it skipped. So all go in or none, and after a clash the rest are tried again. */
async function createAllOrNone(db: Database, records: AccountRecord[], tries = CREATE_TRIES): Promise<string[]> {
  if (records.length === 0 || (await db.change(insertingAll(db, records)))) return records.map(({ id }) => id);
  if (records.length === 1) return [];
  if (tries === 1) throw unavailable("Other requests kept taking these ids or addresses.");
  return createAllOrNone(db, await stillFree(db, records), tries - 1);
}

export async function selectAccounts(db: Database, rest: Query): Promise<AccountRecord[]> {
  return (await db.all<Row>(sql`SELECT ${AS_FIELDS} FROM edgeseal_accounts ${rest}`)).map(toRecord);
}

/** One row. With `seen`, the same query reads the account's metadata into that map, which saves a sign-in a round trip. */
async function findRow<More>(
  db: Database,
  fields: Query,
  where: Query,
  seen?: MetadataById,
): Promise<(Row & More) | undefined> {
  if (!seen) return db.first(sql`SELECT ${fields} FROM edgeseal_accounts WHERE ${where}`);
  const stored = sql`(SELECT fields FROM edgeseal_metadata WHERE account_id = edgeseal_accounts.id)`;
  const found = await withNewTables((hasThem) =>
    db.first<Row & { metadata: string | null }>(
      sql`SELECT ${fields}, ${hasThem ? stored : sql`NULL`} AS metadata FROM edgeseal_accounts WHERE ${where}`,
    ),
  );
  if (!found) return undefined;
  const { metadata, ...row } = found;
  seen.set(row.id, metadata);
  return row as Row & More;
}

/** The row at an address, and whether it had an authenticator app at that same moment. It saves a sign-in a round trip. */
export async function findWithTotp(
  db: Database,
  email: string,
  seen?: MetadataById,
): Promise<{ account?: AccountRecord; hasTotp?: boolean }> {
  const withSecrets = sql`${AS_FIELDS},
    (SELECT count(*) FROM edgeseal_totp WHERE account_id = edgeseal_accounts.id) AS secrets`;
  const row = await findRow<{ secrets: number }>(db, withSecrets, sql`email = ${email}`, seen);
  if (!row) return {};
  const { secrets, ...fields } = row;
  return { account: toRecord(fields), hasTotp: secrets !== 0 };
}

/** An account, and further columns from the same query. */
export async function findWithColumns<More>(
  db: Database,
  id: string,
  columns: Query,
): Promise<{ account: AccountRecord; more: More } | undefined> {
  const row = await findRow<More>(db, sql`${AS_FIELDS}, ${columns}`, sql`id = ${id}`);
  if (!row) return undefined;
  return { account: toRecord(Object.fromEntries(FIELDS.map((field) => [field, row[field]])) as Row), more: row };
}

const exists = (where: Query): Query => sql`EXISTS (SELECT id FROM edgeseal_accounts ${where})`;

/** Adds one account and its webhook, both or neither. */
export async function createWithWebhook(db: Database, record: AccountRecord, webhook: NewWebhook): Promise<boolean> {
  const { id, email } = record;
  const write = insertingAll(db, [record]);
  const [before, after] = [
    sql`NOT ${exists(sql`WHERE id = ${id}`)}`,
    exists(sql`WHERE id = ${id} AND email = ${email}`),
  ];
  return withNewTables(async (hasThem) =>
    hasThem
      ? (await db.batch(withWebhook(id, webhook, { before, write, after })))[1]?.changed === true
      : db.change(write),
  );
}

/** `AccountStore.update`. A webhook is stored in the same transaction, and only if the row is changed. */
export async function updateAccount(
  db: Database,
  { id, epoch }: Pick<AccountRecord, "id" | "epoch">,
  changes: AccountChanges,
  webhook?: NewWebhook,
): ReturnType<AccountStore["update"]> {
  const given: Partial<AccountRecord> = changes;
  const fields = FIELDS.filter((field) => field !== "id" && given[field] !== undefined);
  const settingOf = (field: keyof AccountRecord): Query => sql`${column(field)} = ${toColumn(given[field] ?? null)}`;
  const inEpoch = sql`WHERE id = ${id} AND epoch = ${epoch}`;
  const set = fields.length > 0 ? joined(fields.map(settingOf)) : sql`epoch = epoch`;
  const write = sql`UPDATE OR IGNORE edgeseal_accounts SET ${set} ${inEpoch}`;

  function together(event: NewWebhook): Promise<boolean> {
    const held = fields.map((field) => (given[field] === null ? sql`${column(field)} IS NULL` : settingOf(field)));
    const after = exists(sql`WHERE ${joined([sql`id = ${id}`, ...held], " AND ")}`);
    // In PostgreSQL a taken address would end the whole transaction.
    const guarded =
      db.dialect.engine === "postgres" && changes.email !== undefined
        ? sql`${write} AND NOT ${exists(sql`WHERE email = ${changes.email} AND id <> ${id}`)}`
        : write;
    return db.conditional(withWebhook(id, event, { before: exists(inEpoch), write: guarded, after }), 1);
  }

  const alone = (): Promise<boolean> => db.conditional([write]);
  if (await (webhook ? withNewTables((hasThem) => (hasThem ? together(webhook) : alone())) : alone())) return "updated";
  // An epoch never comes back. If the row is in it now, it was the address that stopped the write.
  const isTaken = changes.email !== undefined && (await db.first(sql`SELECT id FROM edgeseal_accounts ${inEpoch}`));
  return isTaken ? "email_taken" : "stale";
}

/** With `seen`, finding one account also reads its metadata into that map. */
export function builtInStore(db: Database, seen?: MetadataById): AccountStore {
  const { dialect } = db;
  const select = (rest: Query): Promise<AccountRecord[]> => selectAccounts(db, rest);
  // MySQL has no partial index, so it indexes a column that is null in the other rows.
  const unpublished =
    dialect.engine === "mysql"
      ? sql`unpublished_epoch IS NOT NULL ORDER BY unpublished_epoch`
      : sql`published_epoch < epoch ORDER BY epoch`;

  return {
    async create(records) {
      if (records.length === 0) return [];
      if (dialect.engine === "mysql") return createAllOrNone(db, records);
      return (await db.all<{ id: string }>(sql`${insertingAll(db, records)} RETURNING id`)).map(({ id }) => id);
    },
    async find(field, values) {
      const where = sql`${column(field)} ${dialect.oneOf(values)}`;
      if (values.length !== 1) return select(sql`WHERE ${where}`);
      const row = await findRow(db, AS_FIELDS, where, seen);
      return row ? [toRecord(row)] : [];
    },
    list: (field, from, limit) =>
      select(sql`WHERE ${column(field)} >= ${from} ORDER BY ${column(field)} LIMIT ${limit}`),
    update: (id, epoch, changes) => updateAccount(db, { id, epoch }, changes),
    async remove(id, epoch) {
      await db.idempotent([sql`DELETE FROM edgeseal_accounts WHERE id = ${id} AND epoch = ${epoch}`]);
    },
    async markPublished(id, epoch) {
      await db.idempotent([sql`UPDATE edgeseal_accounts SET published_epoch = ${epoch} WHERE id = ${id}`]);
    },
    listUnpublished: (limit) => select(sql`WHERE ${unpublished} LIMIT ${limit}`),
    async removePending(beforeMs) {
      const where = sql`status = 'pending' AND created_at < ${beforeMs}`;
      const sweep = { table: TABLE.name, primaryKey: sql`id`, where, oldest: sql`created_at`, limit: MAX_PRUNED_ROWS };
      await db.change(dialect.deleteSome(sweep));
    },
  };
}
