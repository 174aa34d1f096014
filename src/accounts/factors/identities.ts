/** Listing, connecting and disconnecting the identities that open an account. */
import { EdgesealError } from "../../errors.ts";
import type { Identity } from "../../identity/identity.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { type Counter, readCounter } from "../../store/counters.ts";
import {
  addIdentityIfRoom,
  deleteIdentity,
  findIdentities,
  type IdentityRow,
  identityId,
  readIdentities,
} from "../../store/identities.ts";
import type { Ceiling } from "../../store/marks.ts";
import { recordEvent } from "../events.ts";
import { assertEveryFactor, assertFreshSignIn } from "../guards/step-up.ts";
import type { AccountServices } from "../services.ts";
import { assertStillOwner, changedMeanwhile, type Owner, stillOwner } from "../standing.ts";
import { issueRemovalUrl } from "./removal-links.ts";
import { providerOf, removingWayIn } from "./ways-in.ts";

export const MAX_IDENTITIES = 20;
/** A new identity is stored before its account. After this, the request that stored it is taken to have died. */
export const FOUNDING_SECONDS = 60;
/** Counted while an account is being made under a new id. An id that lacks both this and an account was deleted. */
export const founding = (accountId: string): Counter => ["founding", accountId];

/** What is stored of an identity. */
export type IdentityRef = Pick<Identity, "provider" | "issuer" | "subject" | "email">;

export interface ConnectedIdentity extends IdentityRef {
  id: string;
  label: string;
  /** Its provider is on, so it is a way in. */
  enabled: boolean;
  createdAt: Date;
  lastUsedAt: Date | null;
}

export function refOf({ provider, issuer, subject, email }: IdentityRef): IdentityRef {
  return { provider, issuer, subject, email };
}

function described(services: AccountServices, row: IdentityRow): ConnectedIdentity {
  const provider = providerOf(services, row);
  return {
    id: row.id,
    ...refOf(row),
    provider: provider?.id ?? row.provider,
    label: provider?.label ?? row.provider,
    enabled: provider !== undefined,
    createdAt: new Date(row.createdAtMs),
    lastUsedAt: row.lastUsedAtMs === null ? null : new Date(row.lastUsedAtMs),
  };
}

/** Oldest first. */
export async function listIdentities(services: AccountServices, { id }: AccountRecord): Promise<ConnectedIdentity[]> {
  return (await readIdentities(services, id)).map((row) => described(services, row));
}

/** There is an id and no account while another request is making that account. */
interface Holder {
  accountId: string;
  account?: AccountRecord;
}

async function liveHolder(services: AccountServices, accountId: string): Promise<Holder | undefined> {
  let [account] = await services.store.find("id", [accountId]);
  if (!account) {
    const begun = await readCounter(services, founding(accountId));
    if (begun && services.clock.now() - begun.countedAtMs < FOUNDING_SECONDS * 1000) return { accountId };
    // It may have been made, and the count cleared, since the first look.
    [account] = await services.store.find("id", [accountId]);
  }
  return account && account.status !== "deleted" ? { accountId, account } : undefined;
}

/** Whose an identity is. One whose account has gone is nobody's. */
export async function holderOf(services: AccountServices, ref: IdentityRef): Promise<Holder | undefined> {
  const [row] = await findIdentities(services, [await identityId(ref)]);
  return row && liveHolder(services, row.accountId);
}

/** Undefined if it was not stored. A row whose account has gone gives way only here, since an app's table may show it again. */
export async function storeIdentity(
  services: AccountServices,
  accountId: string,
  ref: IdentityRef,
  ceilings: Ceiling[],
): Promise<IdentityRow | undefined> {
  const row = { id: await identityId(ref), ...refOf(ref), createdAtMs: services.clock.now(), lastUsedAtMs: null };
  const add = (): Promise<boolean> =>
    addIdentityIfRoom(services, { ...row, accountId }, { limit: MAX_IDENTITIES, ceilings });
  if (await add()) return row;
  const [held] = await findIdentities(services, [row.id]);
  if (!held || (await liveHolder(services, held.accountId))) return undefined;
  await deleteIdentity(services, held);
  return (await add()) ? row : undefined;
}

/** The same for an account that exists. Its owner gets a mail with a link that undoes it. */
export async function attachIdentity(
  services: AccountServices,
  account: AccountRecord,
  ref: IdentityRef,
  ceilings: Ceiling[],
): Promise<IdentityRow | undefined> {
  const url = await issueRemovalUrl(services, account, { identityId: await identityId(ref) });
  const row = await storeIdentity(services, account.id, ref, ceilings);
  if (!row) return undefined;
  recordEvent(services, account, "identity_connected", {
    about: described(services, row).label,
    undo: { url, label: "identities.disconnect", explanation: "mail.disconnect.body" },
  });
  return row;
}

/** The caller has seen to a fresh sign-in, which may have been before the way to the provider and back. */
export async function connectIdentity(
  services: AccountServices,
  owner: Owner,
  ref: IdentityRef,
): Promise<ConnectedIdentity> {
  const { account } = owner;
  await assertEveryFactor(services, owner);
  const row = await attachIdentity(services, account, ref, stillOwner(owner));
  if (row) return described(services, row);

  await assertStillOwner(services, owner);
  const [held] = await findIdentities(services, [await identityId(ref)]);
  if (held?.accountId === account.id) return described(services, held);
  if (held)
    throw new EdgesealError("conflict", "This identity belongs to another account.", { reason: "identity_taken" });
  if ((await readIdentities(services, account.id)).length < MAX_IDENTITIES) throw changedMeanwhile();
  throw new EdgesealError("conflict", `An account has at most ${MAX_IDENTITIES} identities. Disconnect one first.`, {
    reason: "too_many_identities",
  });
}

export async function disconnectIdentity(services: AccountServices, owner: Owner, id: string): Promise<void> {
  const { account } = owner;
  const identity = (await listIdentities(services, account)).find((candidate) => candidate.id === id);
  if (!identity) throw new EdgesealError("not_found", "This account has no such identity.");
  await assertFreshSignIn(services, owner);
  const removed = await removingWayIn(services, owner, { identities: Number(identity.enabled) }, () =>
    deleteIdentity(services, { accountId: account.id, id }, stillOwner(owner)),
  );
  if (removed) recordEvent(services, account, "identity_disconnected", { about: identity.label });
  else await assertStillOwner(services, owner);
}
