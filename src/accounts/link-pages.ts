/** Where mailed links lead: to Edgeseal's pages, or to those that `LINK_PAGES` names. */
import { defineSettings, readList, siteSettings } from "../config.ts";
import { misconfigured } from "../errors.ts";
import type { Env } from "../services.ts";

/** The pages whose work an app can do through a JSON route. */
const REPLACEABLE = [
  "verify-email",
  "reset-password",
  "magic-link",
  "confirm-email",
  "remove-passkey",
  "remove-identity",
  "accept-invitation",
  "sign-in",
];

/** These pages are given tokens, so they have to be on an origin that is trusted already. */
export const linkPages = defineSettings((env): Map<string, string> => {
  const { origin, allowedOrigins } = siteSettings(env);
  const entries = readList(env, "LINK_PAGES").map((entry, index): [string, string] => {
    const [, name = "", page = ""] = /^([\w-]+)=((?:\/|https?:\/\/).*)$/.exec(entry) ?? [];
    if (!REPLACEABLE.includes(name)) {
      const advice = `must be like reset-password=https://app.example.com/reset. The names are: ${REPLACEABLE.join(", ")}.`;
      throw misconfigured("LINK_PAGES", `entry ${index + 1} ${advice}`);
    }
    const url = URL.parse(page, origin);
    if (url && [origin, ...allowedOrigins].some((allowed) => url.href.startsWith(`${allowed}/`)))
      return [name, url.href];
    throw misconfigured(
      "LINK_PAGES",
      `must put ${name} on the origin of PUBLIC_URL, or on a website in ALLOWED_ORIGINS.`,
    );
  });
  return new Map(entries);
});

/** Edgeseal's own pages find `next` in the token. An app's page gets it in the query too. */
export function linkUrl(env: Env, name: string, query: { token?: string; next?: string; remember?: "1" }): string {
  const own = linkPages(env).get(name);
  const url = new URL(own ?? `${siteSettings(env).publicUrl}/${name}`);
  for (const [field, value] of Object.entries(query.token && !own ? { token: query.token } : query)) {
    if (value) url.searchParams.set(field, value);
  }
  return url.href;
}
