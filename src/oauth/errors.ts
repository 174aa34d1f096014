/** The errors of RFC 6749, 6750, 7591 and 8707, and of OpenID Connect. */
export type OAuthErrorCode =
  | "access_denied"
  | "consent_required"
  | "insufficient_scope"
  | "invalid_client"
  | "invalid_client_metadata"
  | "invalid_grant"
  | "invalid_redirect_uri"
  | "invalid_request"
  | "invalid_scope"
  | "invalid_target"
  | "invalid_token"
  | "login_required"
  | "request_not_supported"
  | "request_uri_not_supported"
  | "unauthorized_client"
  | "unsupported_grant_type"
  | "unsupported_response_type";

/** A refusal for a client to read. Its message is plain ASCII with no quotes, and repeats nothing that was sent. */
export class OAuthError extends Error {
  override readonly name = "OAuthError";
  readonly code: OAuthErrorCode;

  constructor(code: OAuthErrorCode, description: string) {
    super(description);
    this.code = code;
  }

  get status(): 400 | 401 | 403 {
    if (this.code === "insufficient_scope") return 403;
    return this.code === "invalid_client" || this.code === "invalid_token" ? 401 : 400;
  }
}
