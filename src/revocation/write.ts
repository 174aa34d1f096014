import { randomBytes } from "../crypto/primitives.ts";
import { hasCode, unavailable } from "../errors.ts";
import type { Services } from "../services.ts";
import { logKvFault } from "./faults.ts";
import { writeEntry } from "./journal.ts";
import { CLOCK_SKEW_MS, epochSettings, readFresh, readStored } from "./read.ts";
import { endsSessions } from "./scopes.ts";

const WRITE_ATTEMPTS = 4;
const KV_WRITE_INTERVAL_MS = 1000;
/** After this, a request that was using up a scope is taken to have died. */
const SPENDING_LEASE_MS = 30_000;

/** The epoch after `current`. It is later even when the clock stands still or runs behind. */
export function nextEpoch(services: Services, current: number): number {
  return Math.max(services.clock.now(), current + 1);
}

/** KV takes one write a second to a key, so a refused write is tried again after that. */
export async function withWriteRetries<Result>(services: Services, attempt: () => Promise<Result>): Promise<Result> {
  epochSettings(services.env);
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch {
      if (tries === WRITE_ATTEMPTS) throw unavailable("The revocation was not stored, because KV refused it.");
      await services.clock.sleep(KV_WRITE_INTERVAL_MS + (randomBytes(1)[0] ?? 0));
    }
  }
}

/** For a write that follows a change which has been made. If storage is down, it is retried after the response. */
export async function writeSurely(services: Services, write: () => Promise<unknown>): Promise<void> {
  await write().catch((error: unknown) => {
    if (!hasCode(error, "unavailable")) throw error;
    services.waitUntil(withWriteRetries(services, write));
  });
}

/** Whether another write has done this one's job while it was held up. KV is asked only after a wait. */
async function isOvertaken(services: Services, scope: string, epoch: number, sinceMs: number): Promise<boolean> {
  if (services.clock.now() - sinceMs < CLOCK_SKEW_MS) return false;
  const [stored = 0] = await readStored(services, [scope]);
  return stored >= epoch;
}

/** The journal comes first, so that no epoch is ever stored without its entry. An entry alone revokes nothing. */
async function store(services: Services, scope: string, epoch: number, expirationTtl?: number): Promise<number> {
  const { kv, cache } = epochSettings(services.env);
  const startMs = services.clock.now();
  try {
    if (endsSessions(scope)) await writeEntry(kv, { scope, epoch, atMs: services.clock.now() });
    if (!(await isOvertaken(services, scope, epoch, startMs))) {
      await kv.put(scope, String(epoch), { expirationTtl });
    }
  } catch (error) {
    logKvFault(services, "write", error);
    throw error;
  }
  cache.recordRevocation(scope, epoch);
  return epoch;
}

/**
 * Ends every token in a scope, and returns the new epoch. It throws unless that is stored.
 * Each try reads again and writes a fresh value, so that a retry never puts an old epoch over a newer one.
 */
export async function revokeScope(services: Services, scope: string, keepSeconds?: number): Promise<number> {
  let coveredAfter: number | undefined;
  return withWriteRetries(services, async () => {
    const [current = 0] = await readFresh(services, [scope]);
    // Another request revoked the scope while this one waited, which does its job too.
    if (coveredAfter !== undefined && current > coveredAfter) return current;
    coveredAfter ??= Math.max(current, services.clock.now() + CLOCK_SKEW_MS);
    return store(services, scope, nextEpoch(services, current), keepSeconds);
  });
}

/** Copies an epoch that is already safe in a database to KV, in one try. It holds here even if that fails. */
export async function copyEpoch(services: Services, scope: string, epoch: number, keepSeconds?: number): Promise<void> {
  epochSettings(services.env).cache.recordRevocation(scope, epoch);
  const [stored = 0] = await readStored(services, [scope]);
  if (stored < epoch) await store(services, scope, epoch, keepSeconds);
}

/**
 * Runs `spend` unless this isolate is already using up the same scope, in which case it returns undefined.
 * This stops a double click. It is no lock between isolates, which KV cannot give.
 */
export async function spendOnce<Result>(
  services: Services,
  scope: string,
  spend: () => Promise<Result>,
): Promise<Result | undefined> {
  const { spendingSinceMs } = epochSettings(services.env).cache;
  const nowMs = services.clock.now();
  if (nowMs - (spendingSinceMs.get(scope) ?? 0) < SPENDING_LEASE_MS) return undefined;
  spendingSinceMs.set(scope, nowMs);
  try {
    return await spend();
  } finally {
    spendingSinceMs.delete(scope);
  }
}
