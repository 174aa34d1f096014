import type { Context } from "hono";
import { siteSettings } from "../config.ts";
import { EdgesealError } from "../errors.ts";
import { bearerToken } from "./bearer.ts";
import { readCookies } from "./cookies.ts";
import { SESSION_COOKIE } from "./current-session.ts";
import { servicesFor } from "./request-services.ts";

export function changesNothing(c: Context): boolean {
  return ["GET", "HEAD", "OPTIONS"].includes(c.req.method);
}

/** Where the browser says that a request comes from. A sibling subdomain is foreign unless it is allowed by name. */
function requestSource(c: Context): "ours" | "foreign" | "unstated" {
  const { origin: ours, callerOrigins } = siteSettings(servicesFor(c).env);
  const origin = c.req.header("Origin");
  const site = c.req.header("Sec-Fetch-Site");
  if (origin && callerOrigins.includes(origin)) return "ours";
  if (site && site !== "same-origin" && site !== "none") return "foreign";
  // Our own page sends "null" under a strict referrer policy, and so does a sandboxed frame of another site.
  if (origin === "null") return site === "same-origin" ? "ours" : "foreign";
  if (origin) return origin === ours || origin === new URL(c.req.url).origin ? "ours" : "foreign";
  return site ? "ours" : "unstated";
}

function crossSite(c: Context, detail: string): EdgesealError {
  servicesFor(c).log("cross_site.refused");
  return new EdgesealError("forbidden", detail, { reason: "cross_site" });
}

export function assertNotForeign(c: Context): void {
  if (requestSource(c) !== "foreign") return;
  throw crossSite(c, "This request comes from another site. If that site is yours, add it to ALLOWED_ORIGINS.");
}

/** Whether it comes from one of the app's other origins, whose scripts may use the cookie and read the answer. */
export function isFromAllowedOrigin(c: Context): boolean {
  const { origin: ours, callerOrigins } = siteSettings(servicesFor(c).env);
  const named = c.req.header("Origin");
  // This Worker may answer on that origin too, and a page there need not name itself to its own host.
  const origin = named && named !== "null" ? named : new URL(c.req.url).origin;
  return origin !== ours && callerOrigins.includes(origin);
}

/** For a page that a flaw in an allowed origin must not reach. */
export function assertNotFromAllowedOrigin(c: Context): void {
  if (isFromAllowedOrigin(c)) throw crossSite(c, "This page answers no other origin.");
}

/** Refuses a change that another site asked for, and one that rides on the cookie without saying where it is from. */
export function assertSameOrigin(c: Context): void {
  if (changesNothing(c)) return;
  assertNotForeign(c);
  if (requestSource(c) === "unstated" && !bearerToken(c) && readCookies(c, SESSION_COOKIE, 1).length > 0) {
    throw crossSite(c, "A request with the session cookie needs an Origin header. Programs can use a bearer token.");
  }
}
