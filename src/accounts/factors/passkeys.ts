/** The two WebAuthn ceremonies. A challenge travels in a signed token and is spent in D1, whatever the counter does. */
import type {
  AuthenticationResponseJSON,
  PublicKeyCredentialCreationOptionsJSON,
  PublicKeyCredentialRequestOptionsJSON,
  RegistrationResponseJSON,
} from "@simplewebauthn/server";
import { siteSettings } from "../../config.ts";
import { fromBase64Url, toBase64Url } from "../../crypto/encoding.ts";
import { hashBytes, newNonce } from "../../crypto/primitives.ts";
import { EdgesealError, invalidField } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { isSpent } from "../../store/counters.ts";
import { addPasskeyIfRoom, findPasskey, type PasskeyRef, type PasskeyRow, usePasskey } from "../../store/passkeys.ts";
import { issueLink, openLink } from "../../tokens/link.ts";
import { recordEvent } from "../events.ts";
import { limitNetwork, limitRate } from "../guards/rate-limit.ts";
import { assertFreshSignIn, assertOperatorsPasskey } from "../guards/step-up.ts";
import { accountLink, invalidToken, issueAccountToken, openAccountToken } from "../links.ts";
import { findAccount } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { type SignedIn, type Spend, startSession } from "../sessions/sessions.ts";
import { assertStillOwner, type Owner, stillOwner } from "../standing.ts";
import { listPasskeys, MAX_PASSKEYS, type Passkey, passkeyName } from "./own-passkeys.ts";
import { relyingParty } from "./relying-party.ts";
import { issueRemovalUrl } from "./removal-links.ts";

const TTL_SECONDS = 600;
const REGISTRATION = accountLink("passkey-registration", TTL_SECONDS);
const ASSERTION = accountLink("passkey-assertion", TTL_SECONDS);
/** EdDSA, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
/** WebAuthn allows an id 1,023 bytes. */
const MAX_ID_LENGTH = 1364;
const MAX_PUBLIC_KEY_BYTES = 2048;

/** A user handle has room for 64 bytes, and an imported id may be longer. */
async function userHandle(accountId: string): Promise<string> {
  return toBase64Url(await hashBytes("SHA-256", accountId));
}

export async function registrationOptions(
  services: AccountServices,
  account: AccountRecord,
  nonce: string,
): Promise<PublicKeyCredentialCreationOptionsJSON> {
  return {
    challenge: nonce,
    rp: { id: relyingParty(services.env).id, name: siteSettings(services.env).appName },
    user: { id: await userHandle(account.id), name: account.email, displayName: account.name ?? account.email },
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: "public-key", alg })),
    excludeCredentials: (await listPasskeys(services, account)).map(({ id }) => ({ type: "public-key", id })),
    authenticatorSelection: { residentKey: "required", requireResidentKey: true, userVerification: "required" },
    attestation: "none",
    timeout: TTL_SECONDS * 1000,
  };
}

export async function beginRegistration(
  services: AccountServices,
  owner: Owner,
): Promise<{ challenge: string; options: PublicKeyCredentialCreationOptionsJSON }> {
  await assertFreshSignIn(services, owner);
  await assertOperatorsPasskey(services, owner);
  const nonce = newNonce();
  return {
    challenge: await issueAccountToken(services, REGISTRATION, owner.account, nonce),
    options: await registrationOptions(services, owner.account, nonce),
  };
}

/** The library's messages quote their input, so a refusal is only undefined. */
async function registeredCredential(
  services: AccountServices,
  response: RegistrationResponseJSON,
  expectedChallenge: string,
): Promise<{ id: string; publicKey: Uint8Array; counter: number } | undefined> {
  const [{ verifyRegistrationResponse }, { decodeAttestationObject, isoBase64URL }] = await Promise.all([
    import("@simplewebauthn/server"),
    import("@simplewebauthn/server/helpers"),
  ]);
  const { id: expectedRPID, origins: expectedOrigin } = relyingParty(services.env);
  const expected = { expectedRPID, expectedOrigin, expectedChallenge, supportedAlgorithmIDs: ALGORITHMS };
  try {
    // We ask for no attestation. Given certificates anyway, the library would fetch the URLs that they name.
    const attestation = decodeAttestationObject(isoBase64URL.toBuffer(response.response.attestationObject));
    if (!["none", "packed"].includes(attestation.get("fmt")) || attestation.get("attStmt").get("x5c")) return undefined;
    return (await verifyRegistrationResponse({ response, ...expected })).registrationInfo?.credential;
  } catch {
    return undefined;
  }
}

