/** The errors that each route can return. Most follow from its declaration, and the rest are in the table here. */
import { ERROR_STATUS, type ErrorCode } from "../errors.ts";
import type { Route } from "./route.ts";

export interface RouteError {
  status: number;
  code: ErrorCode;
  /** Each cause, as a sentence. */
  when: string;
}

/** The routes are a test of their declaration, or a list of names such as `POST /v1/sessions`. */
type Cause = [code: ErrorCode, when: string, routes: ((route: Route) => unknown) | string[]];

const nameOf = ({ method, path }: Route): string => `${method} ${path}`;
const auth = (...paths: string[]): string[] => paths.map((path) => `POST /v1/auth/${path}`);

const NEED_NO_DATABASE = ["GET /v1/auth/session", ...auth("access-token", "renew")];
const CONFIRM_PASSWORD = [
  "DELETE /v1/auth/account",
  ...auth("change-password", "remove-password", "change-email", "totp/setup"),
];
const REMOVE_WAY_IN = ["DELETE /v1/auth/passkeys/{id}", "DELETE /v1/auth/identities/{id}", ...auth("remove-password")];
const SEND_MAIL = auth("sign-up", "forgot-password", "magic-link/request", "change-email");

const CAUSES: Cause[] = [
  ["malformed_request", "The body cannot be parsed.", ({ body }) => body],
  ["too_large", "The body is over the size limit.", ({ body, rawBody }) => body ?? rawBody],
  ["unsupported_media_type", "The route does not take this Content-Type.", ({ body, rawBody }) => body ?? rawBody],
  ["validation_failed", "A field is missing, unknown or not valid.", ({ body, query }) => body ?? query],
  ["unauthenticated", "The service token is missing or wrong.", ({ access }) => access === "service"],
  ["unauthenticated", "The session is missing, has expired or was ended.", ({ access }) => access === "session"],
  ["forbidden", "The caller's IP address is not in ALLOWED_IPS.", ({ access }) => access === "service"],
  [
    "forbidden",
    "The request comes from a site that is not in ALLOWED_ORIGINS.",
    ({ access, method }) => (access === "browser" || access === "session") && method !== "GET",
  ],
  ["not_found", "Nothing has this id.", ({ path }) => path.includes("{")],
  [
    "not_enabled",
    "The Worker has no database for accounts.",
    (route) =>
      /^\/v1\/(auth\/|admin\/(?!status$))|\/webauthn$/.test(route.path) && !NEED_NO_DATABASE.includes(nameOf(route)),
  ],
  ["not_enabled", "OAUTH_PROVIDER is not true.", ({ path }) => /\/(oauth-clients|connected-apps)/.test(path)],
  ["not_enabled", "The Worker has no FILES bucket.", ({ path }) => path.startsWith("/v1/uploads")],

  [
    "invalid_token",
    "The token, challenge or code is not valid, has expired or was already used.",
    [
      ...auth("verify-email", "reset-password", "magic-link/redeem", "confirm-email", "mfa", "totp/enable"),
      ...auth("passkeys", "passkeys/sign-in", "remove-passkey"),
      ...auth("providers/redeem", "identities/redeem", "remove-identity"),
      ...auth("accept-invitation", "mfa/setup", "mfa/enable"),
    ],
  ],
  ["invalid_credentials", "The address or the password is wrong.", auth("sign-in")],
  ["invalid_credentials", "The password is wrong.", [...CONFIRM_PASSWORD, ...auth("verify-email")]],
  ["invalid_credentials", "The code is wrong.", auth("magic-link/redeem", "mfa")],
  ["invalid_credentials", "The passkey was not accepted.", auth("passkeys/sign-in")],
  [
    "mfa_required",
    "The account has a second factor. Send the challenge and a code to /v1/auth/mfa.",
    auth("sign-in", "magic-link/redeem", "providers/redeem"),
  ],
  [
    "mfa_setup_required",
    "REQUIRE_SECOND_FACTOR is on, and the account has none. Send the challenge to /v1/auth/mfa/setup.",
    auth("sign-in", "magic-link/redeem", "providers/redeem", "verify-email", "accept-invitation"),
  ],
  [
    "passkey_required",
    "REQUIRE_SECOND_FACTOR is on, and the account has only passkeys. Sign in with one.",
    auth("sign-in", "magic-link/redeem", "providers/redeem"),
  ],
  [
    "reauthentication_required",
    "The sign-in is too old, or did not use the account's second factor. Sign in again.",
    [
      ...CONFIRM_PASSWORD,
      ...REMOVE_WAY_IN,
      ...auth("totp/enable", "totp/disable", "recovery-codes", "confirm-email"),
      "GET /v1/auth/export",
      ...auth("passkeys", "passkeys/registration-options", "identities", "identities/redeem", "devices/end-others"),
      "DELETE /v1/auth/devices/{id}",
    ],
  ],
  [
    "rate_limited",
    "There were too many attempts. Retry-After says how long to wait.",
    [
      ...CONFIRM_PASSWORD,
      ...SEND_MAIL,
      ...auth("sign-in", "verify-email", "reset-password", "magic-link/redeem", "mfa"),
      ...auth("passkeys", "passkeys/sign-in", "providers/redeem", "identities/redeem"),
      ...auth("accept-invitation", "mfa/setup", "mfa/enable"),
      "GET /v1/auth/export",
    ],
  ],
  ["forbidden", "Turnstile is on, and its token was refused.", ({ body }) => body && "turnstileToken" in body.shape],
  ["forbidden", "Sign-up is closed.", auth("sign-up")],
  ["forbidden", "The audience is not in ACCESS_TOKEN_AUDIENCES.", auth("access-token")],
  ["forbidden", "The link is for another account.", auth("confirm-email")],
  ["forbidden", "The link is not valid, or has expired.", ["GET /v1/uploads/download"]],
  ["unauthenticated", "The ticket is not valid, or has expired.", ["POST /v1/uploads"]],
  ["malformed_request", "The form cannot be parsed.", ["POST /v1/uploads"]],
  ["not_found", "The file does not exist.", ["POST /v1/uploads/links", "GET /v1/uploads/download"]],
  ["conflict", "This is the account's only way to sign in.", REMOVE_WAY_IN],
  [
    "conflict",
    "This would remove the last second factor of an operator, or of anyone with REQUIRE_SECOND_FACTOR.",
    ["DELETE /v1/auth/passkeys/{id}", ...auth("totp/disable", "reset-password", "remove-passkey", "remove-identity")],
  ],
  ["conflict", "The account already has an authenticator app.", auth("totp/setup", "totp/enable")],
  ["conflict", "The account has no authenticator app.", auth("recovery-codes")],
  ["conflict", "The passkey is already registered, or the account has too many.", auth("passkeys")],
  ["conflict", "The identity belongs to another account.", auth("identities/redeem")],
  ["conflict", "Another account has this address.", ["POST /v1/admin/accounts", "PATCH /v1/admin/accounts/{id}"]],
  ["conflict", "The client is public, so it has no secret.", ["POST /v1/admin/oauth-clients/{id}/secret"]],
  ["not_enabled", "Mail is not set up.", SEND_MAIL],
  ["not_enabled", "MAGIC_LINKS is false.", auth("magic-link/request", "magic-link/redeem")],
  ["not_enabled", "ACCESS_TOKEN_AUDIENCES is not set.", auth("access-token")],
  ["not_enabled", "TIMESTAMP_AUTHORITY_URL is not set.", ["POST /v1/timestamps"]],
  [
    "not_enabled",
    "The provider is off.",
    ["POST /v1/identities/start", "POST /v1/identities/finish", ...auth("identities")],
  ],
];

/** In the order of their statuses. Those that any route can return, such as `unavailable`, are left out. */
export function errorsOf(route: Route): RouteError[] {
  const causes = CAUSES.filter(([, , routes]) =>
    Array.isArray(routes) ? routes.includes(nameOf(route)) : routes(route),
  );
  return [...Map.groupBy(causes, ([code]) => code)]
    .map(([code, same]) => ({ status: ERROR_STATUS[code], code, when: same.map(([, when]) => when).join(" Or: ") }))
    .sort((a, b) => a.status - b.status);
}
