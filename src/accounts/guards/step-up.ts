/** What a signed-in person has to show before a sensitive change. */
import { EdgesealError, invalidField } from "../../errors.ts";
import { nowSeconds } from "../../services.ts";
import { countFactors } from "../../store/factors.ts";
import { hasTotp } from "../../store/totp.ts";
import { isOperator } from "../operators.ts";
import type { AccountServices } from "../services.ts";
import { accountSettings } from "../settings.ts";
import type { Owner } from "../standing.ts";
import { guessPassword, wrongPassword } from "./password-check.ts";

function signInAgain(): EdgesealError {
  return new EdgesealError("reauthentication_required", "Sign in again, then repeat this request.");
}

export function assertRecentSignIn(services: AccountServices, { session }: Owner): void {
  if (nowSeconds(services) - session.auth_time > accountSettings(services.env).freshSeconds) throw signInAgain();
}

/** The console refuses an allowed origin. With a factor of its own, a script there could sign in to it anyway. */
export function assertOperatorsOrigin(services: AccountServices, { account }: Owner): void {
  if (!isOperator(services, account) || !services.visitor.borrowsCookie?.()) return;
  services.log("cross_site.refused", { subject: account.id });
  throw new EdgesealError("forbidden", "An operator has to do this on Edgeseal's own account page.", {
    reason: "cross_site",
  });
}

/** Whether this is an operator whose password or mailbox leads to no second step. */
export async function needsOperatorsPasskey(services: AccountServices, { account }: Owner): Promise<boolean> {
  if (!isOperator(services, account)) return false;
  const { totp, passkeys } = await countFactors(services, account.id);
  return totp === 0 && passkeys > 0;
}

/** Before a second factor is added. If an operator's password could add one, that alone would open the console. */
export async function assertOperatorsPasskey(services: AccountServices, owner: Owner): Promise<void> {
  assertOperatorsOrigin(services, owner);
  if (owner.session.amr?.includes("mfa") || !(await needsOperatorsPasskey(services, owner))) return;
  throw new EdgesealError("reauthentication_required", "Sign in with your passkey, then repeat this request.");
}

/** Refuses a session from before the account had its second factor. */
export async function assertEveryFactor(services: AccountServices, { account, session }: Owner): Promise<void> {
  if (!session.amr?.includes("mfa") && (await hasTotp(services, account.id))) throw signInAgain();
}

/** Passes for a recent sign-in that used the second factor, if the account has one. */
export async function assertFreshSignIn(services: AccountServices, owner: Owner): Promise<void> {
  assertOperatorsOrigin(services, owner);
  assertRecentSignIn(services, owner);
  await assertEveryFactor(services, owner);
}

/** With the password, this is all that signing in would ask. */
export async function assertSecondFactor(services: AccountServices, owner: Owner): Promise<void> {
  if (await hasTotp(services, owner.account.id)) await assertFreshSignIn(services, owner);
}

/**
 * Demands the password, or a fresh sign-in of an account that has none.
 * Its sessions share a count of failures that no stranger can add to.
 */
export async function assertPassword(
  services: AccountServices,
  owner: Owner,
  password: string | undefined,
  field = "password",
): Promise<void> {
  const { account } = owner;
  if (account.passwordHash === null) return assertFreshSignIn(services, owner);
  if (!password) throw invalidField(field, "Send the account's password.", "required");
  if ((await guessPassword(services, ["step-up", account.id], password, account.passwordHash)).valid) return;
  services.log("account.password_refused", { subject: account.id });
  throw wrongPassword(field);
}
