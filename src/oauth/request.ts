/** Reading an authorization request. Until its client and redirect URI are known to be good, no error is sent back. */
import type { AccountServices } from "../accounts/services.ts";
import type { Access } from "../store/oauth/consents.ts";
import { askedAccess, openTo } from "./access.ts";
import type { Client } from "./clients/client.ts";
import { namedClient } from "./clients/identify.ts";
import { isAmong } from "./clients/redirect-uris.ts";
import { OAuthError } from "./errors.ts";
import { every, optional, required, words } from "./parameters.ts";
import { readIdTokenHint } from "./tokens/id-token.ts";

export const RESPONSE_MODES = ["query", "fragment", "form_post"] as const;
export const PROMPTS = ["none", "login", "consent", "select_account", "create"];
export const MAX_STATE_LENGTH = 4096;
const MAX_NONCE_LENGTH = 512;
const S256_SHAPE = /^[\w-]{43}$/;

/** A client, and where it gets its answer. */
export interface WayBack {
  client: Client;
  uri: string;
  mode: (typeof RESPONSE_MODES)[number];
  state?: string;
}

export interface AuthorizationRequest extends WayBack {
  /** `redirect_uri` was sent. */
  isNamed: boolean;
  access: Access;
  challenge?: string;
  nonce?: string;
  prompts: string[];
  maxAgeSeconds?: number;
  loginHint?: string;
  /** The account that `id_token_hint` names. */
  expectedSubject?: string;
}

export async function readWayBack(services: AccountServices, parameters: URLSearchParams): Promise<WayBack> {
  const client = await namedClient(services, required(parameters, "client_id"));
  // OpenID Connect always wants it named.
  const mayOmit =
    client.redirectUris.length === 1 && !every(parameters, "scope").join(" ").split(" ").includes("openid");
  const uri = mayOmit
    ? (optional(parameters, "redirect_uri") ?? client.redirectUris.join())
    : required(parameters, "redirect_uri");
  if (!isAmong(client.redirectUris, uri)) {
    throw new OAuthError("invalid_request", "redirect_uri is not one of this client's. It has to match exactly.");
  }
  const mode = RESPONSE_MODES.find((known) => known === parameters.get("response_mode")) ?? "query";
  return { client, uri, mode, state: optional(parameters, "state", MAX_STATE_LENGTH) };
}

function assertCodeFlow({ client, mode }: WayBack, parameters: URLSearchParams): void {
  for (const name of ["request", "request_uri"] as const) {
    if (optional(parameters, name)) throw new OAuthError(`${name}_not_supported`, "Send plain parameters.");
  }
  if (required(parameters, "response_type") !== "code") {
    throw new OAuthError("unsupported_response_type", "response_type must be code.");
  }
  if ((optional(parameters, "response_mode") ?? mode) !== mode) {
    throw new OAuthError("invalid_request", `response_mode must be one of: ${RESPONSE_MODES.join(", ")}.`);
  }
  if (!client.grantTypes.includes("authorization_code")) {
    throw new OAuthError("unauthorized_client", "This client may not use the authorization_code grant.");
  }
}

/** A client with a secret may go without PKCE, as Apache and Authlib do. */
function challengeIn({ client }: WayBack, parameters: URLSearchParams): string | undefined {
  const [challenge, method] = [optional(parameters, "code_challenge"), optional(parameters, "code_challenge_method")];
  if (!challenge && !method && client.secretDigest !== null) return undefined;
  if (method === "S256" && S256_SHAPE.test(challenge ?? "")) return challenge;
  throw new OAuthError(
    "invalid_request",
    "Use PKCE: a code_challenge of 43 characters, and code_challenge_method=S256.",
  );
}

function promptsIn(parameters: URLSearchParams): string[] {
  const prompts = words(parameters, "prompt");
  if (prompts.every((prompt) => PROMPTS.includes(prompt)) && !(prompts.includes("none") && prompts.length > 1)) {
    return prompts;
  }
  throw new OAuthError("invalid_request", `prompt must be none alone, or some of: ${PROMPTS.slice(1).join(", ")}.`);
}

function maxAgeIn(parameters: URLSearchParams): number | undefined {
  const text = optional(parameters, "max_age");
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new OAuthError("invalid_request", "max_age must be a whole number of seconds.");
}

/** An `OAuthError` from here is for the client. */
export async function readRequest(
  services: AccountServices,
  wayBack: WayBack,
  parameters: URLSearchParams,
): Promise<AuthorizationRequest> {
  assertCodeFlow(wayBack, parameters);
  const hint = optional(parameters, "id_token_hint");
  return {
    ...wayBack,
    isNamed: optional(parameters, "redirect_uri") !== undefined,
    challenge: challengeIn(wayBack, parameters),
    access: askedAccess(parameters, openTo(services.env, wayBack.client)),
    nonce: optional(parameters, "nonce", MAX_NONCE_LENGTH),
    prompts: promptsIn(parameters),
    maxAgeSeconds: maxAgeIn(parameters),
    loginHint: optional(parameters, "login_hint"),
    expectedSubject: hint && (await readIdTokenHint(services, hint, wayBack.client.id)).sub,
  };
}
