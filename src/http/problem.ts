import type { Context, MiddlewareHandler } from "hono";
import { EdgesealError, ERROR_STATUS } from "../errors.ts";
import { logFault, type Services } from "../services.ts";
import { servicesFor } from "./request-services.ts";

/** Logs a fault of ours, and hides an unknown one, whose message could hold anything. */
export function explain(services: Services, thrown: unknown): EdgesealError {
  if (!(thrown instanceof EdgesealError)) {
    logFault(services, "request.crashed", thrown);
    return new EdgesealError("internal_error", "Something failed on the server. Look up X-Request-Id in its log.");
  }
  if (ERROR_STATUS[thrown.code] >= 500) services.log("request.failed", { code: thrown.code, detail: thrown.message });
  return thrown;
}

/**
 * An error as RFC 9457 problem details, with the status that Edgeseal's own routes give it.
 *
 * @example if (error instanceof EdgesealError) return errorResponse(error);
 */
export function errorResponse({ code, message, facts }: EdgesealError): Response {
  const { retryAfterSeconds, ...members } = facts;
  const status = ERROR_STATUS[code];
  const headers = new Headers({ "Content-Type": "application/problem+json", "Cache-Control": "no-store" });
  if (retryAfterSeconds !== undefined) headers.set("Retry-After", String(retryAfterSeconds));
  if (status === 401) headers.set("WWW-Authenticate", "Bearer");
  const title = code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
  return new Response(JSON.stringify({ title, status, code, detail: message, ...members }), { status, headers });
}

/** The same for whatever was thrown, with the headers and cookies that the request has set so far. */
export function problem(c: Context, thrown: unknown): Response {
  const response = errorResponse(explain(servicesFor(c), thrown));
  return c.newResponse(response.body, response);
}

/** Makes middleware from a check that throws. It answers for itself, so an app needs no error handler for it. */
export function guard(check: (c: Context) => unknown): MiddlewareHandler {
  return async function edgesealGuard(c, next) {
    try {
      await check(c);
    } catch (error) {
      return problem(c, error);
    }
    return next();
  };
}
