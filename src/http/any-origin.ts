/** CORS for what reads no cookie, and so may be called from a page on any site. */
import type { Context } from "hono";

export const ANY_ORIGIN = {
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Expose-Headers": "Retry-After, WWW-Authenticate, X-Request-Id",
};

export function answerAnyPreflight(c: Context, methods: string[]): Response {
  return c.body(null, 204, {
    ...ANY_ORIGIN,
    Allow: methods.join(", "),
    "Access-Control-Allow-Methods": methods.join(", "),
    // The wildcard does not cover Authorization.
    "Access-Control-Allow-Headers": "Authorization, *",
    "Access-Control-Max-Age": "600",
  });
}
