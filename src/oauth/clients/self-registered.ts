/** Dynamic registration (RFC 7591). The client's id is its own sealed settings, so registering stores nothing. */
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { nowSeconds, type Services } from "../../services.ts";
import { type Client, digestOf, MAX_CLIENT_ID_LENGTH, newClientSecret, unvettedClient } from "./client.ts";
import { badMetadata, ownSettings, parseMetadata } from "./metadata.ts";

export const AUTH_METHODS = ["client_secret_basic", "client_secret_post", "none"];
const PURPOSE = "oauth-client.v1";

/** A list, since the id is in every URL and token of its client. */
type Sealed = [name: string, uris: string[], logoutUris: string[], refreshes: 0 | 1, secretDigest: string | null];

export async function registerClient(services: Services, body: unknown): Promise<object> {
  const metadata = parseMetadata(body);
  const { name, redirectUris, postLogoutRedirectUris, grantTypes } = ownSettings(metadata);
  const method = metadata.token_endpoint_auth_method ?? "client_secret_basic";
  if (!AUTH_METHODS.includes(method)) {
    throw badMetadata(`token_endpoint_auth_method must be one of: ${AUTH_METHODS.join(", ")}.`);
  }
  const secret = method === "none" ? null : newClientSecret();
  const refreshes = grantTypes.includes("refresh_token") ? 1 : 0;
  const sealed: Sealed = [name, redirectUris, postLogoutRedirectUris, refreshes, secret && (await digestOf(secret))];
  const id = await sealFor(services, PURPOSE, sealed);
  if (id.length > MAX_CLIENT_ID_LENGTH)
    throw badMetadata("The name and the URLs are too long. Send about 1,400 bytes at most.");

  services.log("oauth.client_registered");
  return {
    client_id: id,
    client_id_issued_at: nowSeconds(services),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    client_name: name,
    redirect_uris: redirectUris,
    ...(postLogoutRedirectUris.length > 0 && { post_logout_redirect_uris: postLogoutRedirectUris }),
    grant_types: grantTypes,
    response_types: ["code"],
    token_endpoint_auth_method: method,
  };
}

export async function selfRegisteredClient(services: Services, id: string): Promise<Client | undefined> {
  const opened = await unsealFor(services, PURPOSE, id);
  if (!opened.valid) return undefined;
  const [name, redirectUris, postLogoutRedirectUris, refreshes, secretDigest] = opened.data as Sealed;
  const grantTypes = ["authorization_code", ...(refreshes ? ["refresh_token"] : [])];
  return unvettedClient(id, secretDigest, { name, redirectUris, postLogoutRedirectUris, grantTypes });
}
