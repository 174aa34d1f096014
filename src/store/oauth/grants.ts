/** A grant's row says which of its tokens is the current one, and whether it has ended. */
import type { StoreServices } from "../database.ts";
import { type Ceiling, within } from "../marks.ts";
import { type Query, rowIf, sql } from "../sql.ts";
import {
  type Access,
  type Connection,
  deletingConsent,
  ofConnection,
  stillConsented,
  storingConsent,
} from "./consents.ts";

/** What the list of connected apps needs to know of a grant. */
export interface ListedTerms extends Access {
  name: string;
  host: string;
  epochs: readonly [everything: number, account: number];
}

export interface NewGrant extends Connection {
  id: string;
  terms: ListedTerms;
  expiresAtMs: number;
}

export interface GrantRow {
  id: string;
  clientKey: string;
  terms: ListedTerms;
  createdAtMs: number;
  movedAtMs: number;
}

export interface GrantState {
  generation: number;
  movedAtMs: number;
  expiresAtMs: number;
}

export type GrantUse = Pick<GrantRow, "id" | "clientKey" | "movedAtMs"> & Pick<GrantState, "generation">;

export interface EndedGrant {
  id: string;
  movedAtMs: number;
  endedAtMs: number;
}

export interface Closed {
  ended: EndedGrant[];
  /** False if another request had ended them all. */
  mayBeFirst: boolean;
}

/** A consent to store with a grant, or the word that the grant rests on one that is stored. */
export type ConsentWrite = { access: Access; expiresAtMs: number } | "remembered";

/** False, with nothing stored, if a ceiling was passed or the remembered consent is gone. */
export async function addGrant(
  services: StoreServices,
  grant: NewGrant,
  ceilings: Ceiling[],
  consent?: ConsentWrite,
): Promise<boolean> {
  const nowMs = services.clock.now();
  const { id, accountId, clientKey, terms, expiresAtMs } = grant;
  const isOwner = await within(services, ceilings);
  const allowed = consent === "remembered" ? sql`${isOwner} AND ${stillConsented(grant)}` : isOwner;
  const values = [id, accountId, clientKey, JSON.stringify(terms), 0, nowMs, nowMs, expiresAtMs];
  return services.db.conditional([
    sql`INSERT INTO edgeseal_oauth_grants (id, account_id, client_key, terms, generation, created_at, moved_at, expires_at)
      ${rowIf(values, allowed)} ON CONFLICT DO NOTHING`,
    ...(typeof consent === "object" ? [storingConsent(services, grant, consent, isOwner)] : []),
  ]);
}

function isLive({ clock }: StoreServices, id: string): Query {
  return sql`id = ${id} AND ended_at IS NULL AND expires_at > ${clock.now()}`;
}

/** Undefined if the grant has ended or expired, or a ceiling was passed. */
export async function readGrantState(
  services: StoreServices,
  id: string,
  ceilings: Ceiling[],
): Promise<GrantState | undefined> {
  return services.db.first(sql`SELECT generation, moved_at AS movedAtMs, expires_at AS expiresAtMs
    FROM edgeseal_oauth_grants WHERE ${isLive(services, id)} AND ${await within(services, ceilings)}`);
}

/** Moves a grant on from a generation, unless a ceiling was passed. Of requests that race, one gets true. */
export async function moveGrant(
  services: StoreServices,
  { id, generation, expiresAtMs }: { id: string; generation: number; expiresAtMs: number },
  ceilings: Ceiling[],
): Promise<boolean> {
  return services.db.change(sql`UPDATE edgeseal_oauth_grants
    SET generation = ${generation + 1}, moved_at = ${services.clock.now()}, expires_at = ${expiresAtMs}
    WHERE ${isLive(services, id)} AND generation = ${generation} AND ${await within(services, ceilings)}`);
}

/** Those that have ended are among them until they are dropped. */
export async function readGrants({ db, clock }: StoreServices, accountId: string): Promise<GrantRow[]> {
  const rows = await db.all<Omit<GrantRow, "terms"> & { terms: string }>(
    sql`SELECT id, client_key AS clientKey, terms, created_at AS createdAtMs, moved_at AS movedAtMs
      FROM edgeseal_oauth_grants WHERE account_id = ${accountId} AND expires_at > ${clock.now()}`,
  );
  return rows.map((row) => ({ ...row, terms: JSON.parse(row.terms) }));
}

/** Every row of an account, the most recently used first. */
export function readGrantUses({ db }: StoreServices, accountId: string): Promise<GrantUse[]> {
  return db.all(sql`SELECT id, client_key AS clientKey, generation, moved_at AS movedAtMs
    FROM edgeseal_oauth_grants WHERE account_id = ${accountId} ORDER BY moved_at DESC, id DESC`);
}

function closing({ db, clock }: StoreServices, which: Query, before: Query[] = []): Promise<Closed> {
  return db.retrying(async (fault) => {
    const results = await db.batch<EndedGrant>([
      ...before,
      sql`UPDATE edgeseal_oauth_grants SET ended_at = ${clock.now()} WHERE ${which} AND ended_at IS NULL`,
      sql`SELECT id, moved_at AS movedAtMs, ended_at AS endedAtMs FROM edgeseal_oauth_grants
        WHERE ${which} AND ended_at IS NOT NULL`,
    ]);
    return { ended: results.at(-1)?.rows ?? [], mayBeFirst: fault !== undefined || results.at(-2)?.changed === true };
  });
}

/** Ends a grant. It is returned until `dropGrants` has removed it, so that a second try can finish the first. */
export function closeGrant(services: StoreServices, id: string): Promise<Closed> {
  return closing(services, sql`id = ${id}`);
}

/** The same for all that a person has granted a client. Their consent goes too. */
export function closeConnection(services: StoreServices, connection: Connection): Promise<Closed> {
  return closing(services, ofConnection(connection), [deletingConsent(connection)]);
}

export async function dropGrants({ db }: StoreServices, ids: string[]): Promise<void> {
  if (ids.length > 0) await db.idempotent([sql`DELETE FROM edgeseal_oauth_grants WHERE id ${db.dialect.oneOf(ids)}`]);
}

export async function pruneGrants({ db, clock }: StoreServices, limit: number): Promise<void> {
  const [table, where] = [sql`edgeseal_oauth_grants`, sql`expires_at <= ${clock.now()}`];
  await db.change(db.dialect.deleteSome({ table, primaryKey: sql`id`, where, oldest: sql`expires_at`, limit }));
}
