import { createHash, createPrivateKey, generateKeyPairSync, hkdfSync, type KeyObject, randomBytes } from "node:crypto";
import { readList, readText } from "../../config.ts";

const SECRET_BYTES = 32;
const KEY_ID_BYTES = 6;
const RSA_BITS = 2048;
export const RSA_KEYS = "OAUTH_RSA_KEYS";

export function newRootKey(): string {
  const key = randomBytes(SECRET_BYTES).toString("base64url");
  // An id is typed after an option, where a leading dash would read as another option.
  return keyId(key).startsWith("-") ? newRootKey() : key;
}

export function newServiceToken(): string {
  return randomBytes(SECRET_BYTES).toString("hex");
}

export function newRsaKey(): string {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: RSA_BITS });
  const key = privateKey.export({ type: "pkcs8", format: "der" }).toString("base64");
  return rsaKeyId(key).startsWith("-") ? newRsaKey() : key;
}

function rsaKeyIn(text: string): KeyObject | undefined {
  try {
    const key = createPrivateKey({ key: Buffer.from(text, "base64"), type: "pkcs8", format: "der" });
    return key.asymmetricKeyType === "rsa" && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= RSA_BITS
      ? key
      : undefined;
  } catch {
    return undefined;
  }
}

/** The `kid` that the Worker publishes for it (RFC 7638). */
export function rsaKeyId(text: string): string {
  const { e, n } = rsaKeyIn(text)?.export({ format: "jwk" }) ?? {};
  return createHash("sha256")
    .update(JSON.stringify({ e, kty: "RSA", n }))
    .digest("base64url");
}

export function needsRsaKeys(vars: Record<string, unknown>): boolean {
  return readText(vars, "OAUTH_PROVIDER")?.toLowerCase() === "true";
}

/** What is wrong with a list of keys or service tokens, without quoting it. */
export function secretFault(vars: Record<string, unknown>, name: string): string | undefined {
  const entries = readList(vars, name);
  if (entries.length === 0) return `${name} is empty. Remove its line, and a new one is made.`;
  if (name === RSA_KEYS) {
    const bad = entries.findIndex((entry) => !rsaKeyIn(entry));
    return bad < 0
      ? undefined
      : `${name} entry ${bad + 1} is not a PKCS #8 RSA key of ${RSA_BITS} bits or more in base64.`;
  }
  const encoding = name === "EDGESEAL_KEYS" ? "base64" : "utf8";
  const short = entries.findIndex((entry) => Buffer.from(entry, encoding).length < SECRET_BYTES);
  return short < 0 ? undefined : `${name} entry ${short + 1} has under ${SECRET_BYTES} bytes.`;
}

/** The id that the Worker's keyring gives a root key. That module needs calls that Node lacks. */
export function keyId(key: string): string {
  const id = hkdfSync("sha256", Buffer.from(key, "base64"), "", "edgeseal.v1.key-id", KEY_ID_BYTES);
  return Buffer.from(id).toString("base64url");
}
