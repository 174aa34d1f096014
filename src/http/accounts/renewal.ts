import type { Context } from "hono";
import { renewWithFreshClaims } from "../../accounts/sessions/renewal.ts";
import { ownerOf } from "../../accounts/standing.ts";
import { hasAccounts } from "../../store/database.ts";
import { extendSession, type IssuedSession, type SessionPayload } from "../../tokens/session.ts";
import { bearerToken } from "../bearer.ts";
import { demandSession, writeSessionCookie } from "../current-session.ts";
import { servicesFor } from "../request-services.ts";
import { visitorAccounts } from "./services.ts";

export interface Renewal {
  expiresAt: Date;
  token?: string;
}

/** The new token travels as the old one did, so no script gets to read a cookie's session. */
export function handOverRenewal(c: Context, { keep }: SessionPayload, renewed: IssuedSession): Renewal {
  const { token, expiresAt } = renewed;
  if (bearerToken(c)) return { expiresAt, token };
  writeSessionCookie(c, renewed, keep === true);
  return { expiresAt };
}

/** A session from a sign-in is checked against its account too. One that a backend issued needs no database. */
export async function renewVisitor(c: Context): Promise<Renewal> {
  const session = await demandSession(c, true);
  const { payload } = session;
  if (!payload.amr || !hasAccounts(servicesFor(c).env)) {
    return handOverRenewal(c, payload, await extendSession(servicesFor(c), session));
  }
  const services = visitorAccounts(c);
  return handOverRenewal(c, payload, await renewWithFreshClaims(services, await ownerOf(services, payload)));
}
