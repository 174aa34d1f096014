import type { Context } from "hono";
import { EdgesealError } from "../errors.ts";
import { nowSeconds } from "../services.ts";
import { extendSession, type IssuedSession, type OpenSession, openSession } from "../tokens/session.ts";
import type { TokenReason } from "../tokens/signed.ts";
import { bearerToken } from "./bearer.ts";
import { type CookieType, readCookies, writeCookie } from "./cookies.ts";
import { servicesFor } from "./request-services.ts";

export const SESSION_COOKIE: CookieType = { name: "session", shared: true };
/** A cookie is signed again once it is this old, or has used a quarter of a shorter idle limit. */
const SLIDE_AFTER_SECONDS = 3600;
/** How many cookies of the session's name are tried. */
const MAX_SESSION_COOKIES = 5;

export interface RequestSession extends OpenSession {
  transport: "cookie" | "bearer";
}

export type SessionLookup =
  ({ valid: true } & RequestSession) | { valid: false; reason: TokenReason | "missing"; token?: string };

export function writeSessionCookie(c: Context, { token, expiresAt }: IssuedSession, keep: boolean): void {
  const leftSeconds = expiresAt.getTime() / 1000 - nowSeconds(servicesFor(c));
  writeCookie(c, SESSION_COOKIE, token, keep ? leftSeconds : undefined);
}

/** The request's session, from its bearer token or else its cookie. It throws, and signs nobody out, when KV is down. */
async function findSession(c: Context, readsKeys?: boolean): Promise<SessionLookup> {
  const bearer = bearerToken(c);
  let refusal: SessionLookup = { valid: false, reason: "missing" };
  for (const token of bearer ? [bearer] : readCookies(c, SESSION_COOKIE, MAX_SESSION_COOKIES)) {
    const open = await openSession(servicesFor(c), token, readsKeys);
    if (open.valid)
      return { valid: true, payload: open.payload, key: open.key, transport: bearer ? "bearer" : "cookie" };
    // Another site's cookie is merely invalid, so what is wrong with our own says more.
    if (refusal.reason === "missing" || open.reason !== "invalid") refusal = { ...open, token };
  }
  return refusal;
}

export function notSignedIn(reason: string): EdgesealError {
  return new EdgesealError("unauthenticated", "Sign in, and send the session as a cookie or a bearer token.", {
    reason,
  });
}

/** With `readsKeys` the journal does not answer for the session. */
export async function demandSession(c: Context, readsKeys?: boolean): Promise<RequestSession> {
  const found = await findSession(c, readsKeys);
  if (!found.valid) throw notSignedIn(found.reason);
  return found;
}

/** Renews a cookie that is in use. Returns the new token, if one was due. */
export async function slideCookie(c: Context, session: RequestSession): Promise<IssuedSession | undefined> {
  const services = servicesFor(c);
  const { iat, idle, keep } = session.payload;
  const due = nowSeconds(services) - iat >= Math.min(SLIDE_AFTER_SECONDS, idle / 4);
  if (session.transport !== "cookie" || !due) return undefined;
  const renewed = await extendSession(services, session);
  writeSessionCookie(c, renewed, keep === true);
  return renewed;
}

const lookups = new WeakMap<Context, SessionLookup>();

/** `findSession`, done once however many middleware ask. */
export async function sessionOf(c: Context): Promise<SessionLookup> {
  const found = lookups.get(c) ?? (await findSession(c));
  lookups.set(c, found);
  return found;
}
