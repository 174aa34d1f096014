/**
 * An identity that opens no account yet. It waits, sealed, in the browser that brought it, and goes nowhere else:
 * in a mail it would let a stranger attach their identity to the account of whoever opened that.
 */
import { siteSettings } from "../../config.ts";
import { constantTimeEqual, newNonce } from "../../crypto/primitives.ts";
import { EdgesealError } from "../../errors.ts";
import type { Identity } from "../../identity/identity.ts";
import { writeSurely } from "../../revocation/write.ts";
import { nowSeconds } from "../../services.ts";
import { type Counter, isSpent, spendNonce } from "../../store/counters.ts";
import { issueLink, openLink } from "../../tokens/link.ts";
import { matchesState } from "../../tokens/state.ts";
import { connectIdentity, holderOf, type IdentityRef, refOf } from "../factors/identities.ts";
import { compactCode } from "../factors/totp-secret.ts";
import { wrongCode } from "../guards/attempts.ts";
import { clearCodeFailures, hasAttemptsLeft, newMailedCode, reserveCodeAttempt } from "../guards/mailed-code.ts";
import { limitNetwork } from "../guards/rate-limit.ts";
import { assertFreshSignIn } from "../guards/step-up.ts";
import { accountLink, invalidToken, type Onward, onwardInLink } from "../links.ts";
import { assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { findAccount } from "../records.ts";
import type { AccountServices } from "../services.ts";
import type { Owner } from "../standing.ts";
import { type Entry, foundAccount, verifiedAddress } from "./provider-sign-in.ts";
import { addressTakenLetter, admitMailRequest, assertMaySignUp, type MailRequest } from "./sign-up.ts";

export const NEWCOMER_SECONDS = 1800;
const LINK = accountLink("confirm-address", NEWCOMER_SECONDS);

export interface Newcomer {
  identity: IdentityRef;
  name: string | null;
  /** The provider's verified address, which an account has. */
  takenEmail?: string;
  arrivedAtSeconds: number;
  nonce: string;
  /** The address that the person gave, and the code for it. */
  asked?: { email: string; code: string; nonce: string };
}

const attemptsAt = (nonce: string): Counter => ["address-code", nonce];

export function newcomerFrom(services: AccountServices, identity: Identity): Newcomer {
  const [takenEmail, arrivedAtSeconds] = [verifiedAddress(identity), nowSeconds(services)];
  return { identity: refOf(identity), name: identity.name, takenEmail, arrivedAtSeconds, nonce: newNonce() };
}

/** A session that was there before shows nothing about who brought the identity. */
export function signedInSince({ arrivedAtSeconds }: Newcomer, { session }: Owner): boolean {
  return session.auth_time >= arrivedAtSeconds;
}

function retire(services: AccountServices, { nonce }: Newcomer): Promise<void> {
  return writeSurely(services, () => spendNonce(services, { value: nonce, ttlSeconds: NEWCOMER_SECONDS }));
}

export async function connectNewcomer(services: AccountServices, owner: Owner, newcomer: Newcomer): Promise<void> {
  if (!signedInSince(newcomer, owner)) throw new EdgesealError("reauthentication_required", "Sign in again.");
  await assertFreshSignIn(services, owner);
  if (await isSpent(services, newcomer.nonce)) throw invalidToken();
  await connectIdentity(services, owner, newcomer.identity);
  await retire(services, newcomer);
}

/**
 * Mails a link and a code, and answers alike if the address is taken: its owner is then told to sign in, and `connectUrl`
 * follows. An earlier code that still works is sent again. `isMailed` is false past the mail limit.
 */
export async function askForAddress(
  services: AccountServices,
  newcomer: Newcomer,
  request: MailRequest & Onward & { connectUrl: string },
): Promise<{ asked: Newcomer["asked"]; isMailed: boolean }> {
  assertMailEnabled(services);
  const email = await admitMailRequest(services, "confirm-address", request);
  await assertMaySignUp(services, email, newcomer.name);
  const last = newcomer.asked?.email === email ? newcomer.asked : undefined;
  const earlier = last && (await hasAttemptsLeft(services, attemptsAt(last.nonce))) ? last : undefined;
  if (!(await mayMail(services, "confirm-address", email, NEWCOMER_SECONDS)))
    return { asked: earlier, isMailed: false };

  const asked = earlier ?? { email, code: newMailedCode(), nonce: newNonce() };
  const { t, env } = services;
  mailLater(services, email, async () => {
    const holder = await findAccount(services, "email", email);
    if (holder && holder.status !== "pending")
      return addressTakenLetter(services, { ...request, next: request.connectUrl });
    const data = { provider: newcomer.identity.provider, ...onwardInLink(request) };
    const { token } = await issueLink(services, LINK, {
      subject: email,
      ttl: NEWCOMER_SECONDS,
      state: newcomer.nonce,
      data,
    });
    return {
      subject: t("mail.verify.subject"),
      paragraphs: [t("mail.address.body")],
      action: { label: t("verify.submit"), url: `${siteSettings(env).publicUrl}/confirm-address?token=${token}` },
      code: { label: t("mail.magic.code"), digits: asked.code },
      footnote: t("mail.magic.footnote"),
      ttlSeconds: NEWCOMER_SECONDS,
    };
  });
  return { asked, isMailed: true };
}

/** It spends nothing. `newcomer` is undefined in any browser but the one that asked. */
export async function openAddressLink<Waiting extends Newcomer>(
  services: AccountServices,
  token: string,
  waitingFor: (provider: string) => Promise<Waiting | undefined>,
): Promise<{ email: string; provider: string; newcomer?: Waiting }> {
  const open = await openLink<{ provider: string }>(services, LINK, token);
  if (!open.valid) throw invalidToken(open.reason);
  const { sub: email, data } = open.payload;
  if ((await findAccount(services, "email", email))?.status === "active") throw invalidToken();
  const waiting = await waitingFor(data.provider);
  const isOurs = waiting && (await matchesState(open.key, open.payload, waiting.nonce));
  return { email, provider: data.provider, newcomer: isOurs ? waiting : undefined };
}

/** Returns the address that the code proves. Failures count with those of its magic codes. */
export async function checkAddressCode(services: AccountServices, { asked }: Newcomer, code: string): Promise<string> {
  await limitNetwork(services, "magic-code");
  if (!asked) throw invalidToken();
  await reserveCodeAttempt(services, attemptsAt(asked.nonce), { email: asked.email, ttlSeconds: NEWCOMER_SECONDS });
  if (!constantTimeEqual(compactCode(code), asked.code)) {
    services.log("account.code_refused");
    throw wrongCode();
  }
  await clearCodeFailures(services, asked.email);
  return asked.email;
}

/** For an address that has just been proved. It only ever makes an account, and opens none that exists. */
export async function settleNewcomer(services: AccountServices, newcomer: Newcomer, email: string): Promise<Entry> {
  const { identity, name, nonce } = newcomer;
  const holder = await holderOf(services, identity);
  if (holder?.account || (await isSpent(services, nonce))) throw invalidToken();
  const entry = await foundAccount(services, identity, { id: holder?.accountId, email, name });
  if (!entry) throw invalidToken();
  await retire(services, newcomer);
  return entry;
}
