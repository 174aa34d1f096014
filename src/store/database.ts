/** One interface over D1, PostgreSQL and MySQL, where every failure is a 503. */
import { jittered } from "../crypto/primitives.ts";
import type { EdgesealError } from "../errors.ts";
import type { Env, Services } from "../services.ts";
import { boundDatabase } from "./binding.ts";
import type { Dialect } from "./engines/dialect.ts";
import { databaseFault, wasInterrupted } from "./faults.ts";
import { isRead, type Query, type Result } from "./sql.ts";

const RETRY_DELAYS_MS = [50, 100];

export interface Engine {
  dialect: Dialect;
  /** Runs the queries as one transaction. */
  run(queries: Query[]): Promise<Result[]>;
}

/** Reads are retried when they are interrupted. A write that was interrupted may have run, so it has to ask for that. */
export interface Database {
  dialect: Dialect;
  all<Row>(query: Query): Promise<Row[]>;
  first<Row>(query: Query): Promise<Row | undefined>;
  /** Runs one write, and says whether it did its work. */
  change(query: Query): Promise<boolean>;
  /** Runs the queries as one transaction, and returns the result of each. */
  batch<Row>(queries: Query[]): Promise<Result<Row>[]>;
  /** A retried transaction, for writes that leave the same rows however often they run. */
  idempotent(queries: Query[]): Promise<void>;
  /**
   * A retried transaction, for writes that do no more the second time. It says whether the first did its work,
   * or the one at `decisive`. A retry that does none may have met its own first try, so it throws and never says no.
   */
  conditional(queries: Query[], decisive?: number): Promise<boolean>;
  /** Calls `attempt` again, with the fault, when a query in it is interrupted. */
  retrying<Outcome>(attempt: (fault?: EdgesealError) => Promise<Outcome>): Promise<Outcome>;
}

/** The first argument of the store's functions. */
export interface StoreServices extends Services {
  db: Database;
}

export function hasAccounts(env: Env): boolean {
  return boundDatabase(env) !== undefined;
}

export function database(services: Services, engine: Engine): Database {
  const retrying: Database["retrying"] = async (attempt) => {
    let fault: EdgesealError | undefined;
    for (const delayMs of RETRY_DELAYS_MS) {
      try {
        return await attempt(fault);
      } catch (error) {
        if (!wasInterrupted(error) || error === fault) throw error;
        fault = error;
      }
      await services.clock.sleep(jittered(delayMs, delayMs));
    }
    return attempt(fault);
  };

  async function batch<Row>(queries: Query[]): Promise<Result<Row>[]> {
    if (queries.length === 0) return [];
    async function attempt(): Promise<Result<Row>[]> {
      try {
        return (await engine.run(queries)) as Result<Row>[];
      } catch (error) {
        throw databaseFault(services, error);
      }
    }
    return queries.every(isRead) ? retrying(attempt) : attempt();
  }

  const all = async <Row>(query: Query): Promise<Row[]> => (await batch<Row>([query])).flatMap(({ rows }) => rows);
  const changesAt = async (queries: Query[], at: number): Promise<boolean> =>
    (await batch(queries))[at]?.changed === true;

  return {
    dialect: engine.dialect,
    all,
    first: async <Row>(query: Query) => (await all<Row>(query))[0],
    change: (query) => changesAt([query], 0),
    batch,
    retrying,
    idempotent: async (queries) => void (await retrying(() => batch(queries))),
    conditional: (queries, decisive = 0) =>
      retrying(async (fault) => {
        const changed = await changesAt(queries, decisive);
        if (fault && !changed) throw fault;
        return changed;
      }),
  };
}
