/** The RSA keys of `OAUTH_RSA_KEYS`. The first signs ID tokens and access tokens, and all are published. */
import { calculateJwkThumbprint } from "jose/jwk/thumbprint";
import { CompactSign } from "jose/jws/compact/sign";
import { readList } from "../../config.ts";
import { fromBase64, utf8 } from "../../crypto/encoding.ts";
import { misconfigured } from "../../errors.ts";
import type { Env } from "../../services.ts";

export const RSA_KEYS = "OAUTH_RSA_KEYS";
export const KEYS_PATH = "/oauth/jwks";
const RS256 = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
const MIN_BITS = 2048;
const HOW_TO_MAKE = "Make one with: npx edgeseal keys new --rsa";

export interface RsaKey {
  privateKey: CryptoKey;
  publicKey: CryptoKey;
  /** `kid` is its thumbprint (RFC 7638). */
  jwk: { kty: "RSA"; alg: "RS256"; use: "sig"; kid: string; n: string; e: string };
}

async function importRsaKey(text: string, index: number): Promise<RsaKey> {
  const fault = (what: string): Error => misconfigured(RSA_KEYS, `entry ${index + 1} ${what}. ${HOW_TO_MAKE}`);
  const bytes = fromBase64(text) ?? new Uint8Array();
  const privateKey = await crypto.subtle.importKey("pkcs8", bytes, RS256, true, ["sign"]).catch(() => {
    throw fault("is not a PKCS #8 RSA key in base64, on one line with no PEM header");
  });
  if ((privateKey.algorithm as CryptoKeyRsaKeyAlgorithm).modulusLength < MIN_BITS) {
    throw fault(`has fewer than ${MIN_BITS} bits`);
  }
  const { n, e } = (await crypto.subtle.exportKey("jwk", privateKey)) as { n: string; e: string };
  const numbers = { kty: "RSA", n, e } as const;
  return {
    privateKey,
    publicKey: await crypto.subtle.importKey("jwk", numbers, RS256, false, ["verify"]),
    jwk: { ...numbers, alg: "RS256", use: "sig", kid: await calculateJwkThumbprint(numbers) },
  };
}

// Holds resolved values only, as the keyring's does.
const loaded = new WeakMap<Env, [RsaKey, ...RsaKey[]]>();

export async function loadRsaKeys(env: Env): Promise<[newest: RsaKey, ...older: RsaKey[]]> {
  const known = loaded.get(env);
  if (known) return known;
  const [newest, ...older] = await Promise.all(readList(env, RSA_KEYS).map(importRsaKey));
  if (!newest) throw misconfigured(RSA_KEYS, `is not set. It is a secret that lists RSA keys. ${HOW_TO_MAKE}`);
  loaded.set(env, [newest, ...older]);
  return [newest, ...older];
}

export async function signWithRsa(env: Env, typ: "JWT" | "at+jwt", claims: object): Promise<string> {
  const [{ privateKey, jwk }] = await loadRsaKeys(env);
  return new CompactSign(utf8(JSON.stringify(claims)))
    .setProtectedHeader({ alg: "RS256", typ, kid: jwk.kid })
    .sign(privateKey);
}
