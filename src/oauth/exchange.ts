/**
 * The token endpoint. Every check and signature comes before the one write that uses up a code or a refresh token,
 * so a refusal or an outage costs the client nothing.
 */
import type { AccountServices } from "../accounts/services.ts";
import { revokedMark, unrevokedSubject } from "../accounts/standing.ts";
import { newNonce } from "../crypto/primitives.ts";
import { birthEpochs, isRevoked } from "../revocation/read.ts";
import { EVERYTHING, SESSIONS, sessionScope, subjectScope } from "../revocation/scopes.ts";
import type { AccountRecord } from "../store/account-store.ts";
import type { Ceiling } from "../store/marks.ts";
import { type ClientFacts, findClientWithAccount } from "../store/oauth/clients.ts";
import { moveGrant, readGrantState } from "../store/oauth/grants.ts";
import { askedAccess, narrowedAccess, openTo, sharedWith } from "./access.ts";
import { type Client, clientKeyOf, GRANT_TYPES } from "./clients/client.ts";
import { authenticateClient, type ClientCredentials } from "./clients/identify.ts";
import { OAuthError } from "./errors.ts";
import { accountOfGrant, endReused, type Grant } from "./grants.ts";
import { every, required } from "./parameters.ts";
import { oauthSettings } from "./settings.ts";
import { ACCESS_TOKEN_SECONDS, STORED_CLIENT_ID } from "./tokens/access-token.ts";
import { badCode, openCode } from "./tokens/codes.ts";
import {
  issueAccessToken,
  issueTokens,
  type RefreshPayload,
  readRefreshToken,
  type TokenResponse,
} from "./tokens/issue.ts";

/** A client may have lost the answer, or be refreshing from two places at once. */
const RETRY_MS = 60_000;
const IDLE_MS = 30 * 86_400_000;

/** What a refresh reads before its client is authenticated. */
interface Ahead {
  token?: RefreshPayload;
  account?: AccountRecord;
  client?: ClientFacts;
}

type Exchange = (
  services: AccountServices,
  client: Client,
  parameters: URLSearchParams,
  ahead: Ahead,
) => Promise<TokenResponse>;

function idleUntilMs({ clock }: AccountServices, grant: Grant): number {
  return Math.min(clock.now() + IDLE_MS, grant.end * 1000);
}

const redeemCode: Exchange = async (services, client, parameters) => {
  const { grant, sessionId, nonce, refreshes } = await openCode(services, await clientKeyOf(client.id), parameters);
  // RFC 6749 has no scope here, and some clients repeat the one that they asked for.
  const asked = new URLSearchParams([...parameters].filter(([name]) => name !== "scope"));
  const access = narrowedAccess(asked, grant.access, openTo(services.env, client));
  const [account, isSignedOut] = await Promise.all([
    accountOfGrant(services, grant, client.id),
    isRevoked(services, [sessionScope(sessionId)], []),
  ]);
  if (!account) throw badCode();
  const generation = refreshes ? 1 : undefined;
  const tokens = await issueTokens(services, grant, { clientId: client.id, account, access, nonce, generation });

  const expiresAtMs = refreshes ? idleUntilMs(services, grant) : services.clock.now() + ACCESS_TOKEN_SECONDS * 1000;
  const move = { id: grant.gid, generation: 0, expiresAtMs };
  const stillSignedIn: Ceiling = [revokedMark(sessionScope(sessionId)), 0];
  if (!isSignedOut && (await moveGrant(services, move, [...unrevokedSubject(grant), stillSignedIn]))) return tokens;
  const state = await readGrantState(services, grant.gid, isSignedOut ? [] : unrevokedSubject(grant));
  if (state && state.generation > 0) await endReused(services, grant);
  throw badCode();
};

function badRefreshToken(): OAuthError {
  return new OAuthError("invalid_grant", "This refresh token has ended or is not for this client. Sign in again.");
}

/** A retry gets the same generation as the first try did, so the family of tokens never forks. */
const refresh: Exchange = async (services, client, parameters, ahead) => {
  required(parameters, "refresh_token");
  const { token } = ahead;
  if (token?.grant.client !== (await clientKeyOf(client.id))) throw badRefreshToken();
  const { grant, gen: generation, rd: readAt } = token;
  const access = narrowedAccess(parameters, grant.access, openTo(services.env, client));
  const account = await accountOfGrant(services, grant, client.id, { account: ahead.account, readAt });
  if (!account) throw badRefreshToken();
  const tokens = await issueTokens(services, grant, {
    clientId: client.id,
    account,
    access,
    generation: generation + 1,
    readAt,
  });

  const move = { id: grant.gid, generation, expiresAtMs: idleUntilMs(services, grant) };
  if (await moveGrant(services, move, unrevokedSubject(grant))) return tokens;
  const state = await readGrantState(services, grant.gid, unrevokedSubject(grant));
  if (state?.generation === generation + 1 && services.clock.now() - state.movedAtMs <= RETRY_MS) return tokens;
  if (state) await endReused(services, grant);
  throw badRefreshToken();
};

/** The client acts for itself, and is the token's subject. Nothing is stored. */
const forClientItself: Exchange = async (services, client, parameters) => {
  const { ownScopes: scopes, resources } = oauthSettings(services.env);
  const access = askedAccess(parameters, sharedWith({ scopes, resources }, client));
  const [everything = 0, subject = 0] = await birthEpochs(services, [EVERYTHING, subjectScope(SESSIONS, client.id)]);
  const lineage = { gid: `grt_${newNonce()}`, sub: client.id, ep: [everything, subject] as const };
  return issueAccessToken(services, lineage, { clientId: client.id, access });
};

const EXCHANGES = { authorization_code: redeemCode, refresh_token: refresh, client_credentials: forClientItself };

/** The token names the account, so one query finds both that and a stored client. */
async function readAhead(services: AccountServices, clientId: string, parameters: URLSearchParams): Promise<Ahead> {
  if (!every(parameters, "grant_type").includes("refresh_token")) return {};
  const token = await readRefreshToken(services, every(parameters, "refresh_token")[0] ?? "");
  if (!token || services.hasOwnStore || !STORED_CLIENT_ID.test(clientId)) return { token };
  return { token, ...(await findClientWithAccount(services, clientId, token.grant.sub)) };
}

export async function exchange(
  services: AccountServices,
  credentials: ClientCredentials,
  parameters: URLSearchParams,
): Promise<TokenResponse> {
  const ahead = await readAhead(services, credentials.id, parameters);
  const client = await authenticateClient(services, credentials, ahead.client);
  const named = required(parameters, "grant_type");
  const type = GRANT_TYPES.find((known) => known === named);
  if (!type) throw new OAuthError("unsupported_grant_type", `grant_type must be one of: ${GRANT_TYPES.join(", ")}.`);
  if (!client.grantTypes.includes(type)) {
    throw new OAuthError("unauthorized_client", `This client may not use the ${type} grant.`);
  }
  return EXCHANGES[type](services, client, parameters, ahead);
}
