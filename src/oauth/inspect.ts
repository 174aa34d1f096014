/** What can be done with a token that was issued: userinfo, introspection (RFC 7662) and revocation (RFC 7009). */
import type { AccountServices } from "../accounts/services.ts";
import { siteSettings } from "../config.ts";
import { findClientRows } from "../store/oauth/clients.ts";
import { openTo } from "./access.ts";
import { type Client, clientKeyOf } from "./clients/client.ts";
import { OAuthError } from "./errors.ts";
import { endGrant, liveGrant, publishEnding } from "./grants.ts";
import { findResource } from "./resources.ts";
import {
  type AccessPayload,
  openAccessToken,
  readAccessToken,
  STORED_CLIENT_ID,
  scopesIn,
} from "./tokens/access-token.ts";
import { personClaims } from "./tokens/id-token.ts";
import { readRefreshToken } from "./tokens/issue.ts";

const INACTIVE = { active: false };

/** Nobody signed in for it. */
const isClientsOwn = ({ auth_time }: AccessPayload): boolean => auth_time === undefined;

/** KV may not show that yet. */
async function isClientDeleted(services: AccountServices, { client_id: id }: AccessPayload): Promise<boolean> {
  return STORED_CLIENT_ID.test(id) && (await findClientRows(services, [id])).length === 0;
}

export async function userInfo(services: AccountServices, token: string): Promise<object> {
  const refusal = new OAuthError("invalid_token", "This access token is not valid, has expired or was revoked.");
  const open = await openAccessToken(services, token);
  if (!open.valid) throw refusal;
  const scopes = scopesIn(open.payload);
  if (!scopes.includes("openid")) throw new OAuthError("insufficient_scope", "This needs the openid scope.");
  const [live, isDeleted] = await Promise.all([
    liveGrant(services, open.payload, open.payload.client_id),
    isClientDeleted(services, open.payload),
  ]);
  if (!live || isDeleted) throw refusal;
  return personClaims(live.account, scopes);
}

/** A client sees its own tokens. One that an administrator made also sees those for the resources that it may use. */
function maySee(services: AccountServices, client: Client, { client_id, aud }: AccessPayload): boolean {
  const { resources } = openTo(services.env, client);
  return client_id === client.id || (client.isVetted && [aud].flat().some((one) => findResource(resources, one)));
}

async function introspectAccess(services: AccountServices, client: Client, token: string): Promise<object> {
  const open = await openAccessToken(services, token);
  if (!open.valid || !maySee(services, client, open.payload)) return INACTIVE;
  const { payload } = open;
  if (!isClientsOwn(payload) && !(await liveGrant(services, payload, payload.client_id))) return INACTIVE;
  if (payload.client_id !== client.id && (await isClientDeleted(services, payload))) return INACTIVE;
  const { ver: _ver, gid: _gid, ep: _ep, rd: _rd, ...claims } = payload;
  return { active: true, token_type: "Bearer", ...claims };
}

export async function introspect(services: AccountServices, client: Client, token: string): Promise<object> {
  if (client.secretDigest === null) throw new OAuthError("invalid_client", "Only a client with a secret may ask this.");
  const refresh = await readRefreshToken(services, token);
  if (!refresh) return introspectAccess(services, client, token);

  const { grant, gen, iat } = refresh;
  const live = grant.client === (await clientKeyOf(client.id)) && (await liveGrant(services, grant, client.id));
  if (!live || live.state.generation !== gen) return INACTIVE;
  const [iss, exp] = [siteSettings(services.env).publicUrl, Math.floor(live.state.expiresAtMs / 1000)];
  return { active: true, iss, sub: grant.sub, client_id: client.id, scope: grant.access.scopes.join(" "), iat, exp };
}

/** Either kind of token ends its whole grant. Anything that is no token of ours has nothing to end. */
export async function revokeToken(services: AccountServices, client: Client, token: string): Promise<void> {
  const notYours = new OAuthError("invalid_grant", "This token was issued to another client.");
  const refresh = await readRefreshToken(services, token);
  if (refresh) {
    if (refresh.grant.client !== (await clientKeyOf(client.id))) throw notYours;
    return endGrant(services, refresh.grant);
  }
  const read = await readAccessToken(services, token);
  if (!read.valid) return;
  const { payload } = read;
  if (payload.client_id !== client.id) throw notYours;
  await (isClientsOwn(payload)
    ? publishEnding(services, payload.gid, payload.iat * 1000)
    : endGrant(services, payload));
}
