/** A sign-out that a client starts (OpenID Connect RP-Initiated Logout). */
import type { AccountServices } from "../accounts/services.ts";
import type { SessionPayload } from "../tokens/session.ts";
import { namedClient } from "./clients/identify.ts";
import { isAmong } from "./clients/redirect-uris.ts";
import { OAuthError } from "./errors.ts";
import { optional } from "./parameters.ts";
import { MAX_STATE_LENGTH, type WayBack } from "./request.ts";
import { readIdTokenHint, sessionTag } from "./tokens/id-token.ts";

export interface LogoutRequest {
  wayBack?: WayBack;
  /** A vetted client has shown an ID token of this very session, so no other site can have sent the person here. */
  isProved: boolean;
}

export async function readLogout(
  services: AccountServices,
  parameters: URLSearchParams,
  session: SessionPayload | undefined,
): Promise<LogoutRequest> {
  const [token, namedId] = [optional(parameters, "id_token_hint"), optional(parameters, "client_id")];
  const hint = token === undefined ? undefined : await readIdTokenHint(services, token, namedId);
  const clientId = namedId ?? hint?.aud;
  const client = clientId === undefined ? undefined : await namedClient(services, clientId);
  const tag = client?.isVetted && session && (await sessionTag(session.sid, client.id));
  const isProved = hint !== undefined && hint.sid === tag;

  const uri = optional(parameters, "post_logout_redirect_uri");
  if (uri === undefined) return { isProved };
  if (!client) throw new OAuthError("invalid_request", "post_logout_redirect_uri needs client_id or id_token_hint.");
  if (!isAmong([...client.postLogoutRedirectUris, ...client.redirectUris], uri)) {
    throw new OAuthError("invalid_request", "post_logout_redirect_uri is not one of this client's.");
  }
  return { isProved, wayBack: { client, uri, mode: "query", state: optional(parameters, "state", MAX_STATE_LENGTH) } };
}
