/** Invitations that nobody has accepted. An address has at most one. */
import type { StoreServices } from "../database.ts";
import { ifMigrated } from "../faults.ts";
import { joined, type Query, sql } from "../sql.ts";

export interface InvitationRow {
  /** The id that the account will have. */
  id: string;
  email: string;
  name: string | null;
  roles: string[];
  next: string | null;
  /** The language tag that its mail is written for. */
  language: string | null;
  /** It rises with each mail, and only that mail's link works. */
  sentAtMs: number;
}

async function select({ db }: StoreServices, rest: Query): Promise<InvitationRow[]> {
  const rows = await db.all<Omit<InvitationRow, "roles"> & { roles: string }>(sql`
    SELECT account_id AS id, email, name, roles, next_url AS next, language, sent_at AS sentAtMs
    FROM edgeseal_invitations ${rest}`);
  return rows.map((row) => ({ ...row, roles: JSON.parse(row.roles) }));
}

export async function findInvitation(
  services: StoreServices,
  field: "id" | "email",
  value: string,
): Promise<InvitationRow | undefined> {
  return (await select(services, sql`WHERE ${field === "id" ? sql`account_id` : sql`email`} = ${value}`))[0];
}

/** Newest first, from the id `from` on. */
export function readInvitations(services: StoreServices, from: string, limit: number): Promise<InvitationRow[]> {
  return select(services, sql`WHERE account_id <= ${from} ORDER BY account_id DESC LIMIT ${limit}`);
}

/** False if the address has one. */
export function addInvitation({ db }: StoreServices, row: InvitationRow): Promise<boolean> {
  const values = joined([
    row.id,
    row.email,
    row.name,
    JSON.stringify(row.roles),
    row.next,
    row.language,
    row.sentAtMs,
    0,
  ]);
  return db.conditional([sql`INSERT INTO edgeseal_invitations VALUES (${values}) ON CONFLICT DO NOTHING`]);
}

const asItWas = ({ id, sentAtMs }: InvitationRow): Query => sql`account_id = ${id} AND sent_at = ${sentAtMs}`;

/** False if the row has changed since it was read, or was claimed at `claimedSinceMs` or later. */
export function replaceInvitation(
  { db }: StoreServices,
  before: InvitationRow,
  { name, roles, next, language, sentAtMs }: InvitationRow,
  claimedSinceMs: number,
): Promise<boolean> {
  return db.conditional([
    sql`UPDATE edgeseal_invitations
      SET name = ${name}, roles = ${JSON.stringify(roles)}, next_url = ${next}, language = ${language},
        sent_at = ${sentAtMs}
      WHERE ${asItWas(before)} AND claimed_at < ${claimedSinceMs}`,
  ]);
}

/** Says that its account is about to be made. False if it has been withdrawn or sent again since it was read. */
export function claimInvitation({ db, clock }: StoreServices, row: InvitationRow): Promise<boolean> {
  return db.conditional([sql`UPDATE edgeseal_invitations SET claimed_at = ${clock.now()} WHERE ${asItWas(row)}`]);
}

/** False if there is none, or it was claimed at `claimedSinceMs` or later. */
export function deleteUnclaimedInvitation({ db }: StoreServices, id: string, claimedSinceMs: number): Promise<boolean> {
  return db.conditional([
    sql`DELETE FROM edgeseal_invitations WHERE account_id = ${id} AND claimed_at < ${claimedSinceMs}`,
  ]);
}

export function deleteInvitation({ db }: StoreServices, id: string): Promise<void> {
  return db.idempotent([sql`DELETE FROM edgeseal_invitations WHERE account_id = ${id}`]);
}

export function deleteInvitationTo({ db }: StoreServices, email: string): Promise<void> {
  return ifMigrated(() => db.idempotent([sql`DELETE FROM edgeseal_invitations WHERE email = ${email}`]));
}

export async function pruneInvitations({ db }: StoreServices, sentBeforeMs: number, limit: number): Promise<void> {
  const [table, where] = [sql`edgeseal_invitations`, sql`sent_at < ${sentBeforeMs}`];
  await db.change(db.dialect.deleteSome({ table, primaryKey: sql`account_id`, where, oldest: sql`sent_at`, limit }));
}
