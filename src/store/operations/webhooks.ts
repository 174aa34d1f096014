/** Events that wait for the app's receiver. A row goes once the receiver has accepted it. */
import type { StoreServices } from "../database.ts";
import { ifMigrated } from "../faults.ts";
import { locking, type Query, rowIf, sql } from "../sql.ts";

export interface NewWebhook {
  id: string;
  /** The body, exactly as it is sent each time. */
  payload: string;
  createdAtMs: number;
  /** When the cron trigger takes over. The first try is left to the request that stores it. */
  dueAtMs: number;
}

export interface WebhookRow extends Omit<NewWebhook, "dueAtMs"> {
  tries: number;
  /** Null once the retries have ended. */
  dueAtMs: number | null;
  /** Why the last try failed. */
  failure: string | null;
}

const ROWS = sql`SELECT id, payload, created_at AS createdAtMs, tries, due_at AS dueAtMs, failure FROM edgeseal_webhooks`;

/** For a transaction. */
export function addingWebhook({ id, payload, createdAtMs, dueAtMs }: NewWebhook, condition = sql`true`): Query {
  return sql`INSERT INTO edgeseal_webhooks (id, payload, created_at, tries, due_at)
    ${rowIf([id, payload, createdAtMs, 1, dueAtMs], condition)} ON CONFLICT DO NOTHING`;
}

/**
 * A transaction whose second query is `write`. It keeps the webhook only if `before` held ahead of that write and
 * `after` holds behind it, which is the one way to tell on all three engines that this very write did its work.
 */
export function withWebhook(
  accountId: string,
  webhook: NewWebhook,
  { before, write, after }: Record<"before" | "write" | "after", Query>,
): Query[] {
  return [
    locking([{ kind: "account", name: accountId }], addingWebhook(webhook, before)),
    write,
    sql`DELETE FROM edgeseal_webhooks WHERE id = ${webhook.id} AND NOT (${after})`,
  ];
}

export function addWebhook({ db }: StoreServices, webhook: NewWebhook): Promise<void> {
  return ifMigrated(() => db.idempotent([addingWebhook(webhook)]));
}

export function findWebhook({ db }: StoreServices, id: string): Promise<WebhookRow | undefined> {
  return db.first(sql`${ROWS} WHERE id = ${id}`);
}

/** Newest first, from the id `from` on. */
export function readWebhooks({ db }: StoreServices, from: string, limit: number): Promise<WebhookRow[]> {
  return db.all(sql`${ROWS} WHERE id <= ${from} ORDER BY id DESC LIMIT ${limit}`);
}

/** The longest overdue first. */
export function readDueWebhooks({ db, clock }: StoreServices, limit: number): Promise<WebhookRow[]> {
  return db.all(sql`${ROWS} WHERE due_at <= ${clock.now()} ORDER BY due_at LIMIT ${limit}`);
}

/** Counts a try before it is made. False if another request has begun one since the row was read. */
export function claimWebhook(
  { db }: StoreServices,
  { id, tries }: WebhookRow,
  next: Pick<WebhookRow, "tries" | "dueAtMs">,
): Promise<boolean> {
  return db.change(sql`UPDATE edgeseal_webhooks SET tries = ${next.tries}, due_at = ${next.dueAtMs}
    WHERE id = ${id} AND tries = ${tries}`);
}

/** With no failure, the event has arrived. */
export function settleWebhook({ db }: StoreServices, id: string, failure: string | undefined): Promise<void> {
  const write =
    failure === undefined
      ? sql`DELETE FROM edgeseal_webhooks WHERE id = ${id}`
      : sql`UPDATE edgeseal_webhooks SET failure = ${failure} WHERE id = ${id}`;
  return ifMigrated(() => db.idempotent([write]));
}

/** How many have failed, or were made before a time and have not arrived. They are counted up to `limit`. */
export async function countStuckWebhooks({ db }: StoreServices, beforeMs: number, limit: number): Promise<number> {
  const oldest = (where: Query): Promise<unknown[]> =>
    db.all(sql`SELECT created_at FROM edgeseal_webhooks WHERE ${where} ORDER BY created_at LIMIT ${limit}`);
  const [late, failed] = await Promise.all([
    oldest(sql`created_at < ${beforeMs}`),
    oldest(sql`created_at >= ${beforeMs} AND failure IS NOT NULL`),
  ]);
  return Math.min(late.length + failed.length, limit);
}

export async function pruneWebhooks({ db }: StoreServices, beforeMs: number, limit: number): Promise<void> {
  const [table, where] = [sql`edgeseal_webhooks`, sql`created_at < ${beforeMs}`];
  await db.change(db.dialect.deleteSome({ table, primaryKey: sql`id`, where, oldest: sql`created_at`, limit }));
}
