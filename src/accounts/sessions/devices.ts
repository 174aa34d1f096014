/** Where an account is signed in, as far as its events and KV can tell. A session check reads none of this. */
import { EdgesealError } from "../../errors.ts";
import { readFresh } from "../../revocation/read.ts";
import { EVERYTHING, sessionScope } from "../../revocation/scopes.ts";
import { nowSeconds } from "../../services.ts";
import { readOpenSignIns } from "../../store/events.ts";
import { readMarks } from "../../store/marks.ts";
import { sessionEndSeconds } from "../../tokens/session-id.ts";
import { recordEvent } from "../events.ts";
import { assertRecentSignIn } from "../guards/step-up.ts";
import type { AccountServices } from "../services.ts";
import { type Owner, ownerOf, revokedMark } from "../standing.ts";
import { changeAndCarry, endSession, type SignedIn } from "./sessions.ts";

export interface Device {
  /** The session's id. */
  id: string;
  signedInAt: Date;
  browser: string | null;
  place: string | null;
  current: boolean;
}

/** The database has a revocation at once, and KV has those of Workers with no database. */
async function revocationsOf(services: AccountServices, scopes: string[]): Promise<number[]> {
  const [stored, marked] = await Promise.all([
    readFresh(services, scopes),
    readMarks(services, scopes.map(revokedMark)),
  ]);
  return stored.map((epoch, index) => Math.max(epoch, marked[index] ?? 0));
}

/** Newest first. Use is not recorded, so a session that has gone idle is listed until its absolute limit. */
export async function listDevices(
  services: AccountServices,
  { account, session }: Pick<Owner, "account"> & Partial<Owner>,
): Promise<Device[]> {
  const [everything = 0] = await revocationsOf(services, [EVERYTHING]);
  const rows = await readOpenSignIns(services, account.id, [everything, account.epoch]);
  const unexpired = rows.filter(({ sessionId }) => (sessionEndSeconds(sessionId) ?? 0) > nowSeconds(services));
  if (unexpired.length === 0) return [];

  const revokedAt = await revocationsOf(
    services,
    unexpired.map(({ sessionId }) => sessionScope(sessionId)),
  );
  return unexpired
    .filter((_, index) => revokedAt[index] === 0)
    .map(({ sessionId: id, timeMs, ...row }) => ({
      id,
      ...row,
      signedInAt: new Date(timeMs),
      current: id === session?.sid,
    }));
}

/** Ending another session needs a recent sign-in, so that a stolen one cannot keep throwing the owner out unseen. */
export async function endDevice(services: AccountServices, owner: Owner, id: string): Promise<void> {
  if (!(await listDevices(services, owner)).some((device) => device.id === id)) {
    throw new EdgesealError("not_found", "This account has no such session.");
  }
  if (id !== owner.session.sid) assertRecentSignIn(services, owner);
  await endSession(services, owner.account.id, id);
  // That device may just have ended this one, and gone on under a new id.
  if (id !== owner.session.sid) await ownerOf(services, owner.session);
  recordEvent(services, owner.account, "signed_out");
}

export async function endOtherDevices(services: AccountServices, owner: Owner): Promise<SignedIn> {
  assertRecentSignIn(services, owner);
  const changed = await changeAndCarry(services, owner);
  recordEvent(services, changed.account, "sessions_ended");
  return changed;
}
