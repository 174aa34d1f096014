/** One count for each day and name. That is a few rows a day and says nothing of any account, so none is removed. */
import type { StoreServices } from "../database.ts";
import { type Query, rowIf, sql } from "../sql.ts";

export const DAY_MS = 86_400_000;

export interface DailyCount {
  /** Days since 1970, in UTC. */
  day: number;
  name: string;
  count: number;
}

/** For a transaction. */
export function countingOne(name: string, timeMs: number, condition = sql`true`): Query {
  return sql`INSERT INTO edgeseal_statistics ${rowIf([Math.floor(timeMs / DAY_MS), name, 1], condition)}
    ON CONFLICT (day, name) DO UPDATE SET count = edgeseal_statistics.count + 1`;
}

export function readDailyCounts({ db }: StoreServices, firstDay: number): Promise<DailyCount[]> {
  return db.all(sql`SELECT day, name, count FROM edgeseal_statistics WHERE day >= ${firstDay}`);
}
