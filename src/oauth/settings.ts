import { defineSettings, readFlag, readInteger, readList } from "../config.ts";
import { misconfigured } from "../errors.ts";
import type { Env } from "../services.ts";
import { hasAccounts } from "../store/database.ts";
import { MAX_TTL_SECONDS } from "../tokens/signed.ts";
import { MAX_RESOURCE_LENGTH, resourceKey, SCOPE_SHAPE } from "./resources.ts";
import { loadRsaKeys } from "./tokens/keys.ts";

/** These are about the person. Edgeseal itself answers for them, in ID tokens and at userinfo. */
export const PERSON_SCOPES = ["openid", "profile", "email", "roles", "offline_access"];
/** Together. A refresh token has to hold them all. */
const MAX_SCOPES_LENGTH = 800;
const DEFAULT_GRANT_SECONDS = 90 * 86_400;

export const oauthSettings = defineSettings((env) => {
  const resources = readList(env, "OAUTH_RESOURCES");
  if (!resources.every(resourceKey)) {
    const limits = `of up to ${MAX_RESOURCE_LENGTH} characters with no query or fragment`;
    throw misconfigured("OAUTH_RESOURCES", `must list https URLs ${limits}, as https://example.com/mcp.`);
  }
  const ownScopes = [...new Set(readList(env, "OAUTH_SCOPES"))].filter((scope) => !PERSON_SCOPES.includes(scope));
  if (!ownScopes.every((scope) => SCOPE_SHAPE.test(scope)) || JSON.stringify(ownScopes).length > MAX_SCOPES_LENGTH) {
    const limits = `in ASCII with no quotes, and under ${MAX_SCOPES_LENGTH} characters in all`;
    throw misconfigured("OAUTH_SCOPES", `must list names such as notes:read, ${limits}.`);
  }
  const range = { fallback: DEFAULT_GRANT_SECONDS, min: 300, max: MAX_TTL_SECONDS };
  return {
    resources,
    ownScopes,
    scopes: [...PERSON_SCOPES, ...ownScopes],
    registration: readFlag(env, "OAUTH_REGISTRATION"),
    grantSeconds: readInteger(env, "OAUTH_GRANT_SECONDS", range),
  };
});

/** Throws for whatever a provider needs and does not have. */
export async function assertOAuthSettings(env: Env): Promise<void> {
  if (!hasAccounts(env)) throw misconfigured("OAUTH_PROVIDER", "needs accounts. Bind DB, POSTGRES or MYSQL.");
  oauthSettings(env);
  await loadRsaKeys(env);
}
