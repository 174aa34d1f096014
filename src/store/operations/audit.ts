/** What administrators did. No row is ever changed, and only its age removes one. */
import type { StoreServices } from "../database.ts";
import { joined, sql, verbatim } from "../sql.ts";

export interface AuditRow {
  id: string;
  timeMs: number;
  action: string;
  actorKind: string;
  actorId: string | null;
  actorLabel: string | null;
  targetKind: string | null;
  targetId: string | null;
  targetLabel: string | null;
  detail: string | null;
}

/** In the table's order. */
const COLUMNS = {
  id: "id",
  timeMs: "happened_at",
  action: "action",
  actorKind: "actor_kind",
  actorId: "actor_id",
  actorLabel: "actor_label",
  targetKind: "target_kind",
  targetId: "target_id",
  targetLabel: "target_label",
  detail: "detail",
} satisfies Record<keyof AuditRow, string>;
const FIELDS = Object.keys(COLUMNS) as (keyof AuditRow)[];
const AS_FIELDS = verbatim(FIELDS.map((field) => `${COLUMNS[field]} AS ${field}`).join(", "));

export function addAuditRow({ db }: StoreServices, row: AuditRow): Promise<void> {
  const values = joined(FIELDS.map((field) => row[field]));
  return db.idempotent([sql`INSERT INTO edgeseal_audit VALUES (${values}) ON CONFLICT DO NOTHING`]);
}

/** Newest first, from the id `from` on. `only` keeps the rows of one target or one actor. */
export function readAuditRows(
  { db }: StoreServices,
  from: string,
  limit: number,
  only?: [field: "targetId" | "actorId", id: string],
): Promise<AuditRow[]> {
  const chosen = only ? sql`${verbatim(COLUMNS[only[0]])} = ${only[1]}` : sql`true`;
  return db.all(sql`SELECT ${AS_FIELDS} FROM edgeseal_audit
    WHERE ${chosen} AND id <= ${from} ORDER BY id DESC LIMIT ${limit}`);
}

export async function pruneAuditRows({ db }: StoreServices, beforeMs: number, limit: number): Promise<void> {
  const [table, where] = [sql`edgeseal_audit`, sql`happened_at < ${beforeMs}`];
  await db.change(db.dialect.deleteSome({ table, primaryKey: sql`id`, where, oldest: sql`happened_at`, limit }));
}
