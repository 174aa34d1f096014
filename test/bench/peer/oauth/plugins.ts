import { oauthProvider } from "@better-auth/oauth-provider";
import { jwt } from "better-auth/plugins";

/**
 * Its defaults, which sign with Ed25519. With `PEER_RS256` it signs as Edgeseal does.
 * With `CACHED_CLIENT` it keeps that client and the resource in memory.
 */
export function oauthPlugins({ OAUTH_RESOURCES, OAUTH_SCOPES, PEER_RS256, CACHED_CLIENT }) {
  return [
    jwt(PEER_RS256 && { jwks: { keyPairConfig: { alg: "RS256", modulusLength: 2048 } } }),
    oauthProvider({
      loginPage: "/sign-in",
      consentPage: "/consent",
      scopes: ["openid", "email", "offline_access", OAUTH_SCOPES],
      resources: [OAUTH_RESOURCES],
      // Edgeseal too lets a client use every resource unless it is told otherwise. This saves a query.
      enforcePerClientResources: false,
      ...(CACHED_CLIENT && {
        cachedTrustedClients: new Set([CACHED_CLIENT]),
        cachedResources: new Set([OAUTH_RESOURCES]),
      }),
    }),
  ];
}
