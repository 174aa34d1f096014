/** The endpoints that OAuth clients call. They have their standards' names and errors, so they are not in OpenAPI. */
import type { Context, Hono } from "hono";
import type { AccountServices } from "../../accounts/services.ts";
import { siteSettings } from "../../config.ts";
import { EdgesealError, ERROR_STATUS } from "../../errors.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { ANY_ORIGIN, answerAnyPreflight } from "../../http/any-origin.ts";
import { readParameters } from "../../http/body/parameters.ts";
import { readFields } from "../../http/body/read.ts";
import { explain } from "../../http/problem.ts";
import { servicesFor } from "../../http/request-services.ts";
import type { Client } from "../../oauth/clients/client.ts";
import { authenticateClient, type ClientCredentials } from "../../oauth/clients/identify.ts";
import { registerClient } from "../../oauth/clients/self-registered.ts";
import { serverMetadata } from "../../oauth/discovery.ts";
import { OAuthError } from "../../oauth/errors.ts";
import { exchange } from "../../oauth/exchange.ts";
import { introspect, revokeToken, userInfo } from "../../oauth/inspect.ts";
import { required } from "../../oauth/parameters.ts";
import { RESOURCE_METADATA_PATH, resourceMetadata, resourceMetadataPath } from "../../oauth/resources.ts";
import { oauthSettings } from "../../oauth/settings.ts";
import { USERINFO_PATH } from "../../oauth/tokens/access-token.ts";
import { KEYS_PATH, loadRsaKeys } from "../../oauth/tokens/keys.ts";
import { accessTokenIn, clientCredentials } from "./requests.ts";

const PUBLISHED = { "Cache-Control": "public, max-age=60" };

type Handler = (c: Context) => Response | Promise<Response>;

function refusal(c: Context, thrown: unknown): Response {
  if (thrown instanceof OAuthError) {
    const { code, message, status } = thrown;
    if (code === "invalid_client") {
      // Only where the header was tried (RFC 6749, section 5.2). A browser would show its own password dialog.
      if (c.req.header("Authorization")) c.header("WWW-Authenticate", 'Basic realm="OAuth clients"');
    } else if (status !== 400) c.header("WWW-Authenticate", `Bearer error="${code}", error_description="${message}"`);
    return c.json({ error: code, error_description: message }, status);
  }
  const { code, message, facts } = explain(servicesFor(c), thrown);
  const status = ERROR_STATUS[code];
  if (facts.retryAfterSeconds) c.header("Retry-After", String(facts.retryAfterSeconds));
  const error = status < 500 ? "invalid_request" : status === 503 ? "temporarily_unavailable" : "server_error";
  return c.json({ error, error_description: message.replace(/[^ !#-[\]-~]/g, "'") }, status < 500 ? 400 : status);
}

/** None of these reads a cookie, so a page on any site may call them. */
function endpoint(app: Hono, methods: string[], path: string, handle: Handler): void {
  app.options(path, (c) => answerAnyPreflight(c, methods));
  app.on(methods, path, async (c) => {
    for (const [name, value] of Object.entries(ANY_ORIGIN)) c.header(name, value);
    try {
      return await handle(c);
    } catch (thrown) {
      return refusal(c, thrown);
    }
  });
}

type Answer<Who> = (services: AccountServices, client: Who, parameters: URLSearchParams) => Promise<object>;

function withCredentials(answer: Answer<ClientCredentials>): Handler {
  return async (c) => {
    const [services, parameters] = [backendAccounts(c), await readParameters(c.req.raw)];
    return c.json(await answer(services, clientCredentials(c, parameters), parameters), 200, { Pragma: "no-cache" });
  };
}

function fromClient(answer: Answer<Client>): Handler {
  return withCredentials(async (services, credentials, parameters) =>
    answer(services, await authenticateClient(services, credentials), parameters),
  );
}

/** For a resource whose own host does not serve this. Two on different hosts may share a path, so `host` tells which. */
function describeResource(c: Context): Response {
  const { env } = servicesFor(c);
  const [{ publicUrl, origin }, { resources, ownScopes }] = [siteSettings(env), oauthSettings(env)];
  const url = new URL(c.req.url);
  const atPath = resources.filter((one) => url.pathname.replace(/\/$/, "").endsWith(resourceMetadataPath(one)));
  const hosts = c.req.queries("host") ?? [url.host, new URL(origin).host];
  const [found] = hosts.flatMap((host) => atPath.filter((one) => new URL(one).host === host));
  if (found) return c.json(resourceMetadata(publicUrl, found, ownScopes), 200, PUBLISHED);
  return c.json({ error: "invalid_target", error_description: "OAUTH_RESOURCES does not list this resource." }, 404);
}

export function oauthEndpoints(app: Hono): void {
  for (const name of ["openid-configuration", "oauth-authorization-server"]) {
    endpoint(app, ["GET"], `/.well-known/${name}`, (c) => c.json(serverMetadata(servicesFor(c).env), 200, PUBLISHED));
  }
  endpoint(app, ["GET"], `${RESOURCE_METADATA_PATH}/*`, describeResource);
  endpoint(app, ["GET"], KEYS_PATH, async (c) => {
    const keys = await loadRsaKeys(servicesFor(c).env);
    return c.json({ keys: keys.map(({ jwk }) => jwk) }, 200, PUBLISHED);
  });
  endpoint(app, ["POST"], "/oauth/token", withCredentials(exchange));
  endpoint(
    app,
    ["POST"],
    "/oauth/introspect",
    fromClient((services, client, parameters) => introspect(services, client, required(parameters, "token"))),
  );
  endpoint(
    app,
    ["POST"],
    "/oauth/revoke",
    fromClient(async (services, client, parameters) => {
      await revokeToken(services, client, required(parameters, "token"));
      return {};
    }),
  );
  endpoint(app, ["GET", "POST"], USERINFO_PATH, async (c) => {
    const token = await accessTokenIn(c);
    if (token) return c.json(await userInfo(backendAccounts(c), token));
    const body = { error: "invalid_request", error_description: "Send an access token as a bearer token." };
    return c.json(body, 401, { "WWW-Authenticate": "Bearer" });
  });
  endpoint(app, ["POST"], "/oauth/register", async (c) => {
    const services = servicesFor(c);
    if (!oauthSettings(services.env).registration) {
      throw new EdgesealError("not_enabled", "Clients may register themselves only with OAUTH_REGISTRATION=true.");
    }
    return c.json(await registerClient(services, (await readFields(c.req.raw)).values), 201);
  });
}
