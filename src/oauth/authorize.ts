/** From a good request to a code: who has to sign in, who has to be asked, and the grant that follows. */
import { recordEvent } from "../accounts/events.ts";
import { limitRate } from "../accounts/guards/rate-limit.ts";
import type { AccountServices } from "../accounts/services.ts";
import { assertStillOwner, changedMeanwhile, type Owner, stillOwner } from "../accounts/standing.ts";
import { newNonce } from "../crypto/primitives.ts";
import { nowSeconds } from "../services.ts";
import { type Access, readConsents } from "../store/oauth/consents.ts";
import { addGrant, type ConsentWrite } from "../store/oauth/grants.ts";
import { isWithinAccess, widenedAccess } from "./access.ts";
import { clientKeyOf, digestOf } from "./clients/client.ts";
import { hostOf } from "./clients/redirect-uris.ts";
import { listConnectedApps } from "./connected-apps.ts";
import { OAuthError } from "./errors.ts";
import { type Grant, trimGrants } from "./grants.ts";
import type { AuthorizationRequest } from "./request.ts";
import { oauthSettings } from "./settings.ts";
import { CODE_SECONDS, sealCode } from "./tokens/codes.ts";
import { sessionTag } from "./tokens/id-token.ts";

const KEEP_CONSENT_MS = 365 * 86_400_000;

/**
 * Why the person has to sign in first, if they do: for this account again, or for another.
 * `hasJustSignedIn` says that they did so for this very request.
 */
export function signInNeeded(
  services: AccountServices,
  { prompts, maxAgeSeconds, expectedSubject }: AuthorizationRequest,
  { account, session }: Owner,
  hasJustSignedIn: boolean,
): "again" | "other" | undefined {
  if (expectedSubject !== undefined && expectedSubject !== account.id) {
    if (!hasJustSignedIn) return "other";
    throw new OAuthError("login_required", "The person signed in to another account than id_token_hint names.");
  }
  const isStale = maxAgeSeconds !== undefined && nowSeconds(services) - session.auth_time >= maxAgeSeconds;
  return (prompts.includes("login") || isStale) && !hasJustSignedIn ? "again" : undefined;
}

async function consentedAccess(services: AccountServices, { account }: Owner, id: string): Promise<Access | undefined> {
  return (await readConsents(services, account.id)).find(({ clientKey }) => clientKey === id)?.access;
}

/** The write is conditional on the session, so one that has ended gets no grant as its successor. */
async function issueCode(
  services: AccountServices,
  owner: Owner,
  { client, uri, access, isNamed, challenge, nonce }: AuthorizationRequest,
  consent?: ConsentWrite,
): Promise<string> {
  const { sub, sid: sessionId, ep, auth_time, amr } = owner.session;
  await limitRate(services, ["oauth-grant", "account", sub]);
  const grant: Grant = {
    gid: `grt_${newNonce()}`,
    sub,
    ep,
    client: await clientKeyOf(client.id),
    access,
    signIn: { auth_time, amr, sid: await sessionTag(sessionId, client.id) },
    end: nowSeconds(services) + oauthSettings(services.env).grantSeconds,
  };
  const terms = { ...access, name: client.name, host: hostOf(uri), epochs: ep };
  const expiresAtMs = services.clock.now() + CODE_SECONDS * 1000;
  const row = { id: grant.gid, accountId: sub, clientKey: grant.client, terms, expiresAtMs };
  if (!(await addGrant(services, row, stillOwner(owner), consent))) {
    await assertStillOwner(services, owner);
    throw changedMeanwhile();
  }
  services.waitUntil(trimGrants(services, row));
  services.log("oauth.granted", { subject: sub, grantId: grant.gid, client: grant.client });
  const refreshes = client.grantTypes.includes("refresh_token");
  return sealCode(services, { grant, sessionId, returnsTo: await digestOf(uri), isNamed, challenge, nonce, refreshes });
}

/** A code, unless the person has to be asked. Anyone could use the id of a client that nobody has vetted. */
export async function codeWithoutAsking(
  services: AccountServices,
  owner: Owner,
  request: AuthorizationRequest,
): Promise<string | undefined> {
  const { client, prompts, access } = request;
  if (!client.isVetted || prompts.includes("consent") || prompts.includes("select_account")) return undefined;
  if (client.trusted) return issueCode(services, owner, request);
  const consented = await consentedAccess(services, owner, client.id);
  return consented && isWithinAccess(access, consented) ? issueCode(services, owner, request, "remembered") : undefined;
}

/** The person has chosen "Allow". They are told by mail of an app that was not connected before. */
export async function allow(services: AccountServices, owner: Owner, request: AuthorizationRequest): Promise<string> {
  const { client, access } = request;
  const key = await clientKeyOf(client.id);
  const [apps, consented = access] = await Promise.all([
    listConnectedApps(services, owner.account),
    consentedAccess(services, owner, key),
  ]);
  const remembered = {
    access: widenedAccess(consented, access),
    expiresAtMs: services.clock.now() + KEEP_CONSENT_MS,
  };
  const code = await issueCode(services, owner, request, client.isVetted ? remembered : undefined);
  if (!apps.some(({ id }) => id === key)) {
    recordEvent(services, owner.account, "app_connected", { about: client.isVetted ? client.name : undefined });
  }
  return code;
}
