/** Sign-in by mail. The link and the code in one mail share a nonce, so using either spends both. */

import { newNonce } from "../../crypto/primitives.ts";
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { EdgesealError } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { type Counter, isSpent, spendNonce } from "../../store/counters.ts";
import { issueLink, openLink } from "../../tokens/link.ts";
import { matchesState } from "../../tokens/state.ts";
import { compactCode } from "../factors/totp-secret.ts";
import { wrongCode } from "../guards/attempts.ts";
import { clearCodeFailures, hasAttemptsLeft, newMailedCode, reserveCodeAttempt } from "../guards/mailed-code.ts";
import { limitNetwork } from "../guards/rate-limit.ts";
import {
  accountLink,
  invalidToken,
  issueAccountUrl,
  type Onward,
  onwardInLink,
  openAccountToken,
  stateOf,
} from "../links.ts";
import { assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { findAccount, isReachable, reserveAddress } from "../records.ts";
import type { AccountServices } from "../services.ts";
import type { SignedIn, Spend } from "../sessions/sessions.ts";
import { accountSettings } from "../settings.ts";
import { afterFirstFactor } from "./second-factor.ts";
import { admitMailRequest, assertMaySignUp, type MailRequest } from "./sign-up.ts";

const TTL_SECONDS = 600;
const MAGIC_LINK = accountLink("magic-link", TTL_SECONDS);
const CODE_CHALLENGE = accountLink("magic-code", TTL_SECONDS);

const CODE_PURPOSE = "magic-code";

interface Wishes extends Onward {
  nonce: string;
}

interface Challenge extends Wishes {
  /** So that the same code can be sent again. */
  sealedCode?: string;
}

const attemptsAt = (nonce: string): Counter => ["magic-code", nonce];

/** The challenge holds the code only sealed and inside its keyed fingerprint, and looks the same for every address. */
function codeState(code: string, account: AccountRecord | undefined): string {
  return JSON.stringify([code, account?.status === "active" ? stateOf(account) : null]);
}

function assertEnabled(services: AccountServices): void {
  assertMailEnabled(services);
  if (!accountSettings(services.env).magicLinks) throw new EdgesealError("not_enabled", "MAGIC_LINKS is false.");
}

/** The code of an earlier challenge, if it can still be used. */
async function liveCode(
  services: AccountServices,
  email: string,
  challenge: string,
): Promise<{ nonce: string; code: string } | undefined> {
  const open = await openLink<Challenge>(services, CODE_CHALLENGE, challenge);
  if (!open.valid || open.payload.sub !== email) return undefined;
  const { nonce, sealedCode = "" } = open.payload.data;
  const code = await unsealFor(services, CODE_PURPOSE, sealedCode);
  if (!code.valid || !(await hasAttemptsLeft(services, attemptsAt(nonce))) || (await isSpent(services, nonce)))
    return undefined;
  return { nonce, code: String(code.data) };
}

export interface MagicRequest extends MailRequest, Onward {
  /** A new address gets an account with no password. */
  signUp?: boolean;
  /** This browser's last challenge. Its code is sent again, so that each of the mails works. */
  earlier?: string;
}

/**
 * Returns the challenge to send back with the code. Requests are counted alike for every address, so `mail` reveals
 * nothing: it is `due` within the limit, and past it says whether the `earlier` challenge still stands or there is `none`.
 */
export async function requestMagicLink(
  services: AccountServices,
  request: MagicRequest,
): Promise<{ challenge: string; mail: "due" | "earlier" | "none" }> {
  assertEnabled(services);
  const email = await admitMailRequest(services, "magic-link", request);
  if (request.signUp) await assertMaySignUp(services, email, null);
  const found = await findAccount(services, "email", email);
  const earlier = request.earlier ? await liveCode(services, email, request.earlier) : undefined;
  const { nonce, code } = earlier ?? { nonce: newNonce(), code: newMailedCode() };
  const wishes: Wishes = { nonce, ...onwardInLink(request) };
  const data: Challenge = { ...wishes, sealedCode: await sealFor(services, CODE_PURPOSE, code) };
  const state = codeState(code, found);
  const { token } = await issueLink(services, CODE_CHALLENGE, { subject: email, ttl: TTL_SECONDS, state, data });

  // Sign-ins for an unknown address send nothing, so they must not use up the turns of its sign-up.
  if (!(await mayMail(services, request.signUp ? "magic-sign-up" : "magic-link", email, TTL_SECONDS))) {
    return earlier && request.earlier
      ? { challenge: request.earlier, mail: "earlier" }
      : { challenge: token, mail: "none" };
  }
  const { t } = services;
  mailLater(services, email, async () => {
    // Each kind of address starts with a query, so none of this work comes before the response.
    const account = await (request.signUp ? reserveAddress(services, email) : findAccount(services, "email", email));
    if (!isReachable(account)) return undefined;
    return {
      subject: t("mail.magic.subject"),
      paragraphs: [t("mail.magic.body")],
      action: {
        label: t("signIn.submit"),
        url: await issueAccountUrl(services, MAGIC_LINK, account, wishes, wishes.next),
      },
      code: { label: t("mail.magic.code"), digits: code },
      footnote: t("mail.magic.footnote"),
      ttlSeconds: TTL_SECONDS,
    };
  });
  return { challenge: token, mail: "due" };
}

function signInByMail(services: AccountServices, account: AccountRecord, wishes: Wishes): Promise<SignedIn> {
  const first = { method: "email", remember: wishes.remember, isNew: account.status === "pending" } as const;
  const spend: Spend = async () => {
    if (!(await spendNonce(services, { value: wishes.nonce, ttlSeconds: TTL_SECONDS }))) throw invalidToken();
  };
  return afterFirstFactor(services, account, first, spend);
}

/** It spends nothing, so a mail scanner's visit does no harm. */
export async function openMagicLink(
  services: AccountServices,
  token: string,
): Promise<{ account: AccountRecord; data: Wishes }> {
  assertEnabled(services);
  const link = await openAccountToken<Wishes>(services, MAGIC_LINK, token);
  if (await isSpent(services, link.data.nonce)) throw invalidToken();
  return link;
}

export async function redeemMagicLink(services: AccountServices, token: string): Promise<SignedIn> {
  const { account, data } = await openMagicLink(services, token);
  return signInByMail(services, account, data);
}

export async function redeemMagicCode(services: AccountServices, challenge: string, code: string): Promise<SignedIn> {
  assertEnabled(services);
  await limitNetwork(services, "magic-code");
  const open = await openLink<Wishes>(services, CODE_CHALLENGE, challenge);
  if (!open.valid) throw invalidToken(open.reason);
  const { sub: email, data } = open.payload;
  await reserveCodeAttempt(services, attemptsAt(data.nonce), { email, ttlSeconds: TTL_SECONDS });

  const account = await findAccount(services, "email", email);
  const matches = await matchesState(open.key, open.payload, codeState(compactCode(code), account));
  if (!matches || !isReachable(account)) {
    services.log("account.code_refused", { subject: account?.id });
    throw wrongCode();
  }
  if (await isSpent(services, data.nonce)) throw invalidToken();
  await clearCodeFailures(services, email);
  return signInByMail(services, account, data);
}
