/** Which client a request is from. */
import type { AccountServices } from "../../accounts/services.ts";
import { constantTimeEqual } from "../../crypto/primitives.ts";
import { type ClientFacts, findClientRows } from "../../store/oauth/clients.ts";
import { OAuthError } from "../errors.ts";
import { oauthSettings } from "../settings.ts";
import { STORED_CLIENT_ID } from "../tokens/access-token.ts";
import { type Client, digestOf, MAX_CLIENT_ID_LENGTH, unvettedClient } from "./client.ts";
import { documentedClient, isDocumentUrl } from "./document.ts";
import { selfRegisteredClient } from "./self-registered.ts";

export interface ClientCredentials {
  id: string;
  secret?: string;
}

/** It fetches nothing. A client that names a document is public, and what its document allowed is in its code. */
async function findClient(services: AccountServices, id: string, known?: ClientFacts): Promise<Client | undefined> {
  if (STORED_CLIENT_ID.test(id)) {
    const row = known ?? (await findClientRows(services, [id]))[0];
    return row && { ...row.settings, id, secretDigest: row.secretDigest, isVetted: true };
  }
  if (!oauthSettings(services.env).registration || id.length > MAX_CLIENT_ID_LENGTH) return undefined;
  return isDocumentUrl(services.env, id) ? unvettedClient(id, null, {}) : selfRegisteredClient(services, id);
}

/** The client that a browser's request names, with its redirect URIs. */
export async function namedClient(services: AccountServices, id: string): Promise<Client> {
  const client = await findClient(services, id);
  if (client) return isDocumentUrl(services.env, id) ? documentedClient(services, id) : client;
  const advice =
    oauthSettings(services.env).registration && /^https?:/i.test(id)
      ? " The URL of a document must be https on a public host name, with a path and no port."
      : "";
  throw new OAuthError("invalid_client", `No client has this client_id.${advice}`);
}

/** `known` is the client's row, if this request has read it already. */
export async function authenticateClient(
  services: AccountServices,
  { id, secret }: ClientCredentials,
  known?: ClientFacts,
): Promise<Client> {
  const client = await findClient(services, id, known);
  const digest = secret === undefined ? "" : await digestOf(secret);
  if (client && constantTimeEqual(digest, client.secretDigest ?? "")) return client;
  services.log("oauth.client_refused");
  if (client?.secretDigest === null) throw new OAuthError("invalid_client", "This client is public. Send no secret.");
  throw new OAuthError("invalid_client", "The client is unknown, or its secret is missing or wrong.");
}
