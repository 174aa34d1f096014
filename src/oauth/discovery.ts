import { siteSettings } from "../config.ts";
import type { Env } from "../services.ts";
import { GRANT_TYPES } from "./clients/client.ts";
import { AUTH_METHODS } from "./clients/self-registered.ts";
import { PROMPTS, RESPONSE_MODES } from "./request.ts";
import { oauthSettings } from "./settings.ts";
import { USERINFO_PATH } from "./tokens/access-token.ts";
import { KEYS_PATH } from "./tokens/keys.ts";

const CLAIMS = "iss sub aud iat exp auth_time amr sid nonce name email email_verified roles".split(" ");

/** One document serves OpenID Connect Discovery and RFC 8414. */
export function serverMetadata(env: Env): object {
  const issuer = siteSettings(env).publicUrl;
  const { scopes, registration } = oauthSettings(env);
  return {
    issuer,
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    userinfo_endpoint: issuer + USERINFO_PATH,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    introspection_endpoint: `${issuer}/oauth/introspect`,
    end_session_endpoint: `${issuer}/oauth/logout`,
    jwks_uri: issuer + KEYS_PATH,
    ...(registration && { registration_endpoint: `${issuer}/oauth/register` }),
    client_id_metadata_document_supported: registration,
    scopes_supported: scopes,
    claims_supported: CLAIMS,
    response_types_supported: ["code"],
    response_modes_supported: RESPONSE_MODES,
    grant_types_supported: GRANT_TYPES,
    prompt_values_supported: PROMPTS,
    subject_types_supported: ["public"],
    id_token_signing_alg_values_supported: ["RS256"],
    code_challenge_methods_supported: ["S256"],
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    introspection_endpoint_auth_methods_supported: AUTH_METHODS.filter((method) => method !== "none"),
    authorization_response_iss_parameter_supported: true,
    claims_parameter_supported: false,
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
  };
}
