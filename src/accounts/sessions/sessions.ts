/** Starting and ending the sessions of accounts. */
import type { EdgesealError } from "../../errors.ts";
import { birthByClock, readFresh } from "../../revocation/read.ts";
import { EVERYTHING, SESSIONS, subjectScope } from "../../revocation/scopes.ts";
import { writeSurely } from "../../revocation/write.ts";
import type { AccountChanges, AccountRecord } from "../../store/account-store.ts";
import type { Counter } from "../../store/counters.ts";
import { passSignInOn } from "../../store/events.ts";
import { countFactors } from "../../store/factors.ts";
import { clearNotes, readNotes, writeNote } from "../../store/marks.ts";
import { revoke } from "../../tokens/revoke.ts";
import {
  type IssuedSession,
  lacksRequiredFactor,
  type SessionPayload,
  signSession,
  succeedSession,
} from "../../tokens/session.ts";
import { advanceEpoch } from "../epoch.ts";
import { announce, notifyOwner, storeEvent } from "../events.ts";
import { carryDeviceToken, type DeviceToken, issueDeviceToken, knownDevice } from "../guards/known-device.ts";
import { describeWithMetadata } from "../metadata.ts";
import { findAccount } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { changedMeanwhile, type Owner, sessionEnded, unrevoked } from "../standing.ts";
import { passkeyRequired, setupRequired } from "./half-way.ts";
import { markRevoked, revokeAndMark } from "./revocations.ts";

/** After this, a request that was moving the epoch is taken to have died. */
const MOVE_LEASE_SECONDS = 60;

export type SignInMethod = "pwd" | "email" | "provider" | "otp" | "recovery" | "passkey" | "mfa";

/** A new session, for the HTTP layer to hand over. */
export interface SignedIn {
  account: AccountRecord;
  session: IssuedSession;
  /** The cookie should outlive the browser window. */
  remember: boolean;
  device: DeviceToken;
}

/** Uses up the code, link or challenge that a sign-in rests on, or throws if another request has. */
export type Spend = () => Promise<void>;

/** A change that a sign-in brings to its account. Committing it moves the epoch, which uses up the link. */
export interface Opening {
  changes: AccountChanges;
  removesPasskeys?: boolean;
  commit(): Promise<AccountRecord>;
}

export interface SessionStart {
  methods: SignInMethod[];
  remember?: boolean;
  isNew?: boolean;
  spend?: Spend;
  opening?: Opening;
}

/** Names the account and the epoch that a session is about to move on from. */
const moveBy = (sessionId: string): Counter => ["moving", sessionId];

/**
 * A change that the session has under way would give it a successor, and no write to the row can be made conditional
 * on a mark. So the epoch is moved first, which makes that change fail.
 */
async function overtakeMove(services: AccountServices, sessionId: string): Promise<void> {
  for (const { text: id, value: epoch } of await readNotes(services, moveBy(sessionId))) {
    const account = await findAccount(services, "id", id);
    if (account?.epoch === epoch) await advanceEpoch(services, account);
  }
}

/** Ends one session. It throws unless KV and the database have stored that. A backend does not know the `subject`. */
export async function endSession(
  services: AccountServices,
  subject: string | undefined,
  sessionId: string,
): Promise<{ revokedAt: Date }> {
  const revocation = await revokeAndMark(services, { sessionId }, () => overtakeMove(services, sessionId));
  if (subject !== undefined) services.waitUntil(passSignInOn(services, subject, sessionId, undefined));
  return revocation;
}

/** Once KV has ended the old session, a 503 would leave the person with none. So only KV can fail this. */
async function endReplaced(services: AccountServices, { sub, sid: sessionId }: SessionPayload): Promise<void> {
  const { revokedAt } = await revoke(services, { sessionId });
  await writeSurely(services, async () => {
    await markRevoked(services, { sessionId }, revokedAt.getTime());
    await overtakeMove(services, sessionId);
    await passSignInOn(services, sub, sessionId, undefined);
  });
}

/** KV is ahead of a row when something with no access to it revoked the subject. The row then catches up. */
async function catchUp(services: AccountServices, account: AccountRecord, epoch: number): Promise<AccountRecord> {
  if (epoch <= account.epoch) return account;
  const changes = { epoch, publishedEpoch: epoch };
  if ((await services.store.update(account.id, account.epoch, changes)) !== "updated") throw changedMeanwhile();
  return { ...account, ...changes };
}

export async function claimsFor(services: AccountServices, account: AccountRecord): Promise<Record<string, unknown>> {
  return {
    ...(await services.hooks.claims?.(await describeWithMetadata(services, account), services)),
    roles: account.roles,
  };
}

