/** Setting up the second factor that REQUIRE_SECOND_FACTOR asks for. It finishes the sign-in that was stopped half way. */
import type { PublicKeyCredentialCreationOptionsJSON } from "@simplewebauthn/server";
import { unsealFor } from "../../crypto/seal.ts";
import { isRevoked } from "../../revocation/read.ts";
import { EVERYTHING, SESSIONS, subjectScope } from "../../revocation/scopes.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { isSpent } from "../../store/counters.ts";
import { countFactors } from "../../store/factors.ts";
import { isWithin } from "../../store/marks.ts";
import { addPasskeyIfRoom } from "../../store/passkeys.ts";
import type { FactorWrite } from "../../store/totp.ts";
import { readToken } from "../../tokens/signed.ts";
import { recordEvent } from "../events.ts";
import { limitNetwork, limitRate } from "../guards/rate-limit.ts";
import { invalidToken } from "../links.ts";
import { findAccount } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { SETUP_KIND, SETUP_TTL_SECONDS, type SetupPayload } from "../sessions/half-way.ts";
import { type SignedIn, type SignInMethod, startSession } from "../sessions/sessions.ts";
import { stillInEpoch, unrevokedSubject } from "../standing.ts";
import { checkedPasskey, registrationOptions } from "./passkeys.ts";
import { draftTotp, type ShownSecret, showSecret } from "./totp.ts";

export interface OpenSetup {
  account: AccountRecord;
  payload: SetupPayload<SignInMethod>;
  secret: string;
  /** What the factor's write is conditional on. */
  write: FactorWrite;
}

/** It spends nothing. A challenge ends once its account has a second factor, whoever set that up. */
export async function openFirstSetup(services: AccountServices, challenge: string): Promise<OpenSetup> {
  await limitNetwork(services, "mfa-setup");
  const read = await readToken<OpenSetup["payload"]>(services, SETUP_KIND, challenge);
  if (!read.valid) throw invalidToken(read.reason);
  const { payload } = read;
  const { sub, ep, nonce, sealedSecret } = payload;
  const scopes = [EVERYTHING, subjectScope(SESSIONS, sub)];
  const unrevoked = unrevokedSubject(payload);
  const [account, { totp, passkeys }, isLive, isUsed, isEnded, secret] = await Promise.all([
    findAccount(services, "id", sub),
    countFactors(services, sub),
    isWithin(services, unrevoked),
    isSpent(services, nonce),
    isRevoked(services, scopes, ep),
    unsealFor(services, SETUP_KIND, sealedSecret, { context: nonce }),
  ]);
  if (account?.status !== "active" || account.epoch !== ep[1] || !isLive || isEnded) throw invalidToken();
  if (totp + passkeys > 0 || isUsed || !secret.valid) throw invalidToken();
  const ceilings = [...unrevoked, ...stillInEpoch(account)];
  const write = { nonce: { value: nonce, ttlSeconds: SETUP_TTL_SECONDS }, ceilings, isFirst: true };
  return { account, payload, secret: String(secret.data), write };
}

export function offerTotp(services: AccountServices, { account, secret }: OpenSetup): Promise<ShownSecret> {
  return showSecret(services, account, secret);
}

export function offerPasskey(
  services: AccountServices,
  { account, payload }: OpenSetup,
): Promise<PublicKeyCredentialCreationOptionsJSON> {
  return registrationOptions(services, account, payload.nonce);
}

/** The factor is stored last, so no outage leaves an app turned on whose recovery codes nobody saw. */
function finish(
  services: AccountServices,
  { account, payload: { methods, remember, isNew } }: OpenSetup,
  second: "otp" | "passkey",
  store: () => Promise<boolean>,
): Promise<SignedIn> {
  async function spend(): Promise<void> {
    if (!(await store())) throw invalidToken();
    recordEvent(services, account, second === "otp" ? "totp_enabled" : "passkey_added");
  }
  return startSession(services, account, { methods: [...methods, second, "mfa"], remember, isNew, spend });
}

export async function enableFirstTotp(
  services: AccountServices,
  challenge: string,
  code: string,
): Promise<SignedIn & { recoveryCodes: string[] }> {
  const setup = await openFirstSetup(services, challenge);
  const { codes, store } = await draftTotp(services, setup.account, { secret: setup.secret, code });
  return { ...(await finish(services, setup, "otp", () => store(setup.write))), recoveryCodes: codes };
}

export async function addFirstPasskey(
  services: AccountServices,
  challenge: string,
  request: { credential: object; name?: string },
): Promise<SignedIn> {
  const setup = await openFirstSetup(services, challenge);
  const { account, payload, write } = setup;
  await limitRate(services, ["add-passkey", account.id]);
  const passkey = await checkedPasskey(services, account, payload.nonce, request);
  return finish(services, setup, "passkey", () => addPasskeyIfRoom(services, passkey, { ...write, limit: 1 }));
}