/** The row for what an authenticator made from `registrationOptions` with this nonce. */
export async function checkedPasskey(
  services: AccountServices,
  { id: accountId }: AccountRecord,
  nonce: string,
  request: { credential: object; name?: string },
): Promise<Omit<PasskeyRow, "lastUsedAtMs"> & PasskeyRef> {
  const name = passkeyName(services, request.name);
  const credential = await registeredCredential(services, request.credential as RegistrationResponseJSON, nonce);
  if (!credential || credential.id.length > MAX_ID_LENGTH || credential.publicKey.length > MAX_PUBLIC_KEY_BYTES) {
    throw invalidField(
      "credential",
      "Send what navigator.credentials.create() made from these options.",
      "bad_passkey",
    );
  }
  const { id, publicKey, counter } = credential;
  return { accountId, id, name, publicKey: toBase64Url(publicKey), counter, createdAtMs: services.clock.now() };
}

export async function addPasskey(
  services: AccountServices,
  owner: Owner,
  request: { challenge: string; credential: object; name?: string },
): Promise<Passkey> {
  await assertFreshSignIn(services, owner);
  await assertOperatorsPasskey(services, owner);
  await limitRate(services, ["add-passkey", owner.account.id]);
  const { account, data: nonce } = await openAccountToken<string>(services, REGISTRATION, request.challenge);
  if (account.id !== owner.account.id) throw invalidToken("invalid");
  const passkey = await checkedPasskey(services, account, nonce, request);
  if (await isSpent(services, nonce)) throw invalidToken();

  const { id, name, createdAtMs } = passkey;
  const url = await issueRemovalUrl(services, account, { passkeyId: id });
  const added = await addPasskeyIfRoom(services, passkey, {
    limit: MAX_PASSKEYS,
    nonce: { value: nonce, ttlSeconds: TTL_SECONDS },
    ceilings: stillOwner(owner),
  });
  if (!added) {
    await assertStillOwner(services, owner);
    const detail = `This passkey is already registered, or the account has ${MAX_PASSKEYS}.`;
    throw new EdgesealError("conflict", detail, { reason: "bad_passkey" });
  }
  recordEvent(services, account, "passkey_added", {
    undo: { url, label: "removal.submit", explanation: "mail.removal.body" },
  });
  return { id, name, createdAt: new Date(createdAtMs), lastUsedAt: null };
}

/** It names no account and lists no credentials, so it tells a stranger nothing. */
export async function beginPasskeySignIn(
  services: AccountServices,
): Promise<{ challenge: string; options: PublicKeyCredentialRequestOptionsJSON }> {
  const rpId = relyingParty(services.env).id;
  const nonce = newNonce();
  const { token } = await issueLink(services, ASSERTION, { subject: "anyone", ttl: TTL_SECONDS, data: nonce });
  return {
    challenge: token,
    options: { challenge: nonce, rpId, userVerification: "required", timeout: TTL_SECONDS * 1000 },
  };
}

function refused(services: AccountServices): EdgesealError {
  services.log("account.passkey_refused");
  return new EdgesealError("invalid_credentials", "This passkey was not accepted.", { reason: "bad_passkey" });
}

/** The authenticator has checked a PIN or a fingerprint, so a passkey is two factors by itself. */
export async function signInWithPasskey(
  services: AccountServices,
  request: { challenge: string; credential: object; remember?: boolean },
): Promise<SignedIn> {
  await limitNetwork(services, "passkey");
  const open = await openLink<string>(services, ASSERTION, request.challenge);
  if (!open.valid) throw invalidToken(open.reason);
  const response = request.credential as AuthenticationResponseJSON;
  const id = typeof response.id === "string" ? response.id : "";
  const stored = await findPasskey(services, id);
  const account = stored && (await findAccount(services, "id", stored.accountId));
  if (!stored || account?.status !== "active") throw refused(services);

  const { verifyAuthenticationResponse } = await import("@simplewebauthn/server");
  const credential = { id, publicKey: new Uint8Array(fromBase64Url(stored.publicKey) ?? []), counter: stored.counter };
  const { ids: expectedRPID, origins: expectedOrigin } = relyingParty(services.env);
  const expected = { expectedRPID, expectedOrigin, expectedChallenge: open.payload.data, credential };
  const result = await verifyAuthenticationResponse({ response, ...expected }).catch(() => undefined);
  if (!result?.verified || response.response.userHandle !== (await userHandle(account.id))) throw refused(services);
  if (await isSpent(services, open.payload.data)) throw invalidToken();

  // This also catches a passkey that was removed while its signature was being checked.
  const spend: Spend = async () => {
    const nonce = { value: open.payload.data, ttlSeconds: TTL_SECONDS };
    if (!(await usePasskey(services, stored, result.authenticationInfo.newCounter, nonce))) throw invalidToken();
  };
  return startSession(services, account, { methods: ["passkey", "mfa"], remember: request.remember, spend });
}
