/**
 * Whether a session may act for its account. The database alone decides, so the answer never waits for KV.
 * The account's row may be in another database than its factors, so marks beside the factors repeat what a write to
 * them has to know: that the session was revoked, or that the account has left the epoch in which it was checked.
 */
import { EdgesealError } from "../errors.ts";
import { EVERYTHING, SESSIONS, subjectScope } from "../revocation/scopes.ts";
import type { AccountRecord } from "../store/account-store.ts";
import type { Counter } from "../store/counters.ts";
import { type Ceiling, isWithin } from "../store/marks.ts";
import { type SessionPayload, scopesOf } from "../tokens/session.ts";
import { findAccount } from "./records.ts";
import type { AccountServices } from "./services.ts";

/** A session, and its account as the database has it now. */
export interface Owner {
  account: AccountRecord;
  session: SessionPayload;
}

/** A copy of the epoch that a revocation wrote to KV without going through an account's row. */
export const revokedMark = (scope: string): Counter => ["revoked", scope];
/** The epoch that an account's row has moved to. */
export const movedMark = (id: string): Counter => ["moved", id];
/** Above the row's epoch while a change that removes factors is under way. */
export const closingMark = (id: string): Counter => ["closing", id];

export function sessionEnded(): EdgesealError {
  return new EdgesealError("unauthenticated", "This session has ended. Sign in again.", { reason: "revoked" });
}

export function changedMeanwhile(): EdgesealError {
  return new EdgesealError("conflict", "Another request changed this account at the same moment. Try again.");
}

export function unrevoked(session: SessionPayload): Ceiling[] {
  return scopesOf(session).map((scope, index) => [revokedMark(scope), session.ep[index] ?? 0]);
}

/** The same for what was born in a session's epochs, and is no session itself. */
export function unrevokedSubject({ sub, ep }: { sub: string; ep: readonly [number, number] }): Ceiling[] {
  return [
    [revokedMark(EVERYTHING), ep[0]],
    [revokedMark(subjectScope(SESSIONS, sub)), ep[1]],
  ];
}

export function stillInEpoch({ id, epoch }: AccountRecord): Ceiling[] {
  return [
    [movedMark(id), epoch],
    [closingMark(id), epoch],
  ];
}

/** The condition of every write that a session makes to its account's factors. */
export function stillOwner({ account, session }: Owner): Ceiling[] {
  return [...unrevoked(session), ...stillInEpoch(account)];
}

export function isInEpoch(account: AccountRecord, session: SessionPayload): boolean {
  return session.sub === account.id && session.ep[1] >= account.epoch;
}

export async function holdsSession(
  services: AccountServices,
  account: AccountRecord,
  session: SessionPayload,
): Promise<boolean> {
  return isInEpoch(account, session) && isWithin(services, unrevoked(session));
}

export async function ownerOf(services: AccountServices, session: SessionPayload): Promise<Owner> {
  const [account, isLive] = await Promise.all([
    findAccount(services, "id", session.sub),
    isWithin(services, unrevoked(session)),
  ]);
  if (account?.status !== "active" || !isInEpoch(account, session) || !isLive) throw sessionEnded();
  return { account, session };
}

/** For a conditional write that changed nothing. It throws if `stillOwner` was the cause. */
export async function assertStillOwner(services: AccountServices, owner: Owner): Promise<void> {
  if (await isWithin(services, stillOwner(owner))) return;
  await ownerOf(services, owner.session);
  throw changedMeanwhile();
}
