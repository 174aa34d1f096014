/** Signing what the token endpoint hands out, and reading a refresh token back. */
import { siteSettings } from "../../config.ts";
import { newNonce } from "../../crypto/primitives.ts";
import { lastRead } from "../../revocation/sessions.ts";
import { nowSeconds, type Services } from "../../services.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import type { Access } from "../../store/oauth/consents.ts";
import { readToken, signToken, type Timed } from "../../tokens/signed.ts";
import type { Grant } from "../grants.ts";
import { ACCESS_TOKEN_SECONDS, type AccessPayload, type Lineage, USERINFO_PATH } from "./access-token.ts";
import { signIdToken } from "./id-token.ts";
import { signWithRsa } from "./keys.ts";

const REFRESH_KIND = "oauth.refresh";

export interface TokenResponse {
  access_token: string;
  token_type: "Bearer";
  expires_in: number;
  scope?: string;
  id_token?: string;
  refresh_token?: string;
}

export interface RefreshPayload extends Timed {
  grant: Grant;
  /** It works while the grant's row is at this generation. */
  gen: number;
  /** When its epochs were last read from KV, as in a session. */
  rd?: number;
}

/** A token for no resource is for userinfo. The issuer would not do as its audience, since an API may have that URL. */
export async function issueAccessToken(
  services: Services,
  { gid, sub, ep }: Lineage,
  { clientId, access, readAt }: Pick<Issue, "clientId" | "access" | "readAt">,
  person: Pick<AccessPayload, "auth_time" | "amr" | "roles"> = {},
): Promise<TokenResponse> {
  const [iss, iat] = [siteSettings(services.env).publicUrl, nowSeconds(services)];
  const [scope, [only = iss + USERINFO_PATH, second]] = [access.scopes.join(" "), access.resources];
  const payload: AccessPayload = {
    ver: 1,
    iss,
    sub,
    aud: second ? access.resources : only,
    client_id: clientId,
    scope,
    jti: newNonce(),
    iat,
    exp: iat + ACCESS_TOKEN_SECONDS,
    gid,
    ep,
    rd: lastRead(services, { id: gid, readAt }),
    ...person,
  };
  const token = await signWithRsa(services.env, "at+jwt", payload);
  return { access_token: token, token_type: "Bearer", expires_in: ACCESS_TOKEN_SECONDS, scope: scope || undefined };
}

export interface Issue {
  clientId: string;
  account: AccountRecord;
  /** What this access token gets. The refresh token keeps all of the grant. */
  access: Access;
  /** That of the new refresh token. Undefined issues none. */
  generation?: number;
  nonce?: string;
  /** The `rd` of the refresh token that was sent. */
  readAt?: number;
}

export async function issueTokens(services: Services, grant: Grant, issue: Issue): Promise<TokenResponse> {
  const { clientId, account, access, generation: gen, nonce, readAt } = issue;
  const [{ signIn }, { scopes }] = [grant, access];
  const person = {
    auth_time: signIn.auth_time,
    amr: signIn.amr,
    ...(scopes.includes("roles") && { roles: account.roles }),
  };
  const times = { iat: nowSeconds(services), exp: grant.end, rd: lastRead(services, { id: grant.gid, readAt }) };
  return {
    ...(await issueAccessToken(services, grant, issue, person)),
    ...(scopes.includes("openid") && {
      id_token: await signIdToken(services, account, { clientId, scopes, nonce, signIn }),
    }),
    ...(gen && { refresh_token: await signToken<RefreshPayload>(services, REFRESH_KIND, { grant, gen, ...times }) }),
  };
}

export async function readRefreshToken(services: Services, token: string): Promise<RefreshPayload | undefined> {
  const read = await readToken<RefreshPayload>(services, REFRESH_KIND, token);
  return read.valid ? read.payload : undefined;
}
