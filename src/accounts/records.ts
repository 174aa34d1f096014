import { newId } from "../crypto/random.ts";
import { invalidField } from "../errors.ts";
import { birthByClock, epochSettings } from "../revocation/read.ts";
import { SESSIONS, subjectScope } from "../revocation/scopes.ts";
import { writeSurely } from "../revocation/write.ts";
import type { Services } from "../services.ts";
import type { AccountRecord } from "../store/account-store.ts";
import { findWithTotp } from "../store/accounts.ts";
import type { AccountServices } from "./services.ts";

export const MAX_NAME_LENGTH = 200;

/** A blank name is none. */
export function cleanName(text: string | null | undefined): string | null {
  const name = text?.trim() || null;
  if (name === null || (name.length <= MAX_NAME_LENGTH && !/[\p{Cc}\p{Cs}]/u.test(name))) return name;
  throw invalidField("name", `Use one line of at most ${MAX_NAME_LENGTH} characters.`, "invalid_name");
}

/** The first epoch is the present, so no session of an earlier owner of the same id can change this account. */
export function newRecord(services: Services, fields: Partial<AccountRecord> & { email: string }): AccountRecord {
  const known =
    fields.id === undefined ? 0 : epochSettings(services.env).cache.epoch(subjectScope(SESSIONS, fields.id));
  const epoch = Math.max(birthByClock(services), known);
  return {
    id: fields.id ?? newId(services, "usr"),
    email: fields.email,
    name: fields.name ?? null,
    passwordHash: fields.passwordHash ?? null,
    emailVerified: fields.emailVerified ?? false,
    status: fields.status ?? "active",
    roles: fields.roles ?? [],
    createdAtMs: fields.createdAtMs ?? services.clock.now(),
    epoch,
    publishedEpoch: epoch,
  };
}

export async function findAccount(
  { store }: AccountServices,
  field: "id" | "email",
  value: string,
): Promise<AccountRecord | undefined> {
  const [account] = await store.find(field, [value]);
  return account?.status === "deleted" ? undefined : account;
}

/** The account at an address. `hadNoTotp` is true only if the same read showed that it has no authenticator app. */
export async function findToSignIn(
  services: AccountServices,
  email: string,
): Promise<{ found?: AccountRecord; hadNoTotp?: boolean }> {
  if (services.hasOwnStore) return { found: await findAccount(services, "email", email) };
  const { account, hasTotp } = await findWithTotp(services.db, email, services.seenMetadata);
  return account && account.status !== "deleted" ? { found: account, hadNoTotp: !hasTotp } : {};
}

/** Whether mail may give a way into this account. */
export function isReachable(account: AccountRecord | undefined): account is AccountRecord {
  return account?.status === "active" || account?.status === "pending";
}

/** The row for an address, made as `pending` if there is none. Of racing sign-ups, all get the same row. */
export async function reserveAddress(services: AccountServices, email: string): Promise<AccountRecord | undefined> {
  await services.store.create([newRecord(services, { email, status: "pending" })]);
  const account = await findAccount(services, "email", email);
  // Pending rows are pruned by age, and this one is about to have a new link.
  if (account?.status === "pending") {
    await services.store.update(account.id, account.epoch, { createdAtMs: services.clock.now() });
  }
  return account;
}

/**
 * Runs a write that gives these addresses to accounts. A sign-up that nobody proved must not keep an address from
 * someone who has a claim to it, so it is removed first. It is put back afterwards if its address is still free.
 */
export async function overPending<Result>(
  services: AccountServices,
  emails: string[],
  write: () => Promise<Result>,
): Promise<Result> {
  const { store } = services;
  const pending = (await store.find("email", emails)).filter(({ status }) => status === "pending");
  try {
    for (const { id, epoch } of pending) await store.remove(id, epoch);
    return await write();
  } finally {
    if (pending.length > 0) await writeSurely(services, () => store.create(pending));
  }
}
