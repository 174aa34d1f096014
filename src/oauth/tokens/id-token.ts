/** What a client learns of a person: in an ID token, and from userinfo. */
import { siteSettings } from "../../config.ts";
import { toBase64Url } from "../../crypto/encoding.ts";
import { hashBytes } from "../../crypto/primitives.ts";
import { nowSeconds, type Services } from "../../services.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { MAX_TTL_SECONDS } from "../../tokens/signed.ts";
import { OAuthError } from "../errors.ts";
import { signWithRsa } from "./keys.ts";
import { readRsaToken } from "./signature.ts";

const ID_TOKEN_SECONDS = 300;

/** How and when the person signed in. */
export interface SignInFacts {
  auth_time: number;
  amr?: string[];
  /** From `sessionTag`. */
  sid: string;
}

export interface IdTokenHint {
  sub: string;
  aud: string;
  sid: string;
}

/** Names a session to one client, which learns nothing that it could compare with another's. */
export async function sessionTag(sessionId: string, clientId: string): Promise<string> {
  return toBase64Url((await hashBytes("SHA-256", `${sessionId} ${clientId}`)).subarray(0, 16));
}

export function personClaims(account: AccountRecord, scopes: string[]): Record<string, unknown> {
  return {
    sub: account.id,
    ...(scopes.includes("profile") && account.name !== null && { name: account.name }),
    ...(scopes.includes("email") && { email: account.email, email_verified: account.emailVerified }),
    ...(scopes.includes("roles") && { roles: account.roles }),
  };
}

/** The person's claims are in it too, since some clients never call userinfo. */
export function signIdToken(
  services: Services,
  account: AccountRecord,
  { clientId, scopes, nonce, signIn }: { clientId: string; scopes: string[]; nonce?: string; signIn: SignInFacts },
): Promise<string> {
  const [iss, iat] = [siteSettings(services.env).publicUrl, nowSeconds(services)];
  const claims = { iss, aud: clientId, iat, exp: iat + ID_TOKEN_SECONDS, nonce, ...signIn };
  return signWithRsa(services.env, "JWT", { ...personClaims(account, scopes), ...claims });
}

/** An ID token that comes back as a hint has usually expired, and opens nothing. */
export async function readIdTokenHint(services: Services, token: string, clientId?: string): Promise<IdTokenHint> {
  const read = await readRsaToken<IdTokenHint>(services, "JWT", token, MAX_TTL_SECONDS);
  if (read.valid && read.payload.aud === (clientId ?? read.payload.aud)) return read.payload;
  throw new OAuthError("invalid_request", "id_token_hint is not an ID token that was issued here to this client.");
}
