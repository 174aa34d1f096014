/** Every route and page. app.ts loads this on the first request that is not a session check. */
import type { Context } from "hono";
import { adminRole } from "./accounts/operators.ts";
import type { AccountOptions } from "./accounts/services.ts";
import { jsonRoutes } from "./api/json-routes.ts";
import { siteSettings } from "./config.ts";
import { EdgesealError } from "./errors.ts";
import { appOf } from "./http/accounts/app.ts";
import { isPlainHttp, turnAwayPlainHttp } from "./http/plain-http.ts";
import { isDeclared, switchedOff } from "./identity/registry.ts";
import { isOAuthProvider, providerIsOff } from "./oauth/switch.ts";
import { pages } from "./pages/routes.tsx";
import type { Env } from "./services.ts";

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/** These paths are ours only for a provider that is on, since an app may have a `/callback/google` of its own. */
const PROVIDER_PATH = /^\/(?:sign-in\/(?!passkey$)|callback\/)([^/]+)/;
/** The same goes for these, while there is no console. */
const CONSOLE_PATH = /^\/admin(\/|$)/;

/**
 * Answers a request for `path`, which is below the base path. For a path that is not ours it returns undefined,
 * or the error to show if nobody else has that path.
 */
export type Router = (c: Context, path: string) => Promise<Response | EdgesealError | undefined>;

/** And these only while Edgeseal is an OAuth provider. */
const OAUTH_PATH =
  /^\/(oauth\/(authorize|token|userinfo|revoke|introspect|register|logout|jwks|consent|resume|switch-account)|account\/apps|\.well-known\/(openid-configuration|oauth-authorization-server|oauth-protected-resource))(\/|$)/;

export function createRouter(options: AccountOptions): Router {
  const main = appOf(options, [jsonRoutes(), pages()]);
  let oauth: typeof main | undefined;

  async function appFor(env: Env, path: string): Promise<typeof main | EdgesealError> {
    if (!OAUTH_PATH.test(path)) return main;
    if (!isOAuthProvider(env)) return providerIsOff();
    oauth ??= appOf(options, [(await import("./pages/oauth/routes.ts")).oauthRoutes()]);
    return oauth;
  }

  return async (c, path) => {
    const { method, raw } = c.req;
    const site = siteSettings(c.env);
    const [, provider] = PROVIDER_PATH.exec(path) ?? [];
    if (provider && !isDeclared(c.env, options.providers, provider)) return switchedOff(provider);
    if (CONSOLE_PATH.test(path) && !adminRole(c.env)) {
      return new EdgesealError("not_found", "There is no console. Set ADMIN_ROLE.");
    }
    const app = await appFor(c.env, path);
    if (app instanceof EdgesealError) return app;
    const handles = (method: string, path: string): boolean =>
      app.router.match(method, path)[0].some(([[, route]]) => route.method === method);

    // A path that is not ours is the app's own, over any scheme.
    if (isPlainHttp(raw, site) && METHODS.some((any) => handles(any, path))) return turnAwayPlainHttp(c, site);
    if (handles(method === "HEAD" ? "GET" : method, path)) return app.fetch(raw, c.env);

    // Some mail gateways add a slash to a link's path.
    if (method === "GET" && c.req.query("token") && path.endsWith("/") && handles(method, path.slice(0, -1))) {
      return c.redirect(siteSettings(c.env).publicUrl + path.slice(0, -1) + new URL(raw.url).search, 303);
    }
    const allowed = METHODS.filter((candidate) => handles(candidate, path));
    if (allowed.length === 0) return undefined;
    c.header("Allow", allowed.join(", ").replace("GET", "GET, HEAD"));
    if (method === "OPTIONS") return c.body(null, 204);
    throw new EdgesealError("method_not_allowed", `Use ${allowed.join(" or ")} for this route.`);
  };
}