/** Uses up what the sign-in rests on, and gives the account as it is then. */
async function settle(
  services: AccountServices,
  account: AccountRecord,
  { opening, spend }: SessionStart,
): Promise<AccountRecord> {
  if (!opening) {
    await spend?.();
    return account;
  }
  const opened = await opening.commit();
  if (spend) await writeSurely(services, spend);
  return opened;
}

/** The first factor has its effect, such as making the account. The error says how the person goes on. */
async function stopHalfWay(
  services: AccountServices,
  before: AccountRecord,
  everything: number,
  start: SessionStart,
): Promise<EdgesealError> {
  const { methods, remember, isNew, opening } = start;
  const hasPasskey = !opening?.removesPasskeys && (await countFactors(services, before.id)).passkeys > 0;
  const account = await settle(services, before, start);
  if (hasPasskey) return passkeyRequired(services, account);
  return setupRequired(services, account, [everything, account.epoch], { methods, remember, isNew });
}

/**
 * Every sign-in ends here, so this is where REQUIRE_SECOND_FACTOR is enforced.
 * `proved` is the row that the credential was checked against. The session is born in that row's epoch and not in
 * the present, so a reset that lands at any moment after the row was read ends it.
 * All that an outage can fail comes before `opening` and `spend`, so a 503 never costs a recovery code or a link.
 */
export async function startSession(
  services: AccountServices,
  proved: AccountRecord,
  start: SessionStart,
): Promise<SignedIn> {
  const { methods, remember = false, isNew = false, opening } = start;
  const { visitor } = services;
  const [everything = 0, published = 0] = await readFresh(services, [EVERYTHING, subjectScope(SESSIONS, proved.id)]);
  let account = opening ? { ...proved, ...opening.changes } : await catchUp(services, proved, published);
  const epochs: SessionPayload["ep"] = [Math.max(everything, birthByClock(services)), account.epoch];
  if (lacksRequiredFactor(services, methods)) throw await stopHalfWay(services, account, epochs[0], start);

  const request = { subject: account.id, claims: await claimsFor(services, account) };
  const signIn = { amr: methods, keep: remember || undefined, client: await visitor.fingerprints?.() };
  let session = await signSession(services, request, epochs, signIn);

  const replaced = await visitor.session?.();
  if (replaced && !(opening && replaced.sub === account.id)) await endReplaced(services, replaced);
  account = await settle(services, account, start);
  if (opening) {
    // Signing it once before showed that the claims fit.
    epochs[1] = account.epoch;
    session = await signSession(services, request, epochs, signIn);
  }

  const listed = writeSurely(services, () =>
    storeEvent(services, account, "signed_in", { id: session.sessionId, epochs, method: methods[0] }),
  );
  // On a server the write is sent before the response, and any later request first has to connect and read the account.
  if (services.canWait && services.db.dialect.engine !== "d1") services.waitUntil(listed);
  else await listed;
  announce(services, account, "signed_in");
  if (!isNew && !(await knownDevice(services, account.email, account))) {
    notifyOwner(services, account, "new_device");
  }
  return { account, session, remember, device: await issueDeviceToken(services, account) };
}

/** A change by the owner that ends every session. It fails if theirs was ended first. */
export async function changeAsOwner(services: AccountServices, owner: Owner, changes?: AccountChanges): Promise<Owner> {
  const { account, session } = owner;
  const [move, from] = [moveBy(session.sid), { text: account.id, value: account.epoch }];
  if (!(await writeNote(services, move, from, MOVE_LEASE_SECONDS, unrevoked(session)))) throw sessionEnded();
  try {
    const changed = await advanceEpoch(services, account, changes);
    if (!changed) throw sessionEnded();
    return { session, account: changed };
  } finally {
    await writeSurely(services, () => clearNotes(services, move));
  }
}

/** The same, and the owner gets a new session with the same proof and the same end. */
export async function changeAndCarry(
  services: AccountServices,
  owner: Owner,
  changes: AccountChanges = {},
): Promise<SignedIn> {
  const { session } = owner;
  // The app's hook runs first, so that its failure changes nothing. A backend's session keeps that backend's claims.
  const claims = session.amr ? await claimsFor(services, { ...owner.account, ...changes }) : session.claims;

  const { account } = await changeAsOwner(services, owner, changes);
  const epochs: SessionPayload["ep"] = [session.ep[0], account.epoch];
  const next = await succeedSession(services, { ...session, claims }, epochs);
  await writeSurely(services, () => passSignInOn(services, account.id, session.sid, { id: next.sessionId, epochs }));
  const device = await carryDeviceToken(services, account, session);
  return { account, session: next, remember: session.keep === true, device };
}
