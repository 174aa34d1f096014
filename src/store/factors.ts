/** What spans the tables of factors and identities, and so has to be one query or one transaction. */
import { sealedKeyId } from "../crypto/seal.ts";
import type { Database, StoreServices } from "./database.ts";
import { inserting, type Table } from "./engines/dialect.ts";
import { withNewTables } from "./faults.ts";
import { IDENTITY_FIELDS, type IdentityRow } from "./identities.ts";
import { type Ceiling, type Raise, raisingMark, within } from "./marks.ts";
import { PASSKEY_FIELDS, type PasskeyRow } from "./passkeys.ts";
import { slices } from "./slices.ts";
import { type Lock, locking, ownedBy, type Query, type Result, type SqlValue, sql, verbatim } from "./sql.ts";
import { deletingTotp, type TotpRow } from "./totp.ts";

export interface StoredFactors {
  totp?: TotpRow;
  /** Their digests. */
  recoveryCodes?: string[];
  passkeys?: PasskeyRow[];
  identities?: IdentityRow[];
  /** No factor, but it is imported, exported and removed with them. */
  metadata?: string;
}

/** By account id. */
export type FactorsById = Map<string, StoredFactors>;

export async function countFactors(
  { db }: StoreServices,
  accountId: string,
): Promise<{ totp: number; recoveryCodes: number; passkeys: number }> {
  const row = await db.first<Record<string, number>>(sql`SELECT
    (SELECT count(*) FROM edgeseal_totp WHERE account_id = ${accountId}) AS totp,
    (SELECT count(*) FROM edgeseal_recovery_codes WHERE account_id = ${accountId}) AS codes,
    (SELECT count(*) FROM edgeseal_passkeys WHERE account_id = ${accountId}) AS passkeys`);
  return { totp: row?.totp ?? 0, recoveryCodes: row?.codes ?? 0, passkeys: row?.passkeys ?? 0 };
}

export interface Eviction {
  /** All of them, or the one with this id. */
  passkeys?: boolean | string;
  identities?: boolean | string;
  totp?: boolean;
}

function chosen(which: boolean | string | undefined): Query {
  if (typeof which === "string") return sql`id = ${which}`;
  return which ? sql`true` : sql`false`;
}

/** Raises a mark and, unless a ceiling was passed, removes factors. It says which kinds there were. */
export async function markAndDeleteFactors(
  services: StoreServices,
  accountId: string,
  which: Eviction,
  { raise, ceilings }: { raise: Raise; ceilings: Ceiling[] },
): Promise<Record<keyof Eviction, boolean>> {
  const allowed = await within(services, ceilings);
  const deleting = (table: Query, rows: Query): Query =>
    sql`DELETE FROM ${table} WHERE ${ownedBy(accountId)} AND ${rows} AND ${allowed}`;
  const results = await services.db.batch([
    await raisingMark(services, raise),
    deleting(sql`edgeseal_passkeys`, chosen(which.passkeys)),
    deleting(sql`edgeseal_identities`, chosen(which.identities)),
    ...(which.totp ? deletingTotp(accountId, allowed) : []),
  ]);
  const [, passkeys = false, identities = false, totp = false] = results.map(({ changed }) => changed);
  return { passkeys, identities, totp };
}

/** Only accounts that have any are in the answer. */
export async function readFactors({ db }: StoreServices, ids: string[]): Promise<FactorsById> {
  const ofThese = sql`WHERE account_id ${db.dialect.oneOf(ids)}`;
  const reads = [
    sql`SELECT account_id AS owner, sealed_secret AS sealedSecret, last_step AS lastStep FROM edgeseal_totp ${ofThese}`,
    sql`SELECT account_id AS owner, digest FROM edgeseal_recovery_codes ${ofThese} ORDER BY account_id, digest`,
    sql`SELECT account_id AS owner, ${PASSKEY_FIELDS} FROM edgeseal_passkeys ${ofThese} ORDER BY account_id, rowid`,
    sql`SELECT account_id AS owner, ${IDENTITY_FIELDS} FROM edgeseal_identities ${ofThese} ORDER BY account_id, id`,
  ];
  const readMetadata = sql`SELECT account_id AS owner, fields FROM edgeseal_metadata ${ofThese}`;
  const [secrets, codes, passkeys, identities, metadata] = await withNewTables((hasThem) =>
    db.batch(hasThem ? [...reads, readMetadata] : reads),
  );
  const found: FactorsById = new Map();
  function add<Row>(result: Result | undefined, asFactors: (rows: Row[]) => StoredFactors): void {
    for (const [id, rows] of Map.groupBy((result?.rows ?? []) as { owner: string }[], ({ owner }) => owner)) {
      found.set(id, { ...found.get(id), ...asFactors(rows.map(({ owner: _, ...row }) => row as Row)) });
    }
  }
  add<TotpRow>(secrets, ([totp]) => ({ totp }));
  add<{ digest: string }>(codes, (rows) => ({ recoveryCodes: rows.map(({ digest }) => digest) }));
  add<PasskeyRow>(passkeys, (rows) => ({ passkeys: rows }));
  add<IdentityRow>(identities, (rows) => ({ identities: rows }));
  add<{ fields: string }>(metadata, ([row]) => ({ metadata: row?.fields }));
  return found;
}

