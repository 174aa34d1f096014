/** What each person has allowed each client. */
import type { StoreServices } from "../database.ts";
import { ownedBy, type Query, rowIf, sql } from "../sql.ts";

/** A person and a client. */
export interface Connection {
  accountId: string;
  clientKey: string;
}

export interface Access {
  scopes: string[];
  resources: string[];
}

export interface ConsentRow {
  clientKey: string;
  access: Access;
  createdAtMs: number;
}

export function ofConnection({ accountId, clientKey }: Connection): Query {
  return sql`${ownedBy(accountId)} AND client_key = ${clientKey}`;
}

export async function readConsents({ db, clock }: StoreServices, accountId: string): Promise<ConsentRow[]> {
  const rows = await db.all<Omit<ConsentRow, "access"> & { terms: string }>(
    sql`SELECT client_key AS clientKey, terms, created_at AS createdAtMs FROM edgeseal_oauth_consents
      WHERE account_id = ${accountId} AND expires_at > ${clock.now()}`,
  );
  return rows.map(({ terms, ...row }) => ({ ...row, access: JSON.parse(terms) }));
}

/** For a transaction: stores a consent if `allowed` holds. It replaces the one before. */
export function storingConsent(
  { clock }: StoreServices,
  { accountId, clientKey }: Connection,
  { access, expiresAtMs }: { access: Access; expiresAtMs: number },
  allowed: Query,
): Query {
  const terms = JSON.stringify(access);
  return sql`INSERT INTO edgeseal_oauth_consents ${rowIf([accountId, clientKey, terms, clock.now(), expiresAtMs], allowed)}
    ON CONFLICT (account_id, client_key) DO UPDATE SET terms = ${terms}, expires_at = ${expiresAtMs}`;
}

/** The condition of a write that rests on a consent which was read earlier. */
export function stillConsented(connection: Connection): Query {
  return sql`EXISTS (SELECT terms FROM edgeseal_oauth_consents WHERE ${ofConnection(connection)})`;
}

export function deletingConsent(connection: Connection): Query {
  return sql`DELETE FROM edgeseal_oauth_consents WHERE ${ofConnection(connection)}`;
}

export async function pruneConsents({ db, clock }: StoreServices, limit: number): Promise<void> {
  const rows = await db.all<Connection>(sql`SELECT account_id AS accountId, client_key AS clientKey
    FROM edgeseal_oauth_consents WHERE expires_at <= ${clock.now()} LIMIT ${limit}`);
  if (rows.length === 0) return;
  const listed = db.dialect.onePairOf(rows.map(({ accountId, clientKey }) => [accountId, clientKey]));
  await db.change(sql`DELETE FROM edgeseal_oauth_consents
    WHERE (account_id, client_key) ${listed} AND expires_at <= ${clock.now()}`);
}
