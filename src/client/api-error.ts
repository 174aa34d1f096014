import type { Problem } from "./routes.ts";

/** The Worker answered with an error. A network failure is `fetch`'s own error, not this. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly status: number;
  /** `unexpected_response` is an answer that did not come from Edgeseal, such as a proxy's error page. */
  readonly code: Problem["code"] | "unexpected_response";
  /** A finer cause than the code, such as `too_short`. */
  readonly reason: string | undefined;
  /** Messages by field name. It is empty unless the code is `validation_failed`. */
  readonly errors: Record<string, string[]>;
  /** With `mfa_required` and `mfa_setup_required`: the token to send back with the second factor. */
  readonly challenge: string | undefined;
  readonly retryAfterSeconds: number | undefined;
  /** Names the request in the Worker's log. */
  readonly requestId: string | undefined;

  constructor({ status, headers }: Response, problem?: Problem) {
    super(problem?.detail ?? `The answer (${status}) is not Edgeseal's. Check that \`url\` is its PUBLIC_URL.`);
    this.status = status;
    this.code = problem?.code ?? "unexpected_response";
    this.reason = problem?.reason;
    this.errors = problem?.errors ?? {};
    this.challenge = problem?.challenge;
    this.retryAfterSeconds = Number(headers.get("Retry-After")) || undefined;
    this.requestId = headers.get("X-Request-Id") ?? undefined;
  }
}

/** The Worker said that there is no session. An outage never does. */
export function isSignedOut(error: unknown): error is ApiError {
  return error instanceof ApiError && error.code === "unauthenticated";
}
