/** Reading what a client sends to the protocol's endpoints. */
import type { Context } from "hono";
import { fromBase64 } from "../../crypto/encoding.ts";
import { bearerToken } from "../../http/bearer.ts";
import { readParameters } from "../../http/body/parameters.ts";
import type { ClientCredentials } from "../../oauth/clients/identify.ts";
import { OAuthError } from "../../oauth/errors.ts";
import { optional } from "../../oauth/parameters.ts";

/** Both parts are form-encoded (RFC 6749, section 2.3.1). Ours read the same if a client forgets that. */
function basicCredentials(c: Context): ClientCredentials | undefined {
  const [, encoded] = /^basic +(.*)$/i.exec(c.req.header("Authorization") ?? "") ?? [];
  if (encoded === undefined) return undefined;
  const [, id, secret = ""] = /^(.+):([^:]*)$/.exec(new TextDecoder().decode(fromBase64(encoded))) ?? [];
  try {
    if (id) return { id: decodeURIComponent(id), secret: decodeURIComponent(secret) || undefined };
  } catch {}
  throw new OAuthError("invalid_client", "The Authorization header must hold client_id:client_secret in base64.");
}

export function clientCredentials(c: Context, parameters: URLSearchParams): ClientCredentials {
  const basic = basicCredentials(c);
  const [id, secret] = [optional(parameters, "client_id"), optional(parameters, "client_secret")];
  if (optional(parameters, "client_assertion")) {
    throw new OAuthError("invalid_client", "A client_assertion is not supported. Send a secret, or none if public.");
  }
  if (!basic && id) return { id, secret };
  if (!basic) throw new OAuthError("invalid_client", "Send client_id, in the body or with HTTP Basic authentication.");
  if ((id ?? basic.id) === basic.id && (secret ?? basic.secret) === basic.secret) return basic;
  throw new OAuthError("invalid_request", "The Authorization header and the body give different credentials.");
}

/** From the header or a form, and never from the URL, which logs keep. */
export async function accessTokenIn(c: Context): Promise<string | undefined> {
  const inHeader = bearerToken(c);
  const inBody = c.req.method === "POST" ? optional(await readParameters(c.req.raw), "access_token") : undefined;
  if (inHeader && inBody) throw new OAuthError("invalid_request", "Send the access token in only one way.");
  return inHeader ?? inBody;
}
