/** Every write names the account, so an id alone reaches nothing. */
import { type Nonce, writeOnce } from "./counters.ts";
import type { StoreServices } from "./database.ts";
import { type Ceiling, within } from "./marks.ts";
import { slices } from "./slices.ts";
import { greatest, ownedBy, rowIf, sql } from "./sql.ts";
import { type FactorWrite, hasNoFactor } from "./totp.ts";

export interface PasskeyRow {
  /** The credential id, in base64url. */
  id: string;
  name: string;
  /** A COSE key, in base64url. */
  publicKey: string;
  counter: number;
  createdAtMs: number;
  lastUsedAtMs: number | null;
}

export interface PasskeyRef {
  accountId: string;
  id: string;
}

export const PASSKEY_FIELDS = sql`id, name, public_key AS publicKey, counter, created_at AS createdAtMs, last_used_at AS lastUsedAtMs`;

/** Oldest first. */
export function readPasskeys({ db }: StoreServices, accountId: string): Promise<PasskeyRow[]> {
  return db.all(sql`SELECT ${PASSKEY_FIELDS} FROM edgeseal_passkeys WHERE account_id = ${accountId} ORDER BY rowid`);
}

export function findPasskey({ db }: StoreServices, id: string): Promise<(PasskeyRow & PasskeyRef) | undefined> {
  return db.first(sql`SELECT account_id AS accountId, ${PASSKEY_FIELDS} FROM edgeseal_passkeys WHERE id = ${id}`);
}

/** False if the nonce was spent, a ceiling was passed, the account has `limit` passkeys, or the id is taken. */
export async function addPasskeyIfRoom(
  services: StoreServices,
  { accountId, id, name, publicKey, counter, createdAtMs }: Omit<PasskeyRow, "lastUsedAtMs"> & PasskeyRef,
  { limit, nonce, ceilings, isFirst }: FactorWrite & { limit: number },
): Promise<boolean> {
  const allowed = sql`${await within(services, ceilings)} AND ${isFirst ? hasNoFactor(accountId) : sql`true`}`;
  const hasRoom = sql`(SELECT count(*) FROM edgeseal_passkeys WHERE ${ownedBy(accountId)}) < ${limit}`;
  const values = [accountId, id, name, publicKey, counter, createdAtMs];
  return writeOnce(services, nonce, (unspent) => [
    sql`INSERT INTO edgeseal_passkeys (account_id, id, name, public_key, counter, created_at)
      ${rowIf(values, sql`${hasRoom} AND ${unspent} AND ${allowed}`)} ON CONFLICT DO NOTHING`,
  ]);
}

/** Records a sign-in and spends its challenge. False if that was spent, or the passkey has gone. */
export function usePasskey(
  services: StoreServices,
  { accountId, id }: PasskeyRef,
  counter: number,
  nonce: Nonce,
): Promise<boolean> {
  return writeOnce(services, nonce, (unspent) => [
    sql`UPDATE edgeseal_passkeys SET counter = ${greatest(sql`counter`, counter)}, last_used_at = ${services.clock.now()}
      WHERE id = ${id} AND account_id = ${accountId} AND ${unspent}`,
  ]);
}

/** False if there is no such passkey, or a ceiling was passed. */
export async function setPasskeyName(
  services: StoreServices,
  { accountId, id }: PasskeyRef,
  name: string,
  ceilings: Ceiling[],
): Promise<boolean> {
  const write = sql`UPDATE edgeseal_passkeys SET name = ${name}
    WHERE id = ${id} AND ${ownedBy(accountId)} AND ${await within(services, ceilings)}`;
  return services.db.conditional([write]);
}

/** False if there is no such passkey, or a ceiling was passed. */
export async function deletePasskey(
  services: StoreServices,
  { accountId, id }: PasskeyRef,
  ceilings: Ceiling[],
): Promise<boolean> {
  const write = sql`DELETE FROM edgeseal_passkeys
    WHERE id = ${id} AND ${ownedBy(accountId)} AND ${await within(services, ceilings)}`;
  return services.db.conditional([write]);
}

/** The accounts among these that name a passkey which another account has. */
export async function findPasskeyClashes({ db }: StoreServices, wanted: PasskeyRef[]): Promise<Set<string>> {
  const found = await db.batch<PasskeyRef>(
    slices(wanted.map(({ id }) => id)).map(
      (ids) => sql`SELECT id, account_id AS accountId FROM edgeseal_passkeys WHERE id ${db.dialect.oneOf(ids)}`,
    ),
  );
  const holders = new Map(found.flatMap(({ rows }) => rows.map(({ id, accountId }) => [id, accountId])));
  const clashing = wanted.filter(({ id, accountId }) => (holders.get(id) ?? accountId) !== accountId);
  return new Set(clashing.map(({ accountId }) => accountId));
}
