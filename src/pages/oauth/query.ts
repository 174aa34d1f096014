/** The parameters of a request that a client sent a browser with. */
import type { Context } from "hono";
import { siteSettings } from "../../config.ts";
import { readParameters } from "../../http/body/parameters.ts";
import { servicesFor } from "../../http/request-services.ts";
import { OAuthError } from "../../oauth/errors.ts";
import type { Page } from "../frame/page.ts";
import { unmarked } from "./detour.ts";

/** Inside a form's address it is encoded again, and still fits Cloudflare's 16 KB for a URL. */
const MAX_QUERY_LENGTH = 8000;
/** With the mark that it may get on its way to sign in. */
const MAX_MARKED_LENGTH = MAX_QUERY_LENGTH + 300;

function bounded(query: string): URLSearchParams {
  const parameters = new URLSearchParams(query);
  const fits = Math.max(query.length, String(parameters).length) <= MAX_MARKED_LENGTH;
  if (fits && String(unmarked(parameters)).length <= MAX_QUERY_LENGTH) return parameters;
  throw new OAuthError("invalid_request", `The request may have at most ${MAX_QUERY_LENGTH} characters.`);
}

/** These pages lead only to the client, so they pass no `next` on. */
export function sentParameters(page: Page): URLSearchParams {
  page.next = undefined;
  return bounded(new URL(page.c.req.url).search);
}

/** Those that one of our own forms or links carries. */
export function carriedParameters(page: Page): URLSearchParams {
  page.next = undefined;
  return bounded(page.c.req.query("request") ?? "");
}

/** A POST from another site brings no cookie, so it is asked again as a GET. That refuses one which is too long. */
export function againAsGet(path: string): (c: Context) => Promise<Response> {
  return async (c) => {
    const query = String(await readParameters(c.req.raw)).slice(0, MAX_MARKED_LENGTH + 1);
    return c.redirect(`${siteSettings(servicesFor(c).env).publicUrl}${path}?${query}`, 303);
  };
}
