/** Tokens that travel in links: for one subject, optionally bound to state, and revocable by purpose. */
import { loadKeyring, type RootKey } from "../crypto/keyring.ts";
import { boundedJson } from "../crypto/limits.ts";
import { birthEpochs, isRevoked } from "../revocation/read.ts";
import { assertSubject, EVERYTHING, subjectScope } from "../revocation/scopes.ts";
import type { Services } from "../services.ts";
import { lifetime, MAX_TOKEN_LENGTH, readToken, signToken, type Timed, type TokenCheck } from "./signed.ts";
import { fingerprint, matchesState } from "./state.ts";

/** `kind` picks the signing key, and `purpose` the epoch. */
export interface LinkType {
  kind: string;
  purpose: string;
}

export interface LinkRequest<Data = unknown> {
  subject: string;
  /** Seconds until it expires. */
  ttl: number;
  /** Anything whose change should end the token. The token does not reveal it. */
  state?: string;
  /** Any JSON. It is signed and not encrypted. */
  data?: Data;
}

export interface IssuedToken {
  token: string;
  expiresAt: Date;
}

export interface LinkPayload<Data = unknown> extends Timed {
  sub: string;
  ep: number[];
  st?: string;
  data: Data;
  /** Where the person goes afterwards, for a kind whose `data` has no room for that. */
  next?: string;
}

export interface OpenLink<Data = unknown> {
  payload: LinkPayload<Data>;
  key: RootKey;
}

export function linkScopes({ purpose }: LinkType, subject: string): string[] {
  return [EVERYTHING, subjectScope(purpose, subject)];
}

export async function issueLink<Data>(
  services: Services,
  type: LinkType,
  request: LinkRequest<Data>,
  next?: string,
): Promise<IssuedToken> {
  const { subject: sub, data } = request;
  assertSubject(sub);
  if (data !== undefined) boundedJson("data", data, MAX_TOKEN_LENGTH);
  const times = lifetime(services, request.ttl);
  const st = await fingerprint((await loadKeyring(services.env)).newest, sub, request.state);
  const ep = await birthEpochs(services, linkScopes(type, sub));
  const token = await signToken(services, type.kind, { sub, ...times, ep, st, data, next });
  return { token, expiresAt: new Date(times.exp * 1000) };
}

/** Checks all but the state. Mail clients pad and wrap links, so white space is dropped first. */
export async function openLink<Data>(
  services: Services,
  type: LinkType,
  token: string,
): Promise<TokenCheck<OpenLink<Data>>> {
  const read = await readToken<LinkPayload<Data>>(services, type.kind, token.replace(/\s+/g, ""));
  if (!read.valid) return read;
  const revoked = await isRevoked(services, linkScopes(type, read.payload.sub), read.payload.ep);
  return revoked ? { valid: false, reason: "revoked" } : read;
}

export async function verifyLink(
  services: Services,
  type: LinkType,
  token: string,
  state: string | undefined,
): Promise<TokenCheck<OpenLink>> {
  const open = await openLink(services, type, token);
  if (!open.valid || (await matchesState(open.key, open.payload, state))) return open;
  return { valid: false, reason: "revoked" };
}
