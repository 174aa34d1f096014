/**
 * A grant is what one "Allow" gave one client. Its code and refresh tokens carry its terms, and its row says which of
 * them is current. It is born in the epochs of the session that allowed it, so whatever ends all of an account's
 * sessions ends it too, with no write to the row.
 */
import { findAccount } from "../accounts/records.ts";
import type { AccountServices } from "../accounts/services.ts";
import { unrevokedSubject } from "../accounts/standing.ts";
import { sessionScope } from "../revocation/scopes.ts";
import { isRevokedByJournal, isRevokedByKeys } from "../revocation/sessions.ts";
import { copyEpoch, withWriteRetries } from "../revocation/write.ts";
import type { AccountRecord } from "../store/account-store.ts";
import type { Access, Connection } from "../store/oauth/consents.ts";
import {
  closeGrant,
  dropGrants,
  type EndedGrant,
  type GrantState,
  readGrantState,
  readGrantUses,
} from "../store/oauth/grants.ts";
import { lacksRequiredFactor } from "../tokens/session.ts";
import { type AccessPayload, type Lineage, revocableAs } from "./tokens/access-token.ts";
import type { SignInFacts } from "./tokens/id-token.ts";

/** How long KV keeps the end of a grant or a client. By then the database has long refused it a new access token. */
export const KEEP_ENDING_SECONDS = 3600;

const MAX_GRANTS_OF_CLIENT = 50;
const MAX_GRANTS_OF_ACCOUNT = 500;
const MAX_WAITING_CODES = 50;

export interface Grant extends Lineage {
  /** From `clientKeyOf`. */
  client: string;
  access: Access;
  signIn: SignInFacts;
  /** In seconds. No refresh goes past it. */
  end: number;
}

/**
 * The grant's account, unless that, KV or REQUIRE_SECOND_FACTOR ends the grant. Its own row is still to be asked.
 * A refresh says what is `known`, and may then go on the journal as a session does.
 */
export async function accountOfGrant(
  services: AccountServices,
  grant: Grant | AccessPayload,
  clientId: string,
  known?: { account?: AccountRecord; readAt?: number },
): Promise<AccountRecord | undefined> {
  if (lacksRequiredFactor(services, ("signIn" in grant ? grant.signIn : grant).amr)) return undefined;
  const revocable = revocableAs(grant, clientId, known?.readAt);
  const [account, isRevoked] = await Promise.all([
    known?.account ?? findAccount(services, "id", grant.sub),
    (known && isRevokedByJournal(services, revocable)) ?? isRevokedByKeys(services, revocable),
  ]);
  return account?.status === "active" && account.epoch <= grant.ep[1] && !isRevoked ? account : undefined;
}

/** Undefined if anything has ended the grant. It asks the database, and so sees an end at once. */
export async function liveGrant(
  services: AccountServices,
  grant: Grant | AccessPayload,
  clientId: string,
): Promise<{ account: AccountRecord; state: GrantState } | undefined> {
  const [account, state] = await Promise.all([
    accountOfGrant(services, grant, clientId),
    readGrantState(services, grant.gid, unrevokedSubject(grant)),
  ]);
  return account && state && { account, state };
}

/** Tells resource servers. Requests that race have one `endedAtMs`, so only the first has to write. */
export function publishEnding(services: AccountServices, id: string, endedAtMs: number): Promise<void> {
  return withWriteRetries(services, () => copyEpoch(services, sessionScope(id), endedAtMs, KEEP_ENDING_SECONDS));
}

/** It throws unless KV has them. The rows stay until then, so the caller's next try finds them. */
export async function finishEnding(services: AccountServices, ended: EndedGrant[]): Promise<void> {
  // One that has not moved for this long has no access token left.
  const inUse = ended.filter(({ movedAtMs }) => services.clock.now() - movedAtMs < KEEP_ENDING_SECONDS * 1000);
  await Promise.all(inUse.map(({ id, endedAtMs }) => publishEnding(services, id, endedAtMs)));
  await dropGrants(
    services,
    ended.map(({ id }) => id),
  );
}

export async function endGrant(services: AccountServices, { gid, sub }: Lineage): Promise<void> {
  await finishEnding(services, (await closeGrant(services, gid)).ended);
  services.log("oauth.grant_ended", { subject: sub, grantId: gid });
}

/**
 * Two parties hold the same code or token, and either may be a thief. So neither keeps the grant.
 * Of requests that race only the first writes to KV, and it retries by itself, since a thief would not.
 */
export async function endReused(services: AccountServices, grant: Lineage): Promise<void> {
  services.log("oauth.reuse_detected", { subject: grant.sub, grantId: grant.gid });
  try {
    const { ended, mayBeFirst } = await closeGrant(services, grant.gid);
    if (mayBeFirst) await finishEnding(services, ended);
  } catch (error) {
    services.waitUntil(endGrant(services, grant));
    throw error;
  }
}

/**
 * Ends the grants beyond the limits that have gone unused for longest.
 * Codes are counted apart, because any site can send a browser to fetch one.
 */
export async function trimGrants(services: AccountServices, { accountId, clientKey }: Connection): Promise<void> {
  const rows = await readGrantUses(services, accountId);
  const [codes, grants] = [rows.filter((row) => row.generation === 0), rows.filter((row) => row.generation > 0)];
  const ofClient = grants.filter((row) => row.clientKey === clientKey);
  const surplus = new Set([...ofClient.slice(MAX_GRANTS_OF_CLIENT), ...grants.slice(MAX_GRANTS_OF_ACCOUNT)]);
  await dropGrants(
    services,
    codes.slice(MAX_WAITING_CODES).map(({ id }) => id),
  );
  await finishEnding(
    services,
    [...surplus].map((row) => ({ ...row, endedAtMs: services.clock.now() })),
  );
}
