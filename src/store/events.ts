/** An account's history. A sign-in also names its session until that ends, which makes the list of devices. */
import type { Database, StoreServices } from "./database.ts";
import { ifMigrated, withNewTables } from "./faults.ts";
import { countingOne } from "./operations/statistics.ts";
import { addingWebhook, type NewWebhook } from "./operations/webhooks.ts";
import { joined, type Query, rowIf, sql } from "./sql.ts";

/** The most that are kept of an account's open sign-ins, and of its other events. Neither can push out the other. */
const MAX_EVENTS = 100;

export interface EventRow<Kind extends string = string> {
  kind: Kind;
  timeMs: number;
  browser: string | null;
  place: string | null;
}

type OpenSignIn = Omit<EventRow, "kind"> & { sessionId: string };

export interface ListedSession {
  id: string;
  epochs: readonly [everything: number, account: number];
}

/** It reads first, because there is seldom any to remove, and MySQL would lock all the rows that a delete looked at. */
async function trimEvents(db: Database, accountId: string): Promise<void> {
  const newestSurplus = (kind: Query): Query => sql`SELECT id FROM edgeseal_events
    WHERE account_id = ${accountId} AND ${kind} ORDER BY id DESC LIMIT 1 OFFSET ${MAX_EVENTS}`;
  const kinds = { opened: sql`session_id IS NOT NULL`, others: sql`session_id IS NULL` };
  const surplus = await db.first<Record<string, number | null>>(
    sql`SELECT (${newestSurplus(kinds.opened)}) AS opened, (${newestSurplus(kinds.others)}) AS others`,
  );
  for (const [name, kind] of Object.entries(kinds)) {
    const id = surplus?.[name] ?? null;
    if (id === null) continue;
    await db.idempotent([sql`DELETE FROM edgeseal_events WHERE account_id = ${accountId} AND ${kind} AND id <= ${id}`]);
  }
}

interface Companions {
  /** The name under which the day's statistics count the event. */
  counted?: string;
  webhook?: NewWebhook;
}

/** A sign-in is stored once, however often this is tried. The oldest events go after the response. */
export async function addEvent(
  { db, waitUntil }: StoreServices,
  accountId: string,
  { kind, timeMs, browser, place, expiresAtMs, session }: EventRow & { expiresAtMs: number; session?: ListedSession },
  { counted, webhook }: Companions = {},
): Promise<void> {
  const [sessionId, epochs] = session ? [session.id, JSON.stringify(session.epochs)] : [null, null];
  const values = [accountId, kind, timeMs, browser, place, sessionId, epochs, expiresAtMs];
  const isNew = sql`NOT EXISTS (SELECT id FROM edgeseal_events WHERE account_id = ${accountId} AND session_id = ${sessionId})`;
  // A server has a unique index for this, which spares every sign-in a lock.
  const isD1 = db.dialect.engine === "d1";
  const row = isD1 ? rowIf(values, isNew) : sql`VALUES (${joined(values)}) ON CONFLICT DO NOTHING`;
  const write = sql`INSERT INTO edgeseal_events
    (account_id, kind, happened_at, browser, place, session_id, session_epochs, expires_at) ${row}`;
  // On D1 the count shares the event's round trip. On a server all sign-ins would queue for its row, so it follows alone.
  const companions = [
    ...(counted && isD1 ? [countingOne(counted, timeMs, isNew)] : []),
    ...(webhook ? [addingWebhook(webhook)] : []),
  ];
  await withNewTables<unknown>((hasThem) => {
    const writes = hasThem ? [...companions, write] : [write];
    return session ? db.idempotent(writes) : db.batch(writes);
  });
  if (counted && !isD1) waitUntil(ifMigrated(() => db.change(countingOne(counted, timeMs))));
  waitUntil(trimEvents(db, accountId));
}

/** Newest first. With `all`, both the open sign-ins and the other events that are kept. */
export function readEvents<Kind extends string>(
  { db }: StoreServices,
  accountId: string,
  all = false,
): Promise<EventRow<Kind>[]> {
  return db.all(sql`SELECT kind, happened_at AS timeMs, browser, place FROM edgeseal_events
    WHERE account_id = ${accountId} ORDER BY id DESC LIMIT ${all ? 2 * MAX_EVENTS : MAX_EVENTS}`);
}

/** When each of these accounts last signed in, if its events still say. */
export async function readLastSignIns({ db }: StoreServices, ids: string[]): Promise<Map<string, number>> {
  const rows = await db.all<{ id: string; timeMs: number }>(sql`SELECT account_id AS id, max(happened_at) AS timeMs
    FROM edgeseal_events WHERE account_id ${db.dialect.oneOf(ids)} AND kind = 'signed_in' GROUP BY account_id`);
  return new Map(rows.map(({ id, timeMs }) => [id, timeMs]));
}

/** The sign-ins whose sessions were born in these epochs or later, newest first. */
export async function readOpenSignIns(
  { db }: StoreServices,
  accountId: string,
  [everything, account]: ListedSession["epochs"],
): Promise<OpenSignIn[]> {
  const rows = await db.all<OpenSignIn & { epochs: string }>(sql`
    SELECT session_id AS sessionId, session_epochs AS epochs, happened_at AS timeMs, browser, place FROM edgeseal_events
    WHERE account_id = ${accountId} AND session_id IS NOT NULL ORDER BY id DESC LIMIT ${MAX_EVENTS}`);
  return rows.flatMap(({ epochs, ...signIn }) => {
    const born: ListedSession["epochs"] = JSON.parse(epochs);
    return born[0] >= everything && born[1] >= account ? [signIn] : [];
  });
}

/** Gives a sign-in to its session's successor. With none, the sign-in is closed. */
export async function passSignInOn(
  { db }: StoreServices,
  accountId: string,
  sessionId: string,
  successor: ListedSession | undefined,
): Promise<void> {
  await db.idempotent([
    sql`UPDATE edgeseal_events
    SET session_id = ${successor?.id ?? null}, session_epochs = ${successor ? JSON.stringify(successor.epochs) : null}
    WHERE account_id = ${accountId} AND session_id = ${sessionId}`,
  ]);
}

export async function pruneEvents({ db, clock }: StoreServices, limit: number): Promise<void> {
  const [table, where] = [sql`edgeseal_events`, sql`expires_at <= ${clock.now()}`];
  await db.change(db.dialect.deleteSome({ table, primaryKey: sql`id`, where, oldest: sql`expires_at`, limit }));
}
