/**
 * An OAuth access token is an RFC 9068 JWT. It carries the epochs of its grant, and is checked against KV as a session is.
 * It can never pass as a session, which is HS256, nor as one of `tokens/access.ts`, whose keys are published apart.
 */
import { defineSettings } from "../../config.ts";
import { BoundedMap } from "../../revocation/bounded-map.ts";
import { EVERYTHING, SESSIONS, sessionScope, subjectScope } from "../../revocation/scopes.ts";
import { type CheckedSession, isRevokedByJournal, isRevokedByKeys } from "../../revocation/sessions.ts";
import { nowSeconds, type Services } from "../../services.ts";
import { lacksRequiredFactor } from "../../tokens/session.ts";
import type { TokenCheck } from "../../tokens/signed.ts";
import { readRsaToken } from "./signature.ts";

export const ACCESS_TOKEN_SECONDS = 300;
export const USERINFO_PATH = "/oauth/userinfo";
/** The id of a client that an administrator made. */
export const STORED_CLIENT_ID = /^app_[0-9a-z]{26}$/;
const MAX_KNOWN_TOKENS = 2000;
const MAX_KNOWN_LENGTH = 2048;

/** What decides whether a grant and its tokens have been revoked. */
export interface Lineage {
  /** The grant's id. A token that a client got for itself is a grant of its own. */
  gid: string;
  sub: string;
  /** The epochs of the session that allowed it. */
  ep: readonly [everything: number, subject: number];
}

export interface AccessPayload extends Lineage {
  ver: 1;
  iss: string;
  aud: string | string[];
  client_id: string;
  scope: string;
  jti: string;
  iat: number;
  exp: number;
  /** When its epochs were last read from KV, as in a session. */
  rd?: number;
  auth_time?: number;
  amr?: string[];
  roles?: string[];
}

/** A grant and a stored client each end under a key like a session's, which the journal covers. */
export function revocableAs({ gid, sub, ep }: Lineage, clientId: string, readAt?: number): CheckedSession {
  const endings = [gid, ...(STORED_CLIENT_ID.test(clientId) ? [clientId] : [])].map(sessionScope);
  return { id: gid, scopes: [EVERYTHING, subjectScope(SESSIONS, sub), ...endings], births: ep, readAt };
}

interface Authentic {
  payload: AccessPayload;
  revocable: CheckedSession;
}

/** Tokens that this isolate has verified. It knows nothing of revocation. */
const knownIn = defineSettings(() => new BoundedMap<Authentic>(MAX_KNOWN_TOKENS));

/** Checks all but revocation and the audience. */
export async function readAccessToken(services: Services, token: string): Promise<TokenCheck<Authentic>> {
  const known = knownIn(services.env).get(token);
  if (known && nowSeconds(services) < known.payload.exp) return { valid: true, ...known };

  const read = await readRsaToken<AccessPayload>(services, "at+jwt", token);
  if (!read.valid) return read;
  const { payload } = read;
  const authentic = { payload, revocable: revocableAs(payload, payload.client_id, payload.rd) };
  // A token cut from a header would keep the whole header alive, so the map gets a copy.
  if (token.length <= MAX_KNOWN_LENGTH) knownIn(services.env).set(structuredClone(token), authentic);
  return { valid: true, ...authentic };
}

/** Checks all but the audience. The payload is shared between requests, so it must not be changed. */
export async function openAccessToken(
  services: Services,
  token: string,
): Promise<TokenCheck<{ payload: AccessPayload }>> {
  const read = await readAccessToken(services, token);
  if (!read.valid) return read;
  if (lacksRequiredFactor(services, read.payload.amr)) return { valid: false, reason: "revoked" };
  const revoked = isRevokedByJournal(services, read.revocable) ?? (await isRevokedByKeys(services, read.revocable));
  return revoked ? { valid: false, reason: "revoked" } : read;
}

export function scopesIn({ scope }: AccessPayload): string[] {
  return scope.split(" ").filter(Boolean);
}
