/** Checking what the RSA keys signed. A Worker that does not have them fetches their public halves. */
import { JOSEError, JWKSMultipleMatchingKeys, JWKSNoMatchingKey, JWTExpired } from "jose/errors";
import { createRemoteJWKSet } from "jose/jwks/remote";
import { type JWTVerifyGetKey, jwtVerify } from "jose/jwt/verify";
import { defineSettings, readText, siteSettings } from "../../config.ts";
import { fromBase64Url } from "../../crypto/encoding.ts";
import { unavailable } from "../../errors.ts";
import type { Env, Services } from "../../services.ts";
import type { TokenCheck } from "../../tokens/signed.ts";
import { KEYS_PATH, loadRsaKeys, RSA_KEYS } from "./keys.ts";

const MAX_LENGTH = 16 * 1024;
const SHAPE = /^[\w-]+\.[\w-]+\.([\w-]+)$/;
const KEEP_FETCHED_KEYS_MS = 300_000;

function ownKeys(env: Env): JWTVerifyGetKey {
  return async ({ kid }) => {
    const key = (await loadRsaKeys(env)).find(({ jwk }) => jwk.kid === kid);
    if (!key) throw new JWKSNoMatchingKey();
    return key.publicKey;
  };
}

function fetchedKeys(env: Env): JWTVerifyGetKey {
  const url = new URL(siteSettings(env).publicUrl + KEYS_PATH);
  const keys = createRemoteJWKSet(url, { cacheMaxAge: KEEP_FETCHED_KEYS_MS });
  return (header, token) =>
    keys(header, token).catch((error: unknown) => {
      if (error instanceof JWKSNoMatchingKey || error instanceof JWKSMultipleMatchingKeys) throw error;
      throw unavailable(`The keys that verify tokens could not be fetched from ${url}.`);
    });
}

const keysFor = defineSettings((env) => (readText(env, RSA_KEYS) ? ownKeys(env) : fetchedKeys(env)));

/** `typ` keeps ID tokens and access tokens apart. The signature is checked before the expiry. */
export async function readRsaToken<Payload>(
  { env, clock }: Services,
  typ: "JWT" | "at+jwt",
  token: string,
  graceSeconds = 0,
): Promise<TokenCheck<{ payload: Payload }>> {
  const signature = token.length <= MAX_LENGTH && SHAPE.exec(token)?.[1];
  if (!signature || !fromBase64Url(signature)) return { valid: false, reason: "invalid" };
  try {
    const { payload } = await jwtVerify<Payload>(token, keysFor(env), {
      algorithms: ["RS256"],
      typ,
      issuer: siteSettings(env).publicUrl,
      requiredClaims: ["exp"],
      currentDate: new Date(clock.now()),
      clockTolerance: graceSeconds,
    });
    return { valid: true, payload };
  } catch (error) {
    if (!(error instanceof JOSEError)) throw error;
    return { valid: false, reason: error instanceof JWTExpired ? "expired" : "invalid" };
  }
}
