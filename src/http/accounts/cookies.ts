import type { Context } from "hono";
import { VERIFY_LINK } from "../../accounts/flows/sign-up.ts";
import { DEVICE_TTL_SECONDS, type DeviceToken } from "../../accounts/guards/known-device.ts";
import type { SignedIn } from "../../accounts/sessions/sessions.ts";
import { type CookieType, clearCookie, cookiesLike, limitCookies, writeCookie } from "../cookies.ts";
import { writeSessionCookie } from "../current-session.ts";

export const SIGN_UP_COOKIE: CookieType = { name: "sign_up" };
/** On a shared computer they would pile up, until the site's other servers refused the Cookie header as too long. */
const MAX_DEVICE_COOKIES = 5;

export function deviceCookie(tag: string): CookieType {
  return { name: `device_${tag}` };
}

/** The pages keep opened links, requests for mail and unfinished sign-ins. The next person at this computer must not find them. */
export function clearMailCookies(c: Context): void {
  for (const name of ["link_", "sent_", "flow_", "newcomer_", "mfa_setup"])
    for (const cookie of cookiesLike(c, { name })) clearCookie(c, cookie);
}

export function writeDeviceCookie(c: Context, { tag, token }: DeviceToken): void {
  const own = deviceCookie(tag);
  writeCookie(c, own, token, DEVICE_TTL_SECONDS);
  limitCookies(c, deviceCookie(""), own, MAX_DEVICE_COOKIES);
}

export function writeSignUpCookie(c: Context, browser: string): void {
  writeCookie(c, SIGN_UP_COOKIE, browser, VERIFY_LINK.ttlSeconds);
}

export function writeSignInCookies(c: Context, { session, remember, device }: SignedIn): void {
  writeSessionCookie(c, session, remember);
  writeDeviceCookie(c, device);
}
