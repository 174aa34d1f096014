type FlowErrorCode = "cookie_blocked" | "provider_failed" | "unknown_flow";

/** A flow failed in the browser or the app, and not with an error from the Worker. */
export class FlowError extends Error {
  override readonly name = "FlowError";
  readonly code: FlowErrorCode;
  /** With `provider_failed`: why, such as `provider_denied`. */
  readonly reason: string | undefined;

  constructor(code: FlowErrorCode, message: string, reason?: string) {
    super(message);
    this.code = code;
    this.reason = reason;
  }
}
