/**
 * The links in the mails about a new passkey and a new identity. Whoever added one can end the account's other links at
 * will, so these are bound to the address alone, and are used up through a nonce.
 */
import { newNonce } from "../../crypto/primitives.ts";
import { writeSurely } from "../../revocation/write.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { isSpent, spendNonce } from "../../store/counters.ts";
import { forceEpoch } from "../epoch.ts";
import { recordEvent } from "../events.ts";
import { type AccountLink, accountLink, invalidToken, issueAccountUrl, openAccountToken } from "../links.ts";
import type { AccountServices } from "../services.ts";
import { evictFactors } from "./eviction.ts";
import { keepingSecondFactor } from "./ways-in.ts";

const TTL_SECONDS = 7 * 86_400;

type Removable = "passkey" | "identity";

type Target = { passkeyId?: string; identityId?: string };
type Removal = Target & { nonce: string };

/** Whether all of each kind go too, for an intruder who keeps adding others. */
export interface Sweep {
  removePasskeys?: boolean;
  removeIdentities?: boolean;
}

function linkFor(kind: Removable): AccountLink {
  return accountLink(`remove-${kind}`, TTL_SECONDS, (_, { id, email }) => JSON.stringify([id, email]));
}

export function issueRemovalUrl(services: AccountServices, account: AccountRecord, target: Target): Promise<string> {
  const link = linkFor(target.passkeyId === undefined ? "identity" : "passkey");
  return issueAccountUrl<Removal>(services, link, account, { ...target, nonce: newNonce() });
}

/** It spends nothing. */
export async function openRemovalLink(
  services: AccountServices,
  kind: Removable,
  token: string,
): Promise<{ account: AccountRecord; data: Removal }> {
  const link = await openAccountToken<Removal>(services, linkFor(kind), token);
  if (await isSpent(services, link.data.nonce)) throw invalidToken();
  return link;
}

/** The sessions end even if it has gone already, since it may have opened some. */
export async function removeByLink(
  services: AccountServices,
  kind: Removable,
  { token, removePasskeys, removeIdentities }: Sweep & { token: string },
): Promise<void> {
  const { account, data } = await openRemovalLink(services, kind, token);
  const which = { passkeys: removePasskeys || data.passkeyId, identities: removeIdentities || data.identityId };
  const ended = await keepingSecondFactor(services, account, which, () =>
    forceEpoch(services, account.id, {}, (current) => evictFactors(services, current, which)),
  );
  if (!ended) throw invalidToken();
  recordEvent(services, ended, "sessions_ended");
  await writeSurely(services, () => spendNonce(services, { value: data.nonce, ttlSeconds: TTL_SECONDS }));
}
