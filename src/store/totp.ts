import { sealedKeyId } from "../crypto/seal.ts";
import { type Nonce, writeOnce } from "./counters.ts";
import type { StoreServices } from "./database.ts";
import { COUNT_TOTP_BY_KEY } from "./inspection.ts";
import { type Ceiling, within } from "./marks.ts";
import { replacingCodes } from "./recovery-codes.ts";
import { ownedBy, type Query, rowIf, sql, verbatim } from "./sql.ts";

export interface TotpRow {
  sealedSecret: string;
  /** The time step of the last code that was used. */
  lastStep: number;
}

export function readTotp({ db }: StoreServices, accountId: string): Promise<TotpRow | undefined> {
  return db.first(sql`SELECT sealed_secret AS sealedSecret, last_step AS lastStep FROM edgeseal_totp
    WHERE account_id = ${accountId}`);
}

export async function hasTotp(services: StoreServices, accountId: string): Promise<boolean> {
  return (await readTotp(services, accountId)) !== undefined;
}

/** False only if there is no secret and no ceiling was passed, both at one moment. */
export async function mayHaveTotp(services: StoreServices, accountId: string, ceilings: Ceiling[]): Promise<boolean> {
  const mayHave = sql`EXISTS (SELECT last_step FROM edgeseal_totp WHERE account_id = ${accountId})
    OR NOT (${await within(services, ceilings)})`;
  return (await services.db.first(rowIf([1], mayHave))) !== undefined;
}

/** For a write that gives an account its first second factor. Of racing ones, of either kind, one passes. */
export function hasNoFactor(accountId: string): Query {
  return sql`NOT EXISTS (SELECT last_step FROM edgeseal_totp WHERE ${ownedBy(accountId)})
    AND NOT EXISTS (SELECT id FROM edgeseal_passkeys WHERE ${ownedBy(accountId)})`;
}

export interface FactorWrite {
  nonce: Nonce;
  ceilings: Ceiling[];
  /** The account must have no second factor of any kind. */
  isFirst?: boolean;
}

/**
 * Stores a secret and its recovery codes, both or neither. False if the nonce was spent, a ceiling was passed,
 * or the account has a secret. With `replace` it has to have one, which is overwritten.
 */
export async function writeTotp(
  services: StoreServices,
  accountId: string,
  { sealedSecret, lastStep, recoveryDigests }: TotpRow & { recoveryDigests: string[] },
  { nonce, ceilings, isFirst, replace }: FactorWrite & { replace?: boolean },
): Promise<boolean> {
  const allowed = sql`${await within(services, ceilings)} AND ${isFirst ? hasNoFactor(accountId) : sql`true`}`;
  const isStored = sql`EXISTS (SELECT last_step FROM edgeseal_totp
    WHERE ${ownedBy(accountId)} AND sealed_secret = ${sealedSecret})`;
  const keyId = sealedKeyId(sealedSecret) ?? "";
  const values = [accountId, sealedSecret, keyId, lastStep];
  return writeOnce(services, nonce, (unspent) => [
    replace
      ? sql`UPDATE edgeseal_totp SET sealed_secret = ${sealedSecret}, key_id = ${keyId}, last_step = ${lastStep}
          WHERE ${ownedBy(accountId)} AND ${unspent} AND ${allowed}`
      : sql`INSERT INTO edgeseal_totp ${rowIf(values, sql`${unspent} AND ${allowed}`)} ON CONFLICT DO NOTHING`,
    ...replacingCodes(services.db, accountId, recoveryDigests, isStored),
  ]);
}

/** Uses up the step and the challenge together. False if that step or a later one was used, or the challenge was. */
export function spendTotpStep(
  services: StoreServices,
  accountId: string,
  step: number,
  nonce: Nonce,
): Promise<boolean> {
  return writeOnce(services, nonce, (unspent) => [
    sql`UPDATE edgeseal_totp SET last_step = ${step}
      WHERE account_id = ${accountId} AND last_step < ${step} AND ${unspent}`,
  ]);
}

/** For a transaction. The first query changes a row if there was a secret. */
export function deletingTotp(accountId: string, condition: Query): Query[] {
  return [
    sql`DELETE FROM edgeseal_totp WHERE ${ownedBy(accountId)} AND ${condition}`,
    sql`DELETE FROM edgeseal_recovery_codes WHERE ${ownedBy(accountId)} AND ${condition}`,
  ];
}

/** The recovery codes go too. False if there was no secret, or a ceiling was passed. */
export async function deleteTotp(services: StoreServices, accountId: string, ceilings: Ceiling[]): Promise<boolean> {
  return services.db.conditional(deletingTotp(accountId, await within(services, ceilings)));
}

export interface SealedTotp {
  accountId: string;
  sealedSecret: string;
}

export function listSealedUnder({ db }: StoreServices, keyIds: string[], limit: number): Promise<SealedTotp[]> {
  return db.all(sql`SELECT account_id AS accountId, sealed_secret AS sealedSecret FROM edgeseal_totp
    WHERE key_id ${db.dialect.oneOf(keyIds)} LIMIT ${limit}`);
}

/** A secret that has changed since it was listed is left alone. */
export async function replaceSeals({ db }: StoreServices, moves: (SealedTotp & { resealed: string })[]): Promise<void> {
  await db.batch(
    moves.map(
      ({ accountId, sealedSecret, resealed }) => sql`UPDATE edgeseal_totp
        SET sealed_secret = ${resealed}, key_id = ${sealedKeyId(resealed) ?? ""}
        WHERE account_id = ${accountId} AND sealed_secret = ${sealedSecret}`,
    ),
  );
}

/** How many secrets each root key still seals, by key id. */
export async function countTotpSecrets({ db }: StoreServices): Promise<Map<string, number>> {
  const rows = await db.all<{ id: string; count: number }>(verbatim(COUNT_TOTP_BY_KEY));
  return new Map(rows.map(({ id, count }) => [id, count]));
}

/** The id of a key that seals some secret and is not among `known`. It steps through the index, and counts nothing. */
export async function findUnknownKey({ db }: StoreServices, known: string[]): Promise<string | undefined> {
  for (let after = ""; ; ) {
    const next = await db.first<{ id: string }>(
      sql`SELECT key_id AS id FROM edgeseal_totp WHERE key_id > ${after} ORDER BY key_id LIMIT 1`,
    );
    if (!next || !known.includes(next.id)) return next?.id;
    after = next.id;
  }
}
