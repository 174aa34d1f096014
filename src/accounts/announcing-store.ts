/**
 * Every change to an account passes through its store, so that is where it gets its webhook, and no flow can forget one.
 * With the built-in table the two are one transaction. With an app's own, the webhook is stored right after.
 */
import { writeSurely } from "../revocation/write.ts";
import type { AccountChanges, AccountRecord, AccountStore } from "../store/account-store.ts";
import { createWithWebhook, updateAccount } from "../store/accounts.ts";
import type { StoreServices } from "../store/database.ts";
import { addWebhook, type NewWebhook } from "../store/operations/webhooks.ts";
import { describeWithMetadata } from "./metadata.ts";
import { type ChangeType, draftWebhook, sendSoon, webhookTypes } from "./webhooks.ts";

/** The fields that a backend hears of, with the names that it knows them by. */
const ANNOUNCED = {
  email: "email",
  name: "name",
  emailVerified: "emailVerified",
  status: "disabled",
  roles: "roles",
  passwordHash: "password",
} as const;

/** A new hash in the same epoch is the same password, stored better. */
function announcedFields(changes: AccountChanges): (keyof typeof ANNOUNCED)[] {
  const fields = Object.keys(ANNOUNCED) as (keyof typeof ANNOUNCED)[];
  return fields.filter((field) => changes[field] !== undefined && (field !== "passwordHash" || "epoch" in changes));
}

export function announcingChanges(services: StoreServices, store: AccountStore, isAppsOwn: boolean): AccountStore {
  if (webhookTypes(services.env).length === 0) return store;

  async function draft(type: ChangeType, account: AccountRecord, more?: object): Promise<NewWebhook | undefined> {
    return draftWebhook(services, type, { ...(await describeWithMetadata(services, account)), ...more });
  }

  /** A sign-up is no account until its mailbox is proved. */
  async function draftFor(id: string, epoch: number, changes: AccountChanges): Promise<NewWebhook | undefined> {
    const fields = announcedFields(changes);
    const [before] = fields.length > 0 ? await store.find("id", [id]) : [];
    if (before?.epoch !== epoch) return undefined;
    const after = { ...before, ...changes };
    if (before.status === "pending") return after.status === "active" ? draft("account.created", after) : undefined;
    if (after.status === "deleted") return draft("account.deleted", before);
    const changed = fields.filter((field) => JSON.stringify(before[field]) !== JSON.stringify(after[field]));
    return changed.length > 0
      ? draft("account.updated", after, { changed: changed.map((field) => ANNOUNCED[field]) })
      : undefined;
  }

  /** For a change that has been made. */
  function announce(webhook: NewWebhook): Promise<void> {
    return writeSurely(services, async () => {
      if (isAppsOwn) await addWebhook(services, webhook);
      sendSoon(services, webhook);
    });
  }

  async function createOne(record: AccountRecord): Promise<boolean> {
    const webhook = record.status === "pending" ? undefined : await draft("account.created", record);
    const isCreated =
      webhook && !isAppsOwn
        ? await createWithWebhook(services.db, record, webhook)
        : (await store.create([record])).length > 0;
    if (isCreated && webhook) await announce(webhook);
    return isCreated;
  }

  const announcing: Partial<AccountStore> = {
    async create(records) {
      const ids: string[] = [];
      for (const record of records) if (await createOne(record)) ids.push(record.id);
      return ids;
    },
    async update(id, epoch, changes) {
      const webhook = await draftFor(id, epoch, changes);
      const outcome = await (isAppsOwn
        ? store.update(id, epoch, changes)
        : updateAccount(services.db, { id, epoch }, changes, webhook));
      if (outcome === "updated" && webhook) await announce(webhook);
      return outcome;
    },
  };
  return new Proxy(store, { get: (_, method: keyof AccountStore) => announcing[method] ?? store[method] });
}
