/** The OAuth clients that an administrator has made. */
import type { AccountRecord } from "../account-store.ts";
import { findWithColumns } from "../accounts.ts";
import type { StoreServices } from "../database.ts";
import { type Query, sql } from "../sql.ts";

export interface ClientSettings {
  name: string;
  redirectUris: string[];
  postLogoutRedirectUris: string[];
  grantTypes: string[];
  /** People are not asked for consent. */
  trusted: boolean;
  /** Null allows all of them. */
  scopes: string[] | null;
  resources: string[] | null;
}

export interface ClientRow {
  id: string;
  /** Null for a public client. */
  secretDigest: string | null;
  settings: ClientSettings;
  createdAtMs: number;
}

async function select({ db }: StoreServices, rest: Query): Promise<ClientRow[]> {
  const rows = await db.all<Omit<ClientRow, "settings"> & { settings: string }>(
    sql`SELECT id, secret_digest AS secretDigest, settings, created_at AS createdAtMs FROM edgeseal_oauth_clients ${rest}`,
  );
  return rows.map((row) => ({ ...row, settings: JSON.parse(row.settings) }));
}

export function findClientRows(services: StoreServices, ids: string[]): Promise<ClientRow[]> {
  return select(services, sql`WHERE id ${services.db.dialect.oneOf(ids)}`);
}

export type ClientFacts = Pick<ClientRow, "secretDigest" | "settings">;

/** Undefined unless both exist. It saves a refresh a round trip. */
export async function findClientWithAccount(
  { db }: StoreServices,
  clientId: string,
  accountId: string,
): Promise<{ client: ClientFacts; account: AccountRecord } | undefined> {
  const ofClient = sql`FROM edgeseal_oauth_clients WHERE edgeseal_oauth_clients.id = ${clientId}`;
  const columns = sql`(SELECT secret_digest ${ofClient}) AS digest, (SELECT settings ${ofClient}) AS settings`;
  const found = await findWithColumns<{ digest: string | null; settings: string | null }>(db, accountId, columns);
  if (!found?.more.settings) return undefined;
  const client = { secretDigest: found.more.digest, settings: JSON.parse(found.more.settings) };
  return { client, account: found.account };
}

/** Oldest first, since an id starts with its time. */
export function listClientRows(services: StoreServices, afterId: string, limit: number): Promise<ClientRow[]> {
  return select(services, sql`WHERE id > ${afterId} ORDER BY id LIMIT ${limit}`);
}

export function addClientRow({ db }: StoreServices, row: ClientRow): Promise<void> {
  return db.idempotent([
    sql`INSERT INTO edgeseal_oauth_clients
      VALUES (${row.id}, ${row.secretDigest}, ${JSON.stringify(row.settings)}, ${row.createdAtMs}) ON CONFLICT DO NOTHING`,
  ]);
}

/** False if the client is gone, or its settings are no longer those of `row`. */
export function changeClientSettings({ db }: StoreServices, row: ClientRow, next: ClientSettings): Promise<boolean> {
  return db.conditional([
    sql`UPDATE edgeseal_oauth_clients SET settings = ${JSON.stringify(next)}
      WHERE id = ${row.id} AND settings = ${JSON.stringify(row.settings)}`,
  ]);
}

export function changeClientSecret({ db }: StoreServices, id: string, secretDigest: string): Promise<boolean> {
  return db.conditional([sql`UPDATE edgeseal_oauth_clients SET secret_digest = ${secretDigest} WHERE id = ${id}`]);
}

/** Its grants and consents are useless without it, and go when they expire. */
export function deleteClientRow({ db }: StoreServices, id: string): Promise<void> {
  return db.idempotent([sql`DELETE FROM edgeseal_oauth_clients WHERE id = ${id}`]);
}
