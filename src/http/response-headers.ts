import type { SiteSettings } from "../config.ts";
import { isPlainHttp } from "./plain-http.ts";

const PREFLIGHT_MAX_AGE_SECONDS = 600;
const HEADER_NAMES = /^[\w!#$%&'*+.^`|~, -]{1,2048}$/;

/** The content security policy of whatever is not a page. */
export const LOAD_NOTHING = "default-src 'none'; frame-ancestors 'none'; base-uri 'none'; object-src 'none'";

/** What every answer carries. `site` is undefined when the settings could not be read. */
export function standardHeaders(request: Request, requestId: string, site?: SiteSettings): Record<string, string> {
  const headers: Record<string, string> = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": LOAD_NOTHING,
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Request-Id": requestId,
  };
  if (site?.https) headers["Strict-Transport-Security"] = site.hsts;
  if (!site?.callerOrigins.length) return headers;

  headers.Vary = "Origin";
  const origin = request.headers.get("Origin");
  if (!origin || !site.callerOrigins.includes(origin)) return headers;
  headers["Access-Control-Allow-Origin"] = origin;
  headers["Access-Control-Allow-Credentials"] = "true";
  headers["Access-Control-Expose-Headers"] = "Retry-After, X-Request-Id";
  return headers;
}

/** Adds the standard headers that an answer has not set for itself, and those of a preflight. */
export function addResponseHeaders(
  request: Request,
  { headers }: Response,
  requestId: string,
  site?: SiteSettings,
): void {
  const standard = standardHeaders(request, requestId, site);
  if (site && isPlainHttp(request, site)) delete standard["Strict-Transport-Security"];
  for (const [name, value] of Object.entries(standard)) {
    if (name === "Vary" || !headers.has(name)) headers.append(name, value);
  }
  if (request.method !== "OPTIONS" || !standard["Access-Control-Allow-Origin"]) return;
  headers.set("Access-Control-Allow-Methods", headers.get("Allow") ?? "");
  // The origin is the owner's own, and its tracing or framework may add any header.
  const asked = request.headers.get("Access-Control-Request-Headers") ?? "";
  headers.set("Access-Control-Allow-Headers", HEADER_NAMES.test(asked) ? asked : "Authorization, Content-Type");
  headers.set("Access-Control-Max-Age", String(PREFLIGHT_MAX_AGE_SECONDS));
}
