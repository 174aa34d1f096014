/** Accounts as the administration routes and `createAccounts` return them. No read follows a change, so none can fail it. */
import { type AccountWithMetadata, describeAccount, type Metadata } from "../../accounts/account.ts";
import { type AccountFields, createAccount, editAccount } from "../../accounts/flows/admin.ts";
import { describeAll, describeWithMetadata, metadataOf } from "../../accounts/metadata.ts";
import type { AccountServices } from "../../accounts/services.ts";
import type { AccountRecord } from "../../store/account-store.ts";

/** An account as an administrator sees it. */
export interface ManagedAccount extends AccountWithMetadata {
  /** A sign-up whose mailbox nobody has proved yet. */
  pending: boolean;
  hasPassword: boolean;
}

function managed(record: AccountRecord, metadata: Metadata = {}): ManagedAccount {
  const { status, passwordHash } = record;
  return { ...describeAccount(record), metadata, pending: status === "pending", hasPassword: passwordHash !== null };
}

export async function shown(services: AccountServices, records: AccountRecord[]): Promise<ManagedAccount[]> {
  const described = await describeAll(services, records);
  return records.map((record, at) => managed(record, described[at]?.metadata));
}

export async function shownAlone(services: AccountServices, record: AccountRecord): Promise<ManagedAccount> {
  return managed(record, (await describeWithMetadata(services, record)).metadata);
}

export async function created(
  services: AccountServices,
  fields: Parameters<typeof createAccount>[1],
): Promise<ManagedAccount> {
  return managed(await createAccount(services, fields), fields.metadata ?? {});
}

export async function edited(services: AccountServices, id: string, fields: AccountFields): Promise<ManagedAccount> {
  const metadata = fields.metadata === undefined ? await metadataOf(services, id) : (fields.metadata ?? {});
  return managed(await editAccount(services, id, fields), metadata);
}
