import type { AccountChanges, AccountRecord } from "../../store/account-store.ts";
import { advanceEpoch } from "../epoch.ts";
import { recordEvent } from "../events.ts";
import { evictFactors } from "../factors/eviction.ts";
import type { Sweep } from "../factors/removal-links.ts";
import { keepingSecondFactor } from "../factors/ways-in.ts";
import { invalidToken } from "../links.ts";
import type { AccountServices } from "../services.ts";
import type { Opening } from "../sessions/sessions.ts";
import { holdsSession } from "../standing.ts";
import { isVouchedFor } from "../vouched-password.ts";

interface Proof extends Sweep {
  changes?: AccountChanges;
  /** The account had no authenticator app when the person was let in without a code. */
  hadNoTotp?: boolean;
}

/** Whoever used an account before its mailbox was proved may be a stranger, unless this visitor is signed in to it. */
export async function isTakeBack(services: AccountServices, account: AccountRecord): Promise<boolean> {
  if (account.status !== "active" || account.emailVerified) return false;
  const session = await services.visitor.session?.();
  return !(session && (await holdsSession(services, account, session)));
}

/**
 * Plans the change for someone who opened the account's mail. Committing it ends the account's sessions and links.
 * A take-back also removes the passkeys and identities, and any password but an administrator's. An authenticator app that was there
 * stays: it lets nobody in by itself.
 */
export async function mailboxProof(
  services: AccountServices,
  account: AccountRecord,
  { changes: given, removePasskeys, removeIdentities, hadNoTotp }: Proof = {},
): Promise<Opening> {
  const takesBack = await isTakeBack(services, account);
  const dropsPassword = takesBack && !given?.passwordHash && !(await isVouchedFor(services, account));
  const changes: AccountChanges = {
    ...(dropsPassword && { passwordHash: null }),
    ...given,
    status: "active",
    emailVerified: true,
  };

  async function commit(): Promise<AccountRecord> {
    const [passkeys, identities] = [takesBack || removePasskeys, takesBack || removeIdentities];
    const evict = (): Promise<void> =>
      evictFactors(services, account, { passkeys, identities, totp: takesBack && hadNoTotp });
    // A stranger's passkey has to go even if it is the only second factor, or they would hold a verified address.
    if (takesBack) await evict();
    else if (passkeys || identities) await keepingSecondFactor(services, account, { passkeys }, evict);
    const proved = await advanceEpoch(services, account, changes);
    if (!proved) throw invalidToken();
    if (account.status === "pending") recordEvent(services, proved, "signed_up");
    if (account.passwordHash && !proved.passwordHash) recordEvent(services, proved, "password_removed");
    return proved;
  }
  return { changes, removesPasskeys: takesBack, commit };
}
