import type { Context, MiddlewareHandler } from "hono";
import { routePath } from "hono/route";
import { siteSettings } from "../config.ts";
import { misconfigured } from "../errors.ts";
import { ANY_ORIGIN, answerAnyPreflight } from "../http/any-origin.ts";
import { around } from "../http/around.ts";
import { bearerToken } from "../http/bearer.ts";
import { servicesFor } from "../http/request-services.ts";
import { findResource, resourceKey, resourceMetadata, resourceMetadataPath, SCOPE_SHAPE } from "../oauth/resources.ts";
import { type AccessPayload, openAccessToken, scopesIn } from "../oauth/tokens/access-token.ts";

const REFUSALS = {
  invalid: "This is not an access token from this server's issuer.",
  expired: "This access token has expired.",
  revoked: "This access token was revoked.",
  audience: "This access token is for another resource.",
  scope: "This access token lacks a scope that is needed.",
};

export interface RequireAccessTokenOptions {
  /** This API's URL, as `OAUTH_RESOURCES` lists it. Or a function that finds it in the request's context. */
  resource: string | ((c: Context) => string);
  /** The scopes that the token must have, all of them. */
  scope?: string | string[];
}

export interface AccessToken {
  /** The account's id. For a client that acts for itself, it is the same as `clientId`. */
  subject: string;
  clientId: string;
  scopes: string[];
  /** The account's roles. Empty unless the token has the scope `roles`. */
  roles: string[];
  expiresAt: Date;
}

function checked(resource: string): string {
  if (typeof resource === "string" && resourceKey(resource)) return resource;
  throw misconfigured("resource", "must be this API's https URL, as https://example.com/mcp.");
}

/** Where the guard covers every path it serves the metadata itself. Otherwise Edgeseal does. */
function metadataUrl(c: Context, resource: string): string {
  const [{ origin, host }, site] = [new URL(resource), siteSettings(servicesFor(c).env)];
  const path = resourceMetadataPath(resource);
  if (routePath(c) === "/*") return origin + path;
  return site.publicUrl + path + (origin === site.origin ? "" : `?host=${encodeURIComponent(host)}`);
}

function serveMetadata(c: Context, resource: string, scopes: string[]): Response | undefined {
  if (!c.req.path.startsWith("/.well-known/") || new URL(c.req.url).pathname !== resourceMetadataPath(resource)) {
    return undefined;
  }
  if (c.req.method === "OPTIONS") return answerAnyPreflight(c, ["GET"]);
  return c.json(resourceMetadata(siteSettings(servicesFor(c).env).publicUrl, resource, scopes), 200, ANY_ORIGIN);
}

/** RFC 6750, section 3. The challenge to a request with no token names no error. */
function challenge(c: Context, resource: string, scopes: string[], reason?: keyof typeof REFUSALS): Response {
  const error = reason === "scope" ? "insufficient_scope" : "invalid_token";
  const body = { error, error_description: reason ? REFUSALS[reason] : "Send an access token as a bearer token." };
  const fields = { ...(reason && body), resource_metadata: metadataUrl(c, resource), scope: scopes.join(" ") };
  const listed = Object.entries(fields).flatMap(([name, value]) => (value ? `${name}="${value}"` : []));
  const headers = { "WWW-Authenticate": `Bearer ${listed.join(", ")}`, "Cache-Control": "no-store" };
  return c.json(body, reason === "scope" ? 403 : 401, headers);
}

function describe(payload: AccessPayload): AccessToken {
  const { sub: subject, client_id: clientId, roles = [], exp } = payload;
  return { subject, clientId, scopes: scopesIn(payload), roles: [...roles], expiresAt: new Date(exp * 1000) };
}

/**
 * Lets in a request with a live OAuth access token for this resource, and sets `c.var.accessToken`.
 * Anything else gets the challenge from which an MCP client finds its way to sign in.
 *
 * @example app.use("/mcp", requireAccessToken({ resource: "https://example.com/mcp", scope: "notes:read" }));
 */
export function requireAccessToken({
  resource: given,
  scope = [],
}: RequireAccessTokenOptions): MiddlewareHandler<{ Variables: { accessToken: AccessToken } }> {
  const needed = [scope].flat().flatMap((text) => text.split(" ").filter(Boolean));
  if (!needed.every((name) => SCOPE_SHAPE.test(name)))
    throw misconfigured("scope", "must be names such as notes:read.");
  if (typeof given !== "function") checked(given);

  return (c, next) =>
    around(c, next, async () => {
      const resource = typeof given === "function" ? checked(given(c)) : given;
      const metadata = serveMetadata(c, resource, needed);
      const token = bearerToken(c);
      if (metadata || !token) return metadata ?? challenge(c, resource, needed);

      const open = await openAccessToken(servicesFor(c), token);
      if (!open.valid) return challenge(c, resource, needed, open.reason);
      const audiences = [open.payload.aud].flat();
      if (!audiences.includes(resource) && !findResource(audiences, resource)) {
        return challenge(c, resource, needed, "audience");
      }
      const accessToken = describe(open.payload);
      if (!needed.every((name) => accessToken.scopes.includes(name))) {
        // A client asks for just what the challenge names, and must not lose what it has.
        return challenge(c, resource, [...new Set([...accessToken.scopes, ...needed])], "scope");
      }
      c.set("accessToken", accessToken);
      return undefined;
    });
}
