/** Every error code, with the HTTP status that carries it. Codes are stable: programs branch on them. */
export const ERROR_STATUS = {
  malformed_request: 400,
  invalid_token: 400,
  unauthenticated: 401,
  invalid_credentials: 401,
  mfa_required: 401,
  mfa_setup_required: 401,
  passkey_required: 401,
  forbidden: 403,
  reauthentication_required: 403,
  not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  too_large: 413,
  unsupported_media_type: 415,
  validation_failed: 422,
  rate_limited: 429,
  misconfigured: 500,
  internal_error: 500,
  not_enabled: 501,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

export interface ErrorFacts {
  /** Messages by field name. */
  errors?: Record<string, string[]>;
  /** A finer cause than the code, such as `too_short`. */
  reason?: string;
  /** With `mfa_required` and `mfa_setup_required`: the token to send back with the second factor. */
  challenge?: string;
  retryAfterSeconds?: number;
}

/** A fault. The message says what to do, and never quotes a password, hash, key or token. */
export class EdgesealError extends Error {
  override readonly name = "EdgesealError";
  readonly code: ErrorCode;
  readonly facts: ErrorFacts;

  constructor(code: ErrorCode, detail: string, facts: ErrorFacts = {}) {
    super(detail);
    this.code = code;
    this.facts = facts;
  }
}

/** An expected "no" is a value, not an error. */
export type Check<Found = object, Reason extends string = string> =
  ({ valid: true } & Found) | { valid: false; reason: Reason };

export function invalidField(field: string, message: string, reason?: string): EdgesealError {
  return new EdgesealError("validation_failed", `${field}: ${message}`, { errors: { [field]: [message] }, reason });
}

export function misconfigured(setting: string, mend: string): EdgesealError {
  return new EdgesealError("misconfigured", `${setting} ${mend}`);
}

export function unavailable(what: string): EdgesealError {
  return new EdgesealError("unavailable", `${what} Try again shortly.`, { retryAfterSeconds: 2 });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is EdgesealError {
  return error instanceof EdgesealError && codes.includes(error.code);
}
