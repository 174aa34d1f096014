/** What a client says of itself (RFC 7591), when it registers or in its document. Anything else in it is ignored. */
import * as z from "zod";
import type { ClientSettings } from "../../store/oauth/clients.ts";
import { OAuthError } from "../errors.ts";
import { MAX_CLIENT_NAME_LENGTH, PERSON_GRANT_TYPES } from "./client.ts";
import { hostOf, isRedirectUri, MAX_REDIRECT_URIS, URI_ADVICE } from "./redirect-uris.ts";

const texts = z.array(z.string()).nullish();
const schema = z.object({
  client_id: z.string().nullish(),
  client_name: z.string().nullish(),
  redirect_uris: texts,
  post_logout_redirect_uris: texts,
  grant_types: texts,
  response_types: texts,
  token_endpoint_auth_method: z.string().nullish(),
  token_endpoint_auth_methods_supported: texts,
});

export type ClientMetadata = z.output<typeof schema>;
export type OwnSettings = Pick<ClientSettings, "name" | "redirectUris" | "postLogoutRedirectUris" | "grantTypes">;

export function badMetadata(description: string): OAuthError {
  return new OAuthError("invalid_client_metadata", description);
}

export function parseMetadata(value: unknown): ClientMetadata {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [field] = parsed.error.issues[0]?.path ?? [];
  throw badMetadata(field ? `${String(field)} has the wrong type.` : "The metadata must be a JSON object.");
}

/** One line, with nothing that could turn the text around it. */
function shownName(text: string): string {
  const line = text.toWellFormed().replace(/[\p{Cc}\p{Cf}\s]+/gu, " ");
  return [...line.trim()].slice(0, MAX_CLIENT_NAME_LENGTH).join("");
}

/** A grant that is not on offer is left out. The answer to a registration shows what is left. */
export function ownSettings(metadata: ClientMetadata): OwnSettings {
  const [redirectUris, postLogoutRedirectUris] = [
    metadata.redirect_uris ?? [],
    metadata.post_logout_redirect_uris ?? [],
  ];
  const [first] = redirectUris;
  const areUris = (uris: string[]): boolean => uris.length <= MAX_REDIRECT_URIS && uris.every(isRedirectUri);
  if (!first || !areUris(redirectUris)) throw new OAuthError("invalid_redirect_uri", `redirect_uris: ${URI_ADVICE}`);
  if (!areUris(postLogoutRedirectUris)) throw badMetadata(`post_logout_redirect_uris: ${URI_ADVICE}`);

  const asked = metadata.grant_types ?? ["authorization_code"];
  if (!asked.includes("authorization_code") || metadata.response_types?.includes("code") === false) {
    throw badMetadata(
      "A client that registers itself must use the authorization_code grant and the code response type.",
    );
  }
  const grantTypes = PERSON_GRANT_TYPES.filter((type) => asked.includes(type));
  return {
    name: shownName(metadata.client_name ?? "") || hostOf(first),
    redirectUris,
    postLogoutRedirectUris,
    grantTypes,
  };
}
