/** What a database's error means. Its own message may quote a row, so only a fixed class is ever passed on. */
import { EdgesealError, hasCode, misconfigured, unavailable } from "../errors.ts";
import type { Services } from "../services.ts";
import type { DatabaseBinding } from "./binding.ts";

/** From D1's list of errors. The first that matches counts. */
const CAUSES = {
  not_migrated: /no such table: edgeseal_/,
  full: /exceeded maximum DB size|maximum account storage limit|SQLITE_FULL/i,
  daily_limit: /daily row (read|write) limit/i,
  request_limit: /too many (API requests|subrequests)/i,
  overloaded: /is overloaded|exceeded (timeout|its memory limit|its CPU time limit)/i,
  interrupted:
    /network connection lost|caused object to be reset|its code was updated|transient issue|replica disconnected|client disconnected/i,
  rejected: /SQLITE_|D1_TYPE_ERROR|D1_COLUMN_NOTFOUND/,
};
/** The last three are a server's alone. */
export type Cause = keyof typeof CAUSES | "unknown" | "deadlock" | "denied" | "timed_out";

const interruptions = new WeakSet<object>();

function causeOf(error: unknown): Cause {
  const text = `${error} ${error instanceof Error ? error.cause : ""}`;
  return (Object.keys(CAUSES) as (keyof typeof CAUSES)[]).find((cause) => CAUSES[cause].test(text)) ?? "unknown";
}

function faultFor(cause: Cause, binding: DatabaseBinding): EdgesealError {
  if (cause === "not_migrated") {
    const command = binding === "DB" ? "wrangler d1 migrations apply DB --remote" : "npx edgeseal migrate";
    const { message } = misconfigured(binding, `lacks Edgeseal's tables. Run: ${command}`);
    return new EdgesealError("misconfigured", message, { reason: cause });
  }
  // Waiting a moment helps with neither.
  if (cause === "full") return new EdgesealError("unavailable", "The accounts database is full.");
  if (cause === "daily_limit") {
    return new EdgesealError("unavailable", "The accounts database has reached its plan's limit for today.");
  }
  return unavailable("The accounts database did not answer.");
}

/** Logs the class of an error, and returns what to throw for it. */
export function classifiedFault(services: Services, cause: Cause, binding: DatabaseBinding): EdgesealError {
  services.log("database.failed", { cause });
  const fault = faultFor(cause, binding);
  if (cause === "interrupted") interruptions.add(fault);
  return fault;
}

/** The same for an error of D1, or of an app's own store. */
export function databaseFault(services: Services, error: unknown): EdgesealError {
  return error instanceof EdgesealError ? error : classifiedFault(services, causeOf(error), "DB");
}

/** Whether another try may succeed at once. The query that was interrupted may have run. */
export function wasInterrupted(error: unknown): error is EdgesealError {
  return error instanceof EdgesealError && interruptions.has(error);
}

export function isUnmigrated(error: unknown): boolean {
  return hasCode(error, "misconfigured") && error.facts.reason === "not_migrated";
}

/**
 * For work that has to go on between a deploy and its migration. If the tables of `operations/` and `oauth/` are missing, the
 * transaction has done nothing, and `attempt` is called again to do without them.
 */
export function withNewTables<Result>(attempt: (hasThem: boolean) => Promise<Result>): Promise<Result> {
  return attempt(true).catch((error: unknown) => (isUnmigrated(error) ? attempt(false) : Promise.reject(error)));
}

/** The same for a write to those tables alone, which is left out while they are missing. */
export async function ifMigrated(write: () => Promise<unknown>): Promise<void> {
  await withNewTables(async (hasThem) => hasThem && write());
}
