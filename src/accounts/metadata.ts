/** An app's own fields on an account. They are kept beside it, so an app's own `AccountStore` needs no column for them. */
import type { AccountRecord } from "../store/account-store.ts";
import type { StoreServices } from "../store/database.ts";
import { withNewTables } from "../store/faults.ts";
import type { Ceiling } from "../store/marks.ts";
import { type MetadataById, readMetadata, replaceMetadata } from "../store/operations/metadata.ts";
import { type AccountWithMetadata, describeAccount, type Metadata } from "./account.ts";
import { draftWebhook, sendSoon } from "./webhooks.ts";

type Services = StoreServices & { seenMetadata?: MetadataById };

const NONE = "{}";

export async function storedMetadata(services: StoreServices, id: string): Promise<string> {
  return (await readMetadata(services, [id])).get(id) ?? NONE;
}

export async function metadataOf(services: StoreServices, id: string): Promise<Metadata> {
  return JSON.parse(await withNewTables(async (hasThem) => (hasThem ? storedMetadata(services, id) : NONE)));
}

/** It takes at most one query. Before the migration no account has any. */
export async function describeAll(services: Services, records: AccountRecord[]): Promise<AccountWithMetadata[]> {
  const { seenMetadata: seen } = services;
  const unseen = records.map(({ id }) => id).filter((id) => !seen?.has(id));
  const read = await withNewTables(async (hasThem) =>
    hasThem && unseen.length > 0 ? readMetadata(services, unseen) : null,
  );
  return records.map((record) => ({
    ...describeAccount(record),
    metadata: JSON.parse(seen?.get(record.id) ?? read?.get(record.id) ?? NONE),
  }));
}

export async function describeWithMetadata(services: Services, record: AccountRecord): Promise<AccountWithMetadata> {
  const [described] = await describeAll(services, [record]);
  return described as AccountWithMetadata;
}

/** `text` is from `metadataText`. False if a ceiling was passed. */
export async function changeMetadata(
  services: Services,
  account: AccountRecord,
  text: string,
  ceilings: Ceiling[],
): Promise<boolean> {
  const data = { ...describeAccount(account), metadata: JSON.parse(text), changed: ["metadata"] };
  const webhook = draftWebhook(services, "account.updated", data);
  if (!(await replaceMetadata(services, account.id, text, { ceilings, webhook }))) return false;
  services.seenMetadata?.set(account.id, text);
  sendSoon(services, webhook);
  return true;
}
