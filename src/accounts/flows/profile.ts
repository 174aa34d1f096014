import type { AccountRecord } from "../../store/account-store.ts";
import type { IssuedSession } from "../../tokens/session.ts";
import { deletion } from "../epoch.ts";
import { announceDeletion } from "../events.ts";
import { assertPassword, assertSecondFactor } from "../guards/step-up.ts";
import { cleanName } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { renewWithFreshClaims } from "../sessions/renewal.ts";
import { changeAsOwner } from "../sessions/sessions.ts";
import { type Owner, sessionEnded } from "../standing.ts";

/** `renewed` is the owner's session with fresh claims, if they have changed. A backend's session keeps that backend's. */
export async function renameAccount(
  services: AccountServices,
  { account, session }: Owner,
  text: string | null,
): Promise<{ account: AccountRecord; renewed?: IssuedSession }> {
  const name = cleanName(text);
  const renamed = { ...account, name };
  // The app's hook runs first, so that its failure changes nothing.
  const fresh = session.amr && (await renewWithFreshClaims(services, { account: renamed, session }));
  if ((await services.store.update(account.id, account.epoch, { name })) !== "updated") throw sessionEnded();
  return { account: renamed, renewed: fresh?.isChanged ? fresh : undefined };
}

export async function deleteOwnAccount(
  services: AccountServices,
  owner: Owner,
  password: string | undefined,
): Promise<void> {
  await assertSecondFactor(services, owner);
  await assertPassword(services, owner, password);
  await changeAsOwner(services, owner, deletion(owner.account.id));
  announceDeletion(services, owner.account);
}
