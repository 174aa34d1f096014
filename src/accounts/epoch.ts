/** Ending an account's sessions. The row holds the epoch, and KV gets a copy. */
import { utf8 } from "../crypto/encoding.ts";
import { EdgesealError, invalidField } from "../errors.ts";
import { epochSettings } from "../revocation/read.ts";
import { SESSIONS, subjectScope } from "../revocation/scopes.ts";
import { copyEpoch, nextEpoch, withWriteRetries, writeSurely } from "../revocation/write.ts";
import type { AccountChanges, AccountRecord } from "../store/account-store.ts";
import { raiseMark } from "../store/marks.ts";
import { deleteInvitationTo } from "../store/operations/invitations.ts";
import { sessionSettings } from "../tokens/session.ts";
import { dropLeftovers } from "./leftovers.ts";
import { findAccount } from "./records.ts";
import type { AccountServices } from "./services.ts";
import { changedMeanwhile, movedMark } from "./standing.ts";
import { forgetVouches } from "./vouched-password.ts";

const CHANGE_ATTEMPTS = 5;

async function erase(services: AccountServices, { id, epoch }: AccountRecord): Promise<void> {
  await dropLeftovers(services, id);
  await forgetVouches(services, id);
  await services.store.remove(id, epoch);
}

/** Copies the row's epoch to KV, in one try. Until that is done the row shows it, and a deleted row stays. */
export async function publishEpoch(services: AccountServices, account: AccountRecord): Promise<void> {
  await copyEpoch(services, subjectScope(SESSIONS, account.id), account.epoch);
  if (account.status === "deleted") await erase(services, account);
  else await services.store.markPublished(account.id, account.epoch);
}

/** Each try reads the row again, so that it never puts an old epoch over a newer one. */
function republishLater(services: AccountServices, id: string): void {
  services.log("revocation.deferred", { subject: id });
  services.waitUntil(
    withWriteRetries(services, async () => {
      const [account] = await services.store.find("id", [id]);
      if (account && account.publishedEpoch < account.epoch) await publishEpoch(services, account);
    }),
  );
}

/**
 * Changes an account and ends its sessions and links, in one conditional write.
 * It returns undefined, having changed nothing, if the account has moved on since it was read.
 */
export async function advanceEpoch(
  services: AccountServices,
  account: AccountRecord,
  changes: AccountChanges = {},
): Promise<AccountRecord | undefined> {
  // An invitation that this account overtook would work again, with its roles, once the address is free.
  if (changes.email && account.status !== "pending") await deleteInvitationTo(services, account.email);
  const known = epochSettings(services.env).cache.epoch(subjectScope(SESSIONS, account.id));
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const all = { ...given, epoch: nextEpoch(services, Math.max(account.epoch, known)) };
  const outcome = await services.store.update(account.id, account.epoch, all);
  if (outcome === "email_taken") throw emailTaken();
  if (outcome === "stale") return undefined;

  const changed = { ...account, ...all };
  const keepSeconds = sessionSettings(services.env).maxSeconds;
  await writeSurely(services, () => raiseMark(services, movedMark(account.id), changed.epoch, keepSeconds));
  await publishEpoch(services, changed).catch(() => republishLater(services, account.id));
  return changed;
}

/**
 * The same for a caller whose right does not depend on the epoch. Undefined means that there is no such account.
 * `prepare` runs before each try.
 */
export async function forceEpoch(
  services: AccountServices,
  id: string,
  changes: AccountChanges = {},
  prepare?: (account: AccountRecord) => Promise<void>,
): Promise<AccountRecord | undefined> {
  for (let tries = 0; tries < CHANGE_ATTEMPTS; tries++) {
    const account = await findAccount(services, "id", id);
    if (!account) return undefined;
    await prepare?.(account);
    const changed = await advanceEpoch(services, account, changes);
    if (changed) return changed;
  }
  throw changedMeanwhile();
}

/** What deletes an account. The address is freed at once: no real one lacks an @. */
export function deletion(id: string): AccountChanges {
  return { status: "deleted", email: `deleted:${utf8(id).toHex()}`, name: null, passwordHash: null, roles: [] };
}

export function emailTaken(): EdgesealError {
  const { message, facts } = invalidField("email", "Another account has this address.", "email_taken");
  return new EdgesealError("conflict", message, facts);
}
