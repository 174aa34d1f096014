import { TURNSTILE_ORIGIN, turnstileSettings } from "../../accounts/guards/turnstile.ts";
import { defineSettings, siteSettings } from "../../config.ts";
import { isOAuthProvider } from "../../oauth/switch.ts";
import { brandSettings } from "../../text/brand.ts";
import type { Page } from "./page.ts";

/**
 * No inline script or style, and no outside host but the logo's and Turnstile's. There is no `form-action`:
 * browsers apply it to every redirect after a form, and a destination has to be free to redirect anywhere.
 */
export const pageHeaders = defineSettings((env): Record<string, string> => {
  const { origin } = siteSettings(env);
  const { logo } = brandSettings(env);
  const turnstile = turnstileSettings(env) && TURNSTILE_ORIGIN;
  // The origin is named too, for a page that was reached under another of the Worker's host names.
  const ours = ["'self'", origin];
  const policy = {
    "default-src": ["'none'"],
    "script-src": [...ours, turnstile],
    "style-src": ours,
    "img-src": ["data:", logo?.origin],
    "connect-src": ours,
    "frame-src": [turnstile ?? "'none'"],
    "frame-ancestors": ["'none'"],
    "base-uri": ["'none'"],
    "object-src": ["'none'"],
  };
  return {
    "Content-Security-Policy": Object.entries(policy)
      .map(([name, sources]) => [name, ...sources].filter(Boolean).join(" "))
      .join("; "),
    "Cross-Origin-Opener-Policy": "same-origin",
    // Under no-referrer a form's Origin would be "null". This sends the origin and never a path.
    "Referrer-Policy": "strict-origin",
    "X-Frame-Options": "DENY",
  };
});

/** An OAuth client may open its sign-in in a pop-up, which has to keep its opener through each page on the way. */
export function popUpHeaders({ c, env, next = "" }: Page): Record<string, string> {
  const start = `${siteSettings(env).publicUrl}/oauth/`;
  const isOnTheWay = isOAuthProvider(env) && (next.startsWith(start) || c.req.path.startsWith("/oauth/"));
  return isOnTheWay ? { "Cross-Origin-Opener-Policy": "unsafe-none" } : {};
}
