/** What `requireSession()` and `getSession()` can ask of a live session. */
import type { Context } from "hono";
import { EdgesealError, misconfigured } from "../errors.ts";
import type { RequestSession } from "../http/current-session.ts";
import { servicesFor } from "../http/request-services.ts";
import { assertNotForeign, assertSameOrigin } from "../http/same-origin.ts";
import { type ClientTrait, clientChanged } from "../http/visitor/client-fingerprint.ts";
import { nowSeconds } from "../services.ts";

const STEP_UP_ADVICE = {
  client_changed: "This session began in another browser or network. Sign in again.",
  second_factor: "This needs a second factor. Sign in with one, or add one to your account first.",
  stale: "This needs a recent sign-in. Sign in again.",
};

export interface SessionRules {
  /** What must be as it was at sign-in. A session that a backend issued records neither, and passes. */
  bindTo?: ClientTrait[];
  /** A role in `claims.roles`. Of several, one is enough. */
  role?: string | string[];
  /** The most seconds that may have passed since the sign-in. */
  signedInWithin?: number;
  /** The sign-in used two factors, or a passkey that verified its user. */
  secondFactor?: boolean;
}

export function assertUsable({
  bindTo = [],
  onSuspect,
  signedInWithin = 1,
}: SessionRules & { onSuspect?: unknown }): void {
  if (!(Number.isInteger(signedInWithin) && signedInWithin > 0)) {
    throw misconfigured("signedInWithin", "must be a whole number of seconds, 1 or more.");
  }
  if (bindTo.some((trait) => trait !== "browser" && trait !== "network") || (onSuspect && bindTo.length === 0)) {
    throw misconfigured("bindTo", 'must list "browser", "network" or both.');
  }
}

/** A browser attaches the cookie whoever asks, also to the GET that opens a WebSocket. */
export function assertOwnRequest(c: Context, { transport }: RequestSession): void {
  if (transport !== "cookie") return;
  assertSameOrigin(c);
  if (c.req.header("Upgrade")) assertNotForeign(c);
}

/** Which of `bindTo` differ from the sign-in. A change is logged. */
export async function changedTraits(
  c: Context,
  { payload }: RequestSession,
  { bindTo = [] }: SessionRules,
): Promise<ClientTrait[]> {
  const changed: ClientTrait[] = [];
  for (const trait of bindTo) {
    const recorded = payload.client?.[trait === "browser" ? 0 : 1];
    if (recorded && (await clientChanged(c, trait, recorded))) changed.push(trait);
  }
  if (changed.length > 0) {
    servicesFor(c).log("session.suspect", { subject: payload.sub, sessionId: payload.sid, changed: changed.join() });
  }
  return changed;
}

export function assertRole({ payload }: RequestSession, { role }: SessionRules): void {
  const held = payload.claims?.roles;
  if (role === undefined || (Array.isArray(held) && [role].flat().some((one) => held.includes(one)))) return;
  throw new EdgesealError("forbidden", "Your account lacks the role that this needs.", { reason: "role" });
}

export function secondsSinceSignIn(c: Context, { payload }: RequestSession): number {
  return nowSeconds(servicesFor(c)) - payload.auth_time;
}

/** Why the person has to sign in again, if they do. */
export function weakSignIn(
  c: Context,
  session: RequestSession,
  { secondFactor, signedInWithin = Number.POSITIVE_INFINITY }: SessionRules,
): "second_factor" | "stale" | undefined {
  if (secondFactor && !session.payload.amr?.includes("mfa")) return "second_factor";
  return secondsSinceSignIn(c, session) > signedInWithin ? "stale" : undefined;
}

export function stepUp(reason: keyof typeof STEP_UP_ADVICE): EdgesealError {
  return new EdgesealError("reauthentication_required", STEP_UP_ADVICE[reason], { reason });
}
