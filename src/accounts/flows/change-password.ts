import { hashPassword } from "../../passwords/hash.ts";
import { assertAcceptable } from "../../passwords/policy.ts";
import { recordEvent } from "../events.ts";
import { removingWayIn } from "../factors/ways-in.ts";
import { assertFreshSignIn, assertPassword, assertSecondFactor } from "../guards/step-up.ts";
import type { AccountServices } from "../services.ts";
import { changeAndCarry, type SignedIn } from "../sessions/sessions.ts";
import type { Owner } from "../standing.ts";
import { passVouchOn } from "../vouched-password.ts";

/** Sets or replaces the password. Every session ends, and the caller gets a new one. */
export async function changePassword(
  services: AccountServices,
  owner: Owner,
  { currentPassword, password }: { currentPassword?: string; password: string },
): Promise<SignedIn> {
  await assertSecondFactor(services, owner);
  await assertPassword(services, owner, currentPassword, "currentPassword");
  await assertAcceptable(services, password, [owner.account.email]);

  const passwordHash = await hashPassword(services, password);
  await passVouchOn(services, owner.account, passwordHash);
  const changed = await changeAndCarry(services, owner, { passwordHash });
  recordEvent(services, changed.account, "password_changed");
  return changed;
}

/** It needs the password, because every other change that does would then need none. */
export async function removePassword(
  services: AccountServices,
  owner: Owner,
  password: string | undefined,
): Promise<SignedIn> {
  await assertFreshSignIn(services, owner);
  await assertPassword(services, owner, password);
  const changed = await removingWayIn(services, owner, { password: 1 }, () =>
    changeAndCarry(services, owner, { passwordHash: null }),
  );
  recordEvent(services, changed.account, "password_removed");
  return changed;
}