/** A table's first two columns are the account's id and what tells one of its factors from another. */
interface FactorTable extends Table {
  rowsOf(factors: StoredFactors): [string, ...SqlValue[]][];
}

const METADATA: FactorTable = {
  name: sql`edgeseal_metadata`,
  columns: ["account_id", "fields"],
  rowsOf: ({ metadata }) => (metadata === undefined ? [] : [[metadata]]),
};

const FACTOR_TABLES: FactorTable[] = [
  {
    name: sql`edgeseal_totp`,
    columns: ["account_id", "sealed_secret", "key_id", "last_step"],
    rowsOf: ({ totp }) => (totp ? [[totp.sealedSecret, sealedKeyId(totp.sealedSecret) ?? "", totp.lastStep]] : []),
  },
  {
    name: sql`edgeseal_recovery_codes`,
    columns: ["account_id", "digest"],
    rowsOf: ({ recoveryCodes = [] }) => recoveryCodes.map((digest) => [digest]),
  },
  {
    name: sql`edgeseal_passkeys`,
    columns: ["account_id", "id", "name", "public_key", "counter", "created_at", "last_used_at"],
    rowsOf: ({ passkeys = [] }) =>
      passkeys.map((key) => [key.id, key.name, key.publicKey, key.counter, key.createdAtMs, key.lastUsedAtMs]),
  },
  {
    name: sql`edgeseal_identities`,
    columns: ["account_id", "id", "provider", "issuer", "subject", "email", "created_at", "last_used_at"],
    rowsOf: ({ identities = [] }) =>
      identities.map((one) => [
        one.id,
        one.provider,
        one.issuer,
        one.subject,
        one.email,
        one.createdAtMs,
        one.lastUsedAtMs,
      ]),
  },
];

type FactorRow = [accountId: string, factor: string, ...SqlValue[]];

/** One query for each slice of the rows that these factors make in each table. */
function bySlice(all: FactorsById, query: (table: Table, rows: FactorRow[]) => Query): Query[] {
  return [...FACTOR_TABLES, METADATA].flatMap((table) => {
    const rows = [...all].flatMap(([id, factors]) => table.rowsOf(factors).map((row): FactorRow => [id, ...row]));
    return slices(rows).map((slice) => query(table, slice));
  });
}

function ownedByAny({ dialect }: Database, ids: string[]): Query {
  const locks = ids.map((name): Lock => ({ kind: "account", name }));
  return locking(locks, sql`account_id ${dialect.oneOf(ids)}`);
}

/**
 * Removes the factors, metadata, invitations and events under these ids, and stores `factors` in their place.
 * With `unlessInUse`, an id keeps its rows if an account in this database has taken it since the caller looked.
 */
export async function resetAccountRows(
  { db }: StoreServices,
  ids: string[],
  { factors = new Map(), unlessInUse = false }: { factors?: FactorsById; unlessInUse?: boolean } = {},
): Promise<void> {
  const { dialect } = db;
  const isFree = (table: Query): Query =>
    unlessInUse ? sql`NOT EXISTS (SELECT id FROM edgeseal_accounts WHERE id = ${table}.account_id)` : sql`true`;
  const older = [...FACTOR_TABLES.map(({ name }) => name), sql`edgeseal_events`];
  const newer = [METADATA.name, sql`edgeseal_invitations`, sql`edgeseal_oauth_consents`, sql`edgeseal_oauth_grants`];
  await withNewTables((hasThem) => {
    const tables = hasThem ? [...older, ...newer] : older;
    return db.batch([
      ...slices(ids)
        .map((slice) => ownedByAny(db, slice))
        .flatMap((owned) => tables.map((table) => sql`DELETE FROM ${table} WHERE ${owned} AND ${isFree(table)}`)),
      ...bySlice(factors, (table, rows) => sql`${inserting(dialect, table, rows)} ${dialect.skippingTaken(table)}`),
    ]);
  });
}

/** Takes back just these factors, since the account that got their id may have others. */
export async function withdrawFactors({ db }: StoreServices, factors: FactorsById): Promise<void> {
  const deletes = bySlice(factors, ({ name, columns }, rows) => {
    const owned = ownedByAny(db, [...new Set(rows.map(([id]) => id))]);
    const listed = db.dialect.onePairOf(rows.map(([id, factor]) => [id, factor]));
    return sql`DELETE FROM ${name} WHERE ${owned} AND (${verbatim(columns.slice(0, 2).join(", "))}) ${listed}`;
  });
  await db.batch(deletes);
}
