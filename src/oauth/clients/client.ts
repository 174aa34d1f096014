import { toBase64Url } from "../../crypto/encoding.ts";
import { hashBytes, randomBytes } from "../../crypto/primitives.ts";
import type { ClientSettings } from "../../store/oauth/clients.ts";
import { STORED_CLIENT_ID } from "../tokens/access-token.ts";

export const GRANT_TYPES = ["authorization_code", "refresh_token", "client_credentials"] as const;
export const PERSON_GRANT_TYPES = ["authorization_code", "refresh_token"];
export const MAX_CLIENT_NAME_LENGTH = 100;
export const MAX_CLIENT_ID_LENGTH = 2048;

export interface Client extends ClientSettings {
  id: string;
  /** Null for a public client. */
  secretDigest: string | null;
  /** An administrator made it. Any other has only its own word for its name. */
  isVetted: boolean;
}

export function unvettedClient(id: string, secretDigest: string | null, given: Partial<ClientSettings>): Client {
  const blank = { name: "", redirectUris: [], postLogoutRedirectUris: [], grantTypes: PERSON_GRANT_TYPES };
  return { ...blank, ...given, id, secretDigest, isVetted: false, trusted: false, scopes: null, resources: null };
}

/** A secret has 256 random bits, so a fast hash keeps it safe. */
export async function digestOf(text: string): Promise<string> {
  return toBase64Url(await hashBytes("SHA-256", text));
}

export function newClientSecret(): string {
  return toBase64Url(randomBytes(32));
}

/** A short name for a client, in rows and tokens. */
export async function clientKeyOf(id: string): Promise<string> {
  return STORED_CLIENT_ID.test(id) ? id : digestOf(id);
}
