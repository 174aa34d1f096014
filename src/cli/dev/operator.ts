/**
 * An operator for a local run. It is an ordinary account with a passkey, and this file is that passkey's authenticator.
 * So the Worker has no other way in than a deployment has, and checks this sign-in as it checks any.
 */
import { createHash, createPrivateKey, createPublicKey, hkdfSync, type KeyObject, sign } from "node:crypto";
import type { Routes } from "../../client/routes.ts";
import { CliError } from "../command.ts";
import { type Connection, RefusedError, request, requestJson } from "../worker/connection.ts";

const OPERATOR = { id: "local-operator", email: "operator@edgeseal.test", name: "Local operator" };

/** What comes before the 32 bytes of an Ed25519 key: in PKCS #8 (RFC 8410), and in COSE (RFC 9053). */
const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");
const COSE_PREFIX = Buffer.from("a4010103272006215820", "hex");
/** WebAuthn's flags for a user who is present and verified, and a counter of zero. */
const FLAGS_AND_COUNTER = Buffer.of(0x05, 0, 0, 0, 0);

export interface OperatorSite extends Connection {
  /** The origin of `PUBLIC_URL`. */
  origin: string;
  role: string;
}

interface Passkey {
  id: string;
  publicKey: string;
  privateKey: KeyObject;
}

const sha256 = (data: string | Buffer): Buffer => createHash("sha256").update(data).digest();

/** It follows from the service token, whose holder can administer anyway. So it needs no file, and outlives a restart. */
function passkeyOf({ token = "" }: Connection): Passkey {
  const seed = Buffer.from(hkdfSync("sha256", token, "", "edgeseal.v1.local-operator", 32));
  const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: "der", type: "pkcs8" });
  const { x: id = "" } = createPublicKey(privateKey).export({ format: "jwk" });
  return {
    id,
    publicKey: Buffer.concat([COSE_PREFIX, Buffer.from(id, "base64url")]).toString("base64url"),
    privateKey,
  };
}

function unless(code: string): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof RefusedError && error.code === code)) throw error;
  };
}

async function createAfresh(site: OperatorSite, { id, publicKey }: Passkey): Promise<void> {
  await request(site, `/v1/admin/accounts/${OPERATOR.id}`, { method: "DELETE" }).catch(unless("not_found"));
  const passkeys = [{ id, name: "npm start", publicKey, counter: 0, createdAtMs: Date.now(), lastUsedAtMs: null }];
  const body = JSON.stringify({ ...OPERATOR, emailVerified: true, roles: [site.role], secondFactors: { passkeys } });
  type Report = Routes["post"]["/v1/admin/accounts/import"]["answer"];
  const { rejected } = await requestJson<Report>(site, "/v1/admin/accounts/import", { method: "POST", body });
  if (rejected[0]) throw new CliError(`${OPERATOR.email} could not be created. ${rejected[0].reason}`);
}

/** Undefined if the passkey opens no account with the role. */
async function signIn(site: OperatorSite, { id, privateKey }: Passkey, cookie: string): Promise<string[] | undefined> {
  const [asVisitor, { origin }] = [{ url: site.url, token: undefined }, site];
  const init = { method: "POST", headers: { "Content-Type": "application/json", Origin: origin, Cookie: cookie } };
  type Options = { challenge: string; options: { challenge: string; rpId: string } };
  const { challenge, options } = await requestJson<Options>(asVisitor, "/v1/auth/passkeys/sign-in-options", init);

  const clientData = Buffer.from(JSON.stringify({ type: "webauthn.get", challenge: options.challenge, origin }));
  const authenticatorData = Buffer.concat([sha256(options.rpId), FLAGS_AND_COUNTER]);
  const response = {
    clientDataJSON: clientData.toString("base64url"),
    authenticatorData: authenticatorData.toString("base64url"),
    signature: sign(null, Buffer.concat([authenticatorData, sha256(clientData)]), privateKey).toString("base64url"),
    userHandle: sha256(OPERATOR.id).toString("base64url"),
  };
  const credential = { id, rawId: id, type: "public-key", clientExtensionResults: {}, response };
  const body = JSON.stringify({ challenge, credential });
  const answer = await request(asVisitor, "/v1/auth/passkeys/sign-in", { ...init, body }).catch(
    unless("invalid_credentials"),
  );
  const signedIn = (await answer?.json()) as { account: { roles: string[] } } | undefined;
  return signedIn?.account.roles.includes(site.role) ? answer?.headers.getSetCookie() : undefined;
}

/**
 * Returns the `Set-Cookie` lines of a fresh sign-in. `cookie` is what the browser holds now.
 * The account is made on first use, and again if it has lost its passkey or its role.
 */
export async function signInAsOperator(site: OperatorSite, cookie = ""): Promise<string[]> {
  const passkey = passkeyOf(site);
  const cookies = await signIn(site, passkey, cookie);
  if (cookies) return cookies;
  await createAfresh(site, passkey);
  const second = await signIn(site, passkey, cookie);
  if (second) return second;
  throw new CliError(`${OPERATOR.email} was created, and its passkey was refused.`);
}
