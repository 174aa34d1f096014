/** Listing, naming and removing an account's passkeys. */
import { EdgesealError } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { deletePasskey, readPasskeys, setPasskeyName } from "../../store/passkeys.ts";
import { recordEvent } from "../events.ts";
import { assertFreshSignIn } from "../guards/step-up.ts";
import { cleanName } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { assertStillOwner, type Owner, stillOwner } from "../standing.ts";
import { removingWayIn } from "./ways-in.ts";

export const MAX_PASSKEYS = 20;

export interface Passkey {
  /** The credential id, in base64url. */
  id: string;
  name: string;
  createdAt: Date;
  lastUsedAt: Date | null;
}

export function passkeyName({ visitor, t }: AccountServices, text: string | undefined): string {
  return cleanName(text) ?? visitor.browser ?? t("passkeys.unnamed");
}

/** Oldest first. */
export async function listPasskeys(services: AccountServices, account: AccountRecord): Promise<Passkey[]> {
  return (await readPasskeys(services, account.id)).map(({ id, name, createdAtMs, lastUsedAtMs }) => ({
    id,
    name,
    createdAt: new Date(createdAtMs),
    lastUsedAt: lastUsedAtMs === null ? null : new Date(lastUsedAtMs),
  }));
}

async function ownPasskey(services: AccountServices, { account }: Owner, id: string): Promise<Passkey> {
  const passkey = (await listPasskeys(services, account)).find((candidate) => candidate.id === id);
  if (passkey) return passkey;
  throw new EdgesealError("not_found", "This account has no such passkey.");
}

export async function renamePasskey(
  services: AccountServices,
  owner: Owner,
  id: string,
  text: string,
): Promise<Passkey> {
  const name = passkeyName(services, text);
  const passkey = await ownPasskey(services, owner, id);
  const renamed = await setPasskeyName(services, { accountId: owner.account.id, id }, name, stillOwner(owner));
  if (!renamed) await assertStillOwner(services, owner);
  return { ...passkey, name };
}

export async function removePasskey(services: AccountServices, owner: Owner, id: string): Promise<void> {
  const { account } = owner;
  await ownPasskey(services, owner, id);
  await assertFreshSignIn(services, owner);
  const removed = await removingWayIn(services, owner, { passkeys: 1, passkeyId: id }, () =>
    deletePasskey(services, { accountId: account.id, id }, stillOwner(owner)),
  );
  if (removed) recordEvent(services, account, "passkey_removed");
  else await assertStillOwner(services, owner);
}
