/** How every way of signing in ends on the pages. */

import { guessOnce } from "../accounts/guards/attempts.ts";
import type { AccountServices } from "../accounts/services.ts";
import type { SignedIn } from "../accounts/sessions/sessions.ts";
import type { Owner } from "../accounts/standing.ts";
import { hasCode } from "../errors.ts";
import { writeSignInCookies } from "../http/accounts/cookies.ts";
import { signedInAs, visitorAccounts } from "../http/accounts/services.ts";
import { type CookieType, clearCookie, readCookie, writeCookie } from "../http/cookies.ts";
import { CSRF_FIELD } from "../http/csrf-tokens.ts";
import { goOn, input, onwardUrl, type Page, redirect, required } from "./frame/page.ts";
import { forgetSent, hasSent } from "./frame/sent-mail.tsx";
import { noteConsent } from "./providers/waiting.ts";

export const CHALLENGE_COOKIE: CookieType = { name: "mfa" };
export const SETUP_CHALLENGE_COOKIE: CookieType = { name: "mfa_setup" };
/** The address to fill in on the sign-in page, after a reset. */
export const EMAIL_COOKIE: CookieType = { name: "email" };

/** Undefined for a guest. */
export async function ownerOrGuest({ c }: Page): Promise<Owner | undefined> {
  try {
    return (await signedInAs(c))[1];
  } catch (error) {
    if (hasCode(error, "unauthenticated")) return undefined;
    throw error;
  }
}

/** Gives the browser its session, and clears what led up to it. */
export async function takeSession(page: Page, signedIn: SignedIn): Promise<void> {
  const { c } = page;
  writeSignInCookies(c, signedIn);
  await noteConsent(page, signedIn.session.sessionId);
  for (const cookie of [CHALLENGE_COOKIE, SETUP_CHALLENGE_COOKIE, EMAIL_COOKIE]) {
    if (readCookie(c, cookie)) clearCookie(c, cookie);
  }
  forgetSent(page);
}

/** With a session, or on the page that asks for the second factor or sets one up. */
export async function finishSignIn(page: Page, attempt: Promise<SignedIn>): Promise<Response> {
  try {
    await takeSession(page, await attempt);
    return goOn(page);
  } catch (error) {
    if (hasCode(error, "passkey_required")) return redirect(page, onwardUrl(page, "/mfa/passkey"));
    return toChallenge(page, error);
  }
}

function toChallenge(page: Page, error: unknown): Response {
  if (!hasCode(error, "mfa_required", "mfa_setup_required")) throw error;
  const [cookie, path] =
    error.code === "mfa_required" ? [CHALLENGE_COOKIE, "/mfa"] : [SETUP_CHALLENGE_COOKIE, "/mfa/setup"];
  writeCookie(page.c, cookie, error.facts.challenge ?? "");
  return redirect(page, onwardUrl(page, path));
}

/** The same for a form with a code. If another tab has used the challenge, the person is in already. */
export async function finishWithCode(
  page: Page,
  redeem: (services: AccountServices, code: string) => Promise<SignedIn>,
): Promise<Response> {
  const [services, code] = [visitorAccounts(page.c), required(page, "code")];
  try {
    return await finishSignIn(
      page,
      guessOnce(services, { form: input(page, CSRF_FIELD), code }, () => redeem(services, code)),
    );
  } catch (error) {
    const owner = hasCode(error, "invalid_token", "invalid_credentials") && (await ownerOrGuest(page));
    const isSameAccount = owner && ["", owner.account.email].includes(input(page, "email"));
    const isDone = isSameAccount && !readCookie(page.c, CHALLENGE_COOKIE) && !hasSent(page);
    if (isDone) return goOn(page);
    throw error;
  }
}
