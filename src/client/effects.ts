/** What a route does to the caller's own session. */

/**
 * - `starts`: it signs in, and takes `transport`.
 * - `renews`: it may answer with the next token of the same session.
 * - `ends`: it signs out.
 * - `unclear`: it may have ended the session or changed the account, and its answer does not say.
 */
export type Effect = "starts" | "renews" | "ends" | "unclear";

const EFFECTS: Record<string, Effect> = {
  "post verify-email": "starts",
  "post sign-in": "starts",
  "post accept-invitation": "starts",
  "post mfa": "starts",
  "post mfa/enable": "starts",
  "post magic-link/redeem": "starts",
  "post passkeys/sign-in": "starts",
  "post renew": "renews",
  "patch account": "renews",
  "post sign-out": "ends",
  "delete account": "ends",
  "post reset-password": "unclear",
  "post confirm-email": "unclear",
  "post remove-passkey": "unclear",
  "post remove-identity": "unclear",
  "delete devices/{id}": "unclear",
};

export function effectOf(verb: string, path: string): Effect | undefined {
  return EFFECTS[`${verb} ${path.replace("/v1/auth/", "")}`];
}

/** A new account knows no device yet, so the route that makes one refuses the field. */
export function takesDeviceToken(path: string): boolean {
  return path !== "/v1/auth/verify-email";
}
