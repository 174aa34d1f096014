/** The session middleware as a plain function, for any framework. */
import { Context } from "hono";
import { privateCaching } from "../http/around.ts";
import { sessionOf, slideCookie } from "../http/current-session.ts";
import { attachServices } from "../http/request-services.ts";
import type { ServiceOptions } from "../services.ts";
import { describeSession, type Session } from "../tokens/session.ts";
import {
  assertOwnRequest,
  assertRole,
  assertUsable,
  changedTraits,
  type SessionRules,
  stepUp,
  weakSignIn,
} from "./session-rules.ts";

export interface GetSessionOptions extends SessionRules, ServiceOptions {
  /** Your response's headers. A renewed cookie is appended to them. Without them the cookie is not renewed. */
  headers?: Headers;
  /** The Worker's execution context. With `REVOCATION_JOURNAL`, the journal is read in it. */
  ctx?: { waitUntil(work: Promise<unknown>): void };
}

/**
 * The request's session, from its bearer token or cookie, or null if it has no live one. It throws an `EdgesealError`
 * where the middleware would answer 403 or 503: for another site's request, for a rule in `options`, and when KV is down.
 *
 * @example const session = await getSession(request, env, { headers });
 */
export async function getSession<Claims extends object = Session["claims"]>(
  request: Request,
  env: object,
  options: GetSessionOptions = {},
): Promise<Session<NoInfer<Claims>> | null> {
  assertUsable(options);
  // Services are kept on the request, and a Hono app around this call has its own there.
  const c = new Context(new Request(request.url, { method: request.method, headers: request.headers }), { env });
  attachServices(c, options, options.ctx);
  const found = await sessionOf(c);
  if (!found.valid) return null;

  assertOwnRequest(c, found);
  if ((await changedTraits(c, found, options)).length > 0) throw stepUp("client_changed");
  assertRole(found, options);
  const weakness = weakSignIn(c, found, options);
  if (weakness) throw stepUp(weakness);

  const { headers } = options;
  if (headers && (await slideCookie(c, found))) {
    for (const cookie of c.res.headers.getSetCookie()) headers.append("Set-Cookie", cookie);
    headers.set("Cache-Control", privateCaching(headers));
  }
  return describeSession(found.payload);
}
