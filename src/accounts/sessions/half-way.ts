/**
 * What a sign-in with one factor gets in place of a session, with REQUIRE_SECOND_FACTOR. Its challenge is signed under a
 * key of its own kind, so nothing that reads sessions can take it for one, whatever that Worker's settings are.
 */
import { newNonce } from "../../crypto/primitives.ts";
import { randomString } from "../../crypto/random.ts";
import { sealFor } from "../../crypto/seal.ts";
import { EdgesealError } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import type { SessionPayload } from "../../tokens/session.ts";
import { lifetime, signToken, type Timed } from "../../tokens/signed.ts";
import type { AccountServices } from "../services.ts";

export const SETUP_KIND = "account.mfa-setup";
export const SETUP_TTL_SECONDS = 900;
const BASE_32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
/** 160 bits. */
const SECRET_LENGTH = 32;

/** The sign-in that waits. */
export interface Waiting<Method = string> {
  methods: Method[];
  remember?: boolean;
  isNew?: boolean;
}

export interface SetupPayload<Method = string> extends Timed, Waiting<Method> {
  sub: string;
  /** As in a session, so that whatever would end the session ends this. */
  ep: SessionPayload["ep"];
  /** It makes the challenge good once, and is also what a new passkey signs. */
  nonce: string;
  /** For an authenticator app. It is settled here, so that every look at the challenge shows the same QR code. */
  sealedSecret: string;
}

/** One factor must not be enough to set up another beside the passkey. */
export function passkeyRequired(services: AccountServices, { id }: AccountRecord): EdgesealError {
  services.log("account.passkey_required", { subject: id });
  return new EdgesealError("passkey_required", "This account's second factor is a passkey. Sign in with that.");
}

/** It reads no storage, so it cannot fail after a link has been used up. */
export async function setupRequired(
  services: AccountServices,
  { id }: AccountRecord,
  ep: SessionPayload["ep"],
  waiting: Waiting,
): Promise<EdgesealError> {
  const nonce = newNonce();
  const sealedSecret = await sealFor(services, SETUP_KIND, randomString(BASE_32, SECRET_LENGTH), { context: nonce });
  const payload: SetupPayload = {
    sub: id,
    ...lifetime(services, SETUP_TTL_SECONDS),
    ep,
    nonce,
    sealedSecret,
    ...waiting,
  };
  services.log("account.mfa_setup_required", { subject: id });
  return new EdgesealError(
    "mfa_setup_required",
    "This account has to set up a second factor first. Send this challenge to /v1/auth/mfa/setup.",
    { challenge: await signToken(services, SETUP_KIND, payload) },
  );
}
