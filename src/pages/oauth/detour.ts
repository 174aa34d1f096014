/** The way from an authorization request to the sign-in pages and back. Nothing is stored. */
import type { Owner } from "../../accounts/standing.ts";
import { siteSettings } from "../../config.ts";
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { type CookieType, clearCookie, cookiesLike, readCookie, writeCookie } from "../../http/cookies.ts";
import { servicesFor } from "../../http/request-services.ts";
import { digestOf } from "../../oauth/clients/client.ts";
import { nowSeconds } from "../../services.ts";
import { tagFor, tagIn } from "../frame/kept.ts";
import { type Page, urlOf } from "../frame/page.ts";

export const AUTHORIZE = "/oauth/authorize";
export const RESUME = "/oauth/resume";
const PURPOSE = "oauth-detour.v1";
/** As long as the link that confirms a new account's address. */
const DETOUR_SECONDS = 86_400;
/** The way back stays in the browser's history, where it must not stand in for a sign-in for ever. */
const JUST_SIGNED_IN_SECONDS = 600;
/** The parameter that says when, and from which session, the person was sent to sign in. */
const ASKED = "edgeseal_asked";
/** A longer `next` would not fit a mailed link. */
const MAX_NEXT_LENGTH = 700;
const PIECE_LENGTH = 3800;
/** Proxies and servers on the same host start to refuse cookies at about 16 KiB. */
const MAX_PARKED_LENGTH = 12_000;
const PARKED: CookieType = { name: "oauth_" };

type Asked = [atSeconds: number, sessionId: string | null];

export function unmarked(parameters: URLSearchParams): URLSearchParams {
  return new URLSearchParams([...parameters].filter(([name]) => name !== ASKED));
}

/** Whether this session is recent, and began after the person was sent to sign in for this request. */
export async function hasJustSignedIn({ c }: Page, parameters: URLSearchParams, { session }: Owner): Promise<boolean> {
  const context = await digestOf(String(unmarked(parameters)));
  const opened = await unsealFor(servicesFor(c), PURPOSE, parameters.get(ASKED) ?? "", { context });
  if (!opened.valid) return false;
  const [atSeconds, sessionId] = opened.data as Asked;
  const isRecent = nowSeconds(servicesFor(c)) - session.auth_time < JUST_SIGNED_IN_SECONDS;
  return isRecent && session.auth_time >= atSeconds && session.sid !== sessionId;
}

export async function marked({ c }: Page, parameters: URLSearchParams, owner?: Owner): Promise<URLSearchParams> {
  const [services, plain] = [servicesFor(c), unmarked(parameters)];
  const asked: Asked = [nowSeconds(services), owner?.session.sid ?? null];
  plain.set(
    ASKED,
    await sealFor(services, PURPOSE, asked, { context: await digestOf(String(plain)), ttl: DETOUR_SECONDS }),
  );
  return plain;
}

/** Browsers send the oldest cookies first, and those make room. */
function makeRoom({ c }: Page, tag: string, length: number): void {
  const others = cookiesLike(c, PARKED).filter(({ name }) => !name.startsWith(PARKED.name + tag));
  let held = length;
  for (const cookie of others.toReversed()) {
    held += cookie.name.length + (readCookie(c, cookie)?.length ?? 0);
    if (held > MAX_PARKED_LENGTH) clearCookie(c, cookie);
  }
}

/** The `next` that leads back to a request. A long request waits in cookies, and so only in this browser. */
export async function nextFor(page: Page, parameters: URLSearchParams): Promise<string> {
  const query = String(parameters);
  const direct = `${siteSettings(page.env).publicUrl}${AUTHORIZE}?${query}`;
  if (direct.length <= MAX_NEXT_LENGTH) return direct;

  const tag = await tagFor(query);
  const sealed = await sealFor(servicesFor(page.c), PURPOSE, query, { context: tag, ttl: DETOUR_SECONDS });
  makeRoom(page, tag, sealed.length);
  for (let start = 0; start < sealed.length; start += PIECE_LENGTH) {
    const name = `${PARKED.name}${tag}_${start / PIECE_LENGTH}`;
    writeCookie(page.c, { name }, sealed.slice(start, start + PIECE_LENGTH), DETOUR_SECONDS);
  }
  return urlOf(page, RESUME, { request: tag });
}

/** The query of the request that this browser parked. Its cookies stay, since two tabs may come back to it. */
export async function parkedQuery(page: Page): Promise<string | undefined> {
  const tag = tagIn(page, "request") ?? "none";
  const pieces = cookiesLike(page.c, { name: `${PARKED.name}${tag}_` }).sort((a, b) => (a.name < b.name ? -1 : 1));
  const sealed = pieces.map((cookie) => readCookie(page.c, cookie)).join("");
  const opened = await unsealFor(servicesFor(page.c), PURPOSE, sealed, { context: tag });
  return opened.valid ? (opened.data as string) : undefined;
}
