/**
 * A sign-up's password waits, sealed, in its own link, and reaches the account only when someone has both that link
 * and that password. Whoever holds a link can choose another password instead. So signing up first with another's
 * address gains nothing and blocks nobody.
 */
import { constantTimeEqual, newNonce } from "../../crypto/primitives.ts";
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { EdgesealError, hasCode, invalidField } from "../../errors.ts";
import type { Letter } from "../../mail/letter.ts";
import { hashPassword } from "../../passwords/hash.ts";
import { assertAcceptable } from "../../passwords/policy.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { normalizeEmail } from "../email-address.ts";
import { recordEvent } from "../events.ts";
import { guessPassword, wrongPassword } from "../guards/password-check.ts";
import { limitNetwork, limitRate } from "../guards/rate-limit.ts";
import { assertHuman } from "../guards/turnstile.ts";
import { linkUrl } from "../link-pages.ts";
import { accountLink, invalidToken, issueAccountUrl, type Onward, onwardInLink, openAccountToken } from "../links.ts";
import { assertDeliverable, assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { cleanName, findAccount, newRecord, overPending, reserveAddress } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { type SignedIn, startSession } from "../sessions/sessions.ts";
import { accountSettings } from "../settings.ts";
import { mailboxProof } from "./mailbox-proof.ts";

export const VERIFY_LINK = accountLink("verify-email", 86_400);

export interface MailRequest {
  email: string;
  turnstileToken?: string;
}

export interface Choices extends Onward {
  passwordHash: string;
  name: string | null;
  /** Also given to the browser that signed up, which so need not repeat the password. */
  browser: string;
}

/** The checks before any stranger's request for mail. They are the same for every address. */
export async function admitMailRequest(
  services: AccountServices,
  action: string,
  request: MailRequest,
): Promise<string> {
  const email = normalizeEmail(request.email);
  if (action !== "sign-up" || accountSettings(services.env).verifyEmail) assertDeliverable(services, email);
  await limitNetwork(services, action);
  await assertHuman(services, request.turnstileToken);
  await limitRate(services, [action, email]);
  return email;
}

const signUpClosed = (): EdgesealError =>
  new EdgesealError("forbidden", "Sign-up is closed.", { reason: "sign_up_closed" });

/** Asks the app's hook about an address that an account is to have. */
export async function assertWelcome(
  services: AccountServices,
  person: { email: string; name: string | null },
  action: "sign-up" | "change-email",
): Promise<void> {
  const verdict = await services.hooks.beforeSignUp?.(person, services, action);
  if (typeof verdict === "string") throw new EdgesealError("forbidden", verdict, { reason: "sign_up_refused" });
  if (verdict !== false) return;
  if (action === "sign-up") throw signUpClosed();
  throw new EdgesealError("forbidden", "This address cannot be used here.", { reason: "address_refused" });
}

export async function assertMaySignUp(services: AccountServices, email: string, name: string | null): Promise<void> {
  if (!accountSettings(services.env).signUp) throw signUpClosed();
  await assertWelcome(services, { email, name }, "sign-up");
}

export function addressTakenLetter({ t, env }: AccountServices, { next, remember }: Onward = {}): Letter {
  return {
    subject: t("mail.taken.subject"),
    paragraphs: [t("mail.taken.body")],
    action: { label: t("signIn.submit"), url: linkUrl(env, "sign-in", { next, remember: remember ? "1" : undefined }) },
    footnote: t("mail.ignore"),
  };
}

function mailVerification(services: AccountServices, email: string, choices: Choices): void {
  const { t } = services;
  mailLater(services, email, async () => {
    if (!(await mayMail(services, "sign-up", email))) return undefined;
    const account = await reserveAddress(services, email);
    if (account?.status !== "pending") return addressTakenLetter(services, choices);
    const sealed = await sealFor(services, "sign-up", choices);
    const url = await issueAccountUrl(services, VERIFY_LINK, account, sealed, choices.next);
    return {
      subject: t("mail.verify.subject"),
      paragraphs: [t("mail.verify.body")],
      action: { label: t("verify.submit"), url },
      footnote: t("mail.ignore"),
    };
  });
}

async function createUnverified(services: AccountServices, account: AccountRecord, onward: Onward): Promise<boolean> {
  const { email } = account;
  const [created] = await overPending(services, [email], () => services.store.create([account]));
  if (created) recordEvent(services, account, "signed_up");
  else {
    mailLater(services, email, async () =>
      (await mayMail(services, "sign-up", email)) ? addressTakenLetter(services, onward) : undefined,
    );
  }
  return created !== undefined;
}

/**
 * `choices.browser` is the value for this browser to keep. `isCreated` can be true only with no verification,
 * and must not show in the answer, which is the same whether or not the address is taken.
 */
export async function signUp(
  services: AccountServices,
  request: MailRequest & { password: string; name?: string | null } & Onward,
): Promise<{ choices: Choices; isCreated: boolean }> {
  const { verifyEmail } = accountSettings(services.env);
  if (verifyEmail) assertMailEnabled(services);
  const name = cleanName(request.name);
  const email = await admitMailRequest(services, "sign-up", request);
  await assertMaySignUp(services, email, name);
  await assertAcceptable(services, request.password, [email]);

  // Only so that a database that is down is a 503 now, and not a mail that never comes.
  await findAccount(services, "email", email);
  const passwordHash = await hashPassword(services, request.password);
  const choices = { passwordHash, name, browser: newNonce(), ...onwardInLink(request) };
  if (!verifyEmail) {
    const account = newRecord(services, { email, name, passwordHash });
    return { choices, isCreated: await createUnverified(services, account, choices) };
  }
  mailVerification(services, email, choices);
  return { choices, isCreated: false };
}

/** Sends the mail of a sign-up again. The caller has kept its choices where nobody could change them. */
export async function resendVerification(
  services: AccountServices,
  request: MailRequest,
  choices: Choices,
): Promise<void> {
  assertMailEnabled(services);
  const email = await admitMailRequest(services, "sign-up", request);
  await assertMaySignUp(services, email, choices.name);
  mailVerification(services, email, choices);
}

export async function unsealChoices(services: AccountServices, data: string): Promise<Choices | undefined> {
  const sealed = await unsealFor(services, "sign-up", data);
  return sealed.valid ? (sealed.data as Choices) : undefined;
}

/** Reads a verification link, and spends nothing. */
export async function openVerification(
  services: AccountServices,
  token: string,
  browser = "",
): Promise<{ account: AccountRecord; choices: Choices; needsPassword: boolean }> {
  const { account, data } = await openAccountToken<string>(services, VERIFY_LINK, token);
  const choices = await unsealChoices(services, data);
  if (!choices || account.status !== "pending") throw invalidToken();
  return { account, choices, needsPassword: !constantTimeEqual(choices.browser, browser) };
}

interface Verification {
  token: string;
  /** The one that was chosen at sign-up. */
  password?: string;
  newPassword?: string;
  browser?: string;
}

/** With a new password the sign-up may have been a stranger's, so its name is not kept. */
async function settleChoices(
  services: AccountServices,
  { account, choices, needsPassword }: Awaited<ReturnType<typeof openVerification>>,
  { password, newPassword }: Verification,
): Promise<Pick<Choices, "passwordHash" | "name">> {
  if (newPassword !== undefined) {
    await limitNetwork(services, "verify-email");
    await assertAcceptable(services, newPassword, [account.email]).catch((error: unknown) => {
      if (!hasCode(error, "validation_failed")) throw error;
      throw invalidField("newPassword", error.facts.errors?.password?.[0] ?? error.message, error.facts.reason);
    });
    return { passwordHash: await hashPassword(services, newPassword), name: null };
  }
  if (!needsPassword) return choices;
  if (!password) {
    throw invalidField("password", "Send the password that was chosen at sign-up, or newPassword.", "required");
  }
  const check = await guessPassword(services, ["verify-email", choices.browser], password, choices.passwordHash);
  if (!check.valid) throw wrongPassword("password");
  return choices;
}

/** Makes the account usable and signs in. The write is conditional, so of all the links for an address one wins. */
export async function verifyEmail(services: AccountServices, request: Verification): Promise<SignedIn> {
  const link = await openVerification(services, request.token, request.browser);
  const { passwordHash, name } = await settleChoices(services, link, request);
  const opening = await mailboxProof(services, link.account, { changes: { passwordHash, name } });
  const { remember } = link.choices;
  return startSession(services, link.account, {
    methods: ["pwd"],
    isNew: true,
    remember: request.newPassword === undefined && remember,
    opening,
  });
}
