import type { Letter } from "../../mail/letter.ts";
import { hashPassword } from "../../passwords/hash.ts";
import { assertAcceptable } from "../../passwords/policy.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { clearCounter } from "../../store/counters.ts";
import { DEFAULT_RESET_TTL_SECONDS } from "../../tokens/reset.ts";
import { recordEvent } from "../events.ts";
import type { Sweep } from "../factors/removal-links.ts";
import { type DeviceToken, issueDeviceToken } from "../guards/known-device.ts";
import { limitNetwork } from "../guards/rate-limit.ts";
import { accountLink, issueAccountUrl, type Onward, onwardInLink, openAccountToken } from "../links.ts";
import { assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { findAccount, isReachable } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { mailboxProof } from "./mailbox-proof.ts";
import { admitMailRequest, type MailRequest } from "./sign-up.ts";

export const RESET_LINK = accountLink("reset-password", DEFAULT_RESET_TTL_SECONDS);

export async function resetLetter(
  services: AccountServices,
  account: AccountRecord,
  onward: Onward = {},
): Promise<Letter> {
  const { t } = services;
  return {
    subject: t("mail.reset.subject"),
    paragraphs: [t("mail.reset.body")],
    action: { label: t("reset.title"), url: await issueAccountUrl(services, RESET_LINK, account, onward, onward.next) },
    footnote: t("mail.ignore"),
    ttlSeconds: RESET_LINK.ttlSeconds,
  };
}

/** Answers alike for every address. All that depends on the account happens after the response. */
export async function forgotPassword(services: AccountServices, request: MailRequest & Onward): Promise<void> {
  assertMailEnabled(services);
  const email = await admitMailRequest(services, "forgot-password", request);
  const account = await findAccount(services, "email", email);
  mailLater(services, email, async () => {
    if (!isReachable(account) || !(await mayMail(services, "reset", email, RESET_LINK.ttlSeconds))) return undefined;
    services.log("account.reset_requested", { subject: account.id });
    return resetLetter(services, account, onwardInLink(request));
  });
}

/**
 * Sets a new password from a mailed link. The write is conditional on the epoch that the link is bound to,
 * so of racing requests only one wins. It signs nobody in, so it never skips a second factor.
 */
export async function resetPassword(
  services: AccountServices,
  { token, password, removePasskeys, removeIdentities }: Sweep & { token: string; password: string },
): Promise<{ email: string; device: DeviceToken }> {
  await limitNetwork(services, "reset-password");
  const { account } = await openAccountToken(services, RESET_LINK, token);
  await assertAcceptable(services, password, [account.email]);

  const passwordHash = await hashPassword(services, password);
  await clearCounter(services, ["password", account.email]);
  await clearCounter(services, ["step-up", account.id]);
  const proof = await mailboxProof(services, account, { changes: { passwordHash }, removePasskeys, removeIdentities });
  const changed = await proof.commit();
  if (account.status !== "pending") recordEvent(services, changed, "password_reset");
  return { email: changed.email, device: await issueDeviceToken(services, changed) };
}
