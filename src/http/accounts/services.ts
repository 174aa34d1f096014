/** What the account flows are told of a request. */
import type { Context, MiddlewareHandler } from "hono";
import { type AccountOptions, type AccountServices, accountServices } from "../../accounts/services.ts";
import { type Owner, ownerOf } from "../../accounts/standing.ts";
import { loadLanguage } from "../../text/translator.ts";
import { bearerToken } from "../bearer.ts";
import { readCookie } from "../cookies.ts";
import { demandSession, sessionOf, slideCookie } from "../current-session.ts";
import { servicesFor } from "../request-services.ts";
import { changesNothing, isFromAllowedOrigin } from "../same-origin.ts";
import { browserName } from "../visitor/browser-name.ts";
import { clientNetwork, FORWARDED_IP } from "../visitor/client-address.ts";
import { clientFingerprint } from "../visitor/client-fingerprint.ts";
import { readForwardedAddress } from "../visitor/forwarded-address.ts";
import { wantedLanguages } from "../visitor/wanted-languages.ts";
import { deviceCookie } from "./cookies.ts";

const OPTIONS = "edgesealOptions";

export function withAccountOptions(options: AccountOptions): MiddlewareHandler {
  return async (c, next) => {
    c.set(OPTIONS, options);
    await loadLanguage(wantedLanguages(c), options.catalogues);
    await readForwardedAddress(c);
    return next();
  };
}

export function accountOptions(c: Context): AccountOptions {
  return c.get(OPTIONS);
}

/** For a backend's request, whose browser and place say nothing about the account's owner. */
export function backendAccounts(c: Context): AccountServices {
  return accountServices(servicesFor(c), accountOptions(c));
}

/** `deviceToken` is the known-device token of an app, which has no cookie to keep it in. */
export function visitorAccounts(c: Context, deviceToken?: string): AccountServices {
  // Cloudflare knows where a forwarding server is, and not where its visitor is.
  const { city, country } = (c.get(FORWARDED_IP) ? undefined : c.req.raw.cf) ?? {};
  return accountServices(servicesFor(c), accountOptions(c), {
    network: clientNetwork(c, 32, 64),
    browser: browserName(c.req.header("User-Agent")),
    place: [city, country].filter(Boolean).join(", ") || undefined,
    languages: wantedLanguages(c),
    borrowsCookie: () => isFromAllowedOrigin(c) && !bearerToken(c),
    fingerprints: () => clientFingerprint(c),
    deviceToken: (tag) => deviceToken ?? readCookie(c, deviceCookie(tag)),
    async session() {
      const found = await sessionOf(c);
      return found.valid ? found.payload : undefined;
    },
  });
}

/** Whom a request acts for. That comes from its session and from nothing else in it. */
export async function signedInAs(c: Context): Promise<[AccountServices, Owner]> {
  const services = visitorAccounts(c);
  const session = await demandSession(c);
  const owner = await ownerOf(services, session.payload);
  // A change may set or clear the cookie itself.
  if (changesNothing(c)) await slideCookie(c, session);
  return [services, owner];
}
