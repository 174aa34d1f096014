import { Hono } from "hono";
import { TrieRouter } from "hono/router/trie-router";
import { getPath } from "hono/utils/url";
import type { AccountOptions } from "../../accounts/services.ts";
import { pathBelow, siteSettings } from "../../config.ts";
import type { Env } from "../../services.ts";
import { problemOrPage } from "../error-page.ts";
import { withAccountOptions } from "./services.ts";

/** An app of these parts, whose paths are below the base path. */
export function appOf(options: AccountOptions, parts: Hono[]): Hono<{ Bindings: Env }> {
  const app = new Hono<{ Bindings: Env }>({
    router: new TrieRouter(),
    getPath: (request, given) => pathBelow(siteSettings(given?.env ?? {}).basePath, getPath(request)) ?? "",
  });
  app.use(withAccountOptions(options));
  for (const part of parts) app.route("/", part);
  return app.onError((error, c) => problemOrPage(c, error, options.catalogues));
}
