/** What an administrator may do to any account. The caller has checked the right to, and each change is audited. */
import { EdgesealError, hasCode, invalidField } from "../../errors.ts";
import { hashPassword } from "../../passwords/hash.ts";
import { assertAcceptable } from "../../passwords/policy.ts";
import { describeHash } from "../../passwords/verify.ts";
import { writeSurely } from "../../revocation/write.ts";
import type { AccountChanges, AccountRecord } from "../../store/account-store.ts";
import type { Eviction } from "../../store/factors.ts";
import { addMetadata, replaceMetadata } from "../../store/operations/metadata.ts";
import { cursorFor, startOf } from "../../store/paging.ts";
import { type Metadata, metadataText } from "../account.ts";
import { auditAccount, rolesDetail } from "../audit.ts";
import { normalizeEmail } from "../email-address.ts";
import { deletion, emailTaken, forceEpoch } from "../epoch.ts";
import { announceDeletion, recordEvent } from "../events.ts";
import { evictFactors } from "../factors/eviction.ts";
import { listIdentities } from "../factors/identities.ts";
import { assertId, cleanRoles } from "../id-and-roles.ts";
import { dropLeftovers } from "../leftovers.ts";
import { changeMetadata, storedMetadata } from "../metadata.ts";
import { assertNoLockOut, assertNotOneself } from "../operators.ts";
import { assertMailEnabled, mailLater } from "../outbox.ts";
import { cleanName, findAccount, newRecord, overPending } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { listDevices } from "../sessions/devices.ts";
import { endSession } from "../sessions/sessions.ts";
import { changedMeanwhile, movedMark } from "../standing.ts";
import { vouchFor } from "../vouched-password.ts";
import { assertMayMail } from "./invitations.ts";
import { resetLetter } from "./reset-password.ts";

export interface AccountFields {
  email?: string;
  name?: string | null;
  emailVerified?: boolean;
  roles?: string[];
  disabled?: boolean;
  password?: string;
  /** Null is no password. */
  passwordHash?: string | null;
  /** It replaces the whole object. Null empties it. */
  metadata?: Metadata | null;
}

export interface AccountPage {
  accounts: AccountRecord[];
  /** Null on the last page. */
  cursor: string | null;
}

const ENDS_SESSIONS = ["email", "passwordHash", "roles", "status"] as const;

function found(account: AccountRecord | undefined): AccountRecord {
  if (account) return account;
  throw new EdgesealError("not_found", "No account has this id.");
}

export async function getAccount(services: AccountServices, id: string): Promise<AccountRecord> {
  return found(await findAccount(services, "id", id));
}

async function hashToStore(
  services: AccountServices,
  { password, passwordHash }: AccountFields,
  email: string,
): Promise<string | null | undefined> {
  if (password !== undefined) {
    if (typeof passwordHash === "string") throw invalidField("password", "Send password or passwordHash, not both.");
    await assertAcceptable(services, password, [email]);
    return hashPassword(services, password);
  }
  if (typeof passwordHash !== "string") return passwordHash;
  await describeHash(services, passwordHash).catch((error: unknown) => {
    if (!hasCode(error, "validation_failed")) throw error;
    throw invalidField("passwordHash", error.facts.errors?.hash?.[0] ?? error.message, error.facts.reason);
  });
  return passwordHash;
}

/** A field that was not given stays undefined. */
async function checked(services: AccountServices, fields: AccountFields, email: string): Promise<AccountChanges> {
  return {
    name: fields.name === undefined ? undefined : cleanName(fields.name),
    emailVerified: fields.emailVerified,
    roles: fields.roles && cleanRoles(fields.roles),
    status: fields.disabled === undefined ? undefined : fields.disabled ? "disabled" : "active",
    passwordHash: await hashToStore(services, fields, email),
  };
}

/** Throws if an account has the address or the id. An unproved sign-up at that address is about to give way. */
async function assertFree(services: AccountServices, { id, email }: AccountRecord): Promise<void> {
  const holder = await findAccount(services, "email", email);
  if (holder && holder.status !== "pending") throw emailTaken();
  if (holder?.id === id || (await services.store.find("id", [id])).length === 0) return;
  const { message, facts } = invalidField("id", "Another account has this id.", "id_taken");
  throw new EdgesealError("conflict", message, facts);
}

