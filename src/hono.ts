/** `edgeseal/hono`: middleware for an app of your own. A bundler keeps only what is imported. */

export type { CsrfOptions } from "./http/csrf-tokens.ts";
export { servicesFor } from "./http/request-services.ts";
export { allowIps } from "./middleware/allow-ips.ts";
export { csrf, csrfField } from "./middleware/csrf.ts";
export type { SessionData } from "./middleware/data-bag.ts";
export {
  type AccessToken,
  type RequireAccessTokenOptions,
  requireAccessToken,
} from "./middleware/require-access-token.ts";
export {
  type OptionalSessionOptions,
  optionalSession,
  type RequireSessionOptions,
  requireSession,
  type Suspicion,
} from "./middleware/require-session.ts";
export { requireSignature, type SignatureOptions } from "./middleware/require-signature.ts";
export { requireServiceToken } from "./middleware/service-token.ts";
export { type SessionDataOptions, sessionData } from "./middleware/session-data.ts";
export type { ValidationLanguage } from "./middleware/validation/languages.ts";
export { type InvalidInput, type ValidateOptions, validate } from "./middleware/validation/validate.ts";
export type { Session } from "./tokens/session.ts";