export async function createAccount(
  services: AccountServices,
  fields: AccountFields & { email: string; id?: string },
): Promise<AccountRecord> {
  const email = normalizeEmail(fields.email);
  if (fields.id !== undefined) assertId(fields.id);
  const metadata = fields.metadata && metadataText(fields.metadata);
  const account = newRecord(services, { ...(await checked(services, fields, email)), id: fields.id, email });

  await assertFree(services, account);
  if (fields.id !== undefined) await dropLeftovers(services, account.id, true);
  if (account.passwordHash) await vouchFor(services, account.id, account.passwordHash);
  if (metadata) await addMetadata(services, account.id, metadata);
  if ((await overPending(services, [email], () => services.store.create([account]))).length === 0) {
    if (metadata && !(await findAccount(services, "id", account.id))) await dropLeftovers(services, account.id, true);
    await assertFree(services, account);
    throw changedMeanwhile();
  }
  // Another request for the same id may have stored its own fields, or cleared ours, before it lost.
  if (metadata && fields.id !== undefined) {
    await writeSurely(services, () => replaceMetadata(services, account.id, metadata, { ceilings: [] }));
  }
  services.log("account.created", { subject: account.id });
  await auditAccount(services, "account.created", account, rolesDetail(account.roles));
  return account;
}

/** The audit log's words for an edit. They never hold a password, a hash or the metadata itself. */
function describeChanges(before: AccountRecord, changes: AccountChanges): string {
  const { email, name, emailVerified, roles, passwordHash } = changes;
  return [
    email && `address was ${before.email}`,
    name !== undefined && "name",
    emailVerified !== undefined && (emailVerified ? "verified" : "not verified"),
    roles && (rolesDetail(roles) ?? "no roles"),
    passwordHash !== undefined && (passwordHash ? "password set" : "password removed"),
  ]
    .filter(Boolean)
    .join("; ");
}

async function applyChanges(
  services: AccountServices,
  before: AccountRecord,
  changes: AccountChanges,
): Promise<AccountRecord> {
  const { id } = before;
  let after = { ...before, ...changes };
  const force = async (): Promise<AccountRecord> => found(await forceEpoch(services, id, changes));
  if (changes.email) after = await overPending(services, [changes.email], force);
  else if (ENDS_SESSIONS.some((field) => field in changes)) after = await force();
  else if ((await services.store.update(id, before.epoch, changes)) !== "updated") throw changedMeanwhile();

  services.log("account.edited", { subject: id, fields: Object.keys(changes).join() });
  if (changes.email) recordEvent(services, after, "email_changed", { to: before.email });
  if (changes.passwordHash !== undefined) {
    recordEvent(services, after, changes.passwordHash ? "password_changed" : "password_removed", { to: before.email });
  }
  if (changes.roles || changes.status) recordEvent(services, after, "sessions_ended");

  const edits = describeChanges(before, changes);
  if (edits) await auditAccount(services, "account.edited", after, edits);
  if (changes.status)
    await auditAccount(services, `account.${changes.status === "active" ? "enabled" : "disabled"}`, after);
  return after;
}

/** Only what differs counts as a change, so a form that sends every field back signs nobody out. */
export async function editAccount(
  services: AccountServices,
  id: string,
  fields: AccountFields,
): Promise<AccountRecord> {
  const before = await getAccount(services, id);
  if (before.status === "pending") {
    const detail = "This is a sign-up that nobody has proved. Create an account with its address, which replaces it.";
    throw new EdgesealError("conflict", detail, { reason: "pending" });
  }
  const email = fields.email === undefined ? before.email : normalizeEmail(fields.email);
  const wanted = { ...(await checked(services, fields, email)), email };
  const changes: AccountChanges = Object.fromEntries(
    Object.entries(wanted).filter(
      ([field, value]) =>
        value !== undefined && JSON.stringify(value) !== JSON.stringify(before[field as keyof AccountRecord]),
    ),
  );
  assertNoLockOut(services, id, changes);
  const metadata = fields.metadata === undefined ? undefined : metadataText(fields.metadata ?? {});
  const isNewMetadata = metadata !== undefined && metadata !== (await storedMetadata(services, id));
  if (wanted.passwordHash) await vouchFor(services, id, wanted.passwordHash);
  if (changes.email) changes.emailVerified = fields.emailVerified ?? false;

  const after = Object.keys(changes).length === 0 ? before : await applyChanges(services, before, changes);
  if (isNewMetadata) {
    if (!(await changeMetadata(services, after, metadata, [[movedMark(id), after.epoch]]))) throw changedMeanwhile();
    await auditAccount(services, "account.edited", after, "metadata");
  }
  return after;
}

export async function deleteAccount(services: AccountServices, id: string): Promise<void> {
  assertNotOneself(services, id, "delete your own account");
  const account = await getAccount(services, id);
  found(await forceEpoch(services, id, deletion(id)));
  announceDeletion(services, account);
  await auditAccount(services, "account.deleted", account);
}

/** `evicted` is removed first, so that a session which it opens meanwhile ends too. */
async function endSessions(
  services: AccountServices,
  id: string,
  [action, detail]: [string, string?],
  evicted?: Eviction,
): Promise<AccountRecord> {
  const evict = evicted && ((account: AccountRecord) => evictFactors(services, account, evicted));
  const account = found(await forceEpoch(services, id, {}, evict));
  recordEvent(services, account, "sessions_ended");
  await auditAccount(services, action, account, detail);
  return account;
}

export function endAccountSessions(services: AccountServices, id: string): Promise<AccountRecord> {
  return endSessions(services, id, ["account.sessions_ended"]);
}

export async function removeSecondFactors(services: AccountServices, id: string): Promise<void> {
  assertNotOneself(services, id, "remove your own second factors");
  await endSessions(services, id, ["account.factors_removed"], { passkeys: true, totp: true });
}

export async function removeIdentity(services: AccountServices, id: string, identityId: string): Promise<void> {
  const identities = await listIdentities(services, await getAccount(services, id));
  const identity = identities.find((candidate) => candidate.id === identityId);
  if (!identity) throw new EdgesealError("not_found", "This account has no such identity.");
  await endSessions(services, id, ["account.identity_removed", identity.label], { identities: identityId });
}

export async function endAccountDevice(services: AccountServices, id: string, sessionId: string): Promise<void> {
  const account = await getAccount(services, id);
  const device = (await listDevices(services, { account })).find((candidate) => candidate.id === sessionId);
  if (!device) throw new EdgesealError("not_found", "This account has no such session.");
  await endSession(services, id, sessionId);
  recordEvent(services, account, "signed_out");
  await auditAccount(services, "account.session_ended", account, device.browser ?? undefined);
}

/** The mail of "Forgot your password?". The link goes to the account's address, and never to the administrator. */
export async function sendResetLink(services: AccountServices, id: string): Promise<void> {
  assertMailEnabled(services);
  const account = await getAccount(services, id);
  if (account.status !== "active") {
    throw new EdgesealError("conflict", "Only an account that can sign in gets a reset link.", {
      reason: account.status,
    });
  }
  await assertMayMail(services, "admin-reset", account.email);
  mailLater(services, account.email, () => resetLetter(services, account));
  await auditAccount(services, "account.reset_sent", account);
}

/** By id, or by address when searching. A cursor is the key of the next row, so no change can shift a page. */
export async function listAccounts(
  services: AccountServices,
  { email, prefix, cursor, limit }: { email?: string; prefix?: string; cursor?: string; limit: number },
): Promise<AccountPage> {
  if (email !== undefined) {
    if (prefix !== undefined) throw invalidField("prefix", "Send email or prefix, not both.");
    const account = await findAccount(services, "email", normalizeEmail(email));
    return { accounts: account ? [account] : [], cursor: null };
  }
  const field = prefix === undefined ? "id" : "email";
  const start = prefix?.trim().toLowerCase().normalize("NFC") ?? "";
  const listed = await services.store.list(field, cursor ? startOf(cursor) : start, limit + 1);
  const rows = listed.filter((row) => row[field].startsWith(start));
  const next = rows[limit];
  return {
    accounts: rows.slice(0, limit).filter(({ status }) => status !== "deleted"),
    cursor: next ? cursorFor(next[field]) : null,
  };
}
