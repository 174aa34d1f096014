/** Adds the accounts in a file. It never changes one that exists, so running it again is always safe. */

import { audit } from "../accounts/audit.ts";
import { normalizeEmail } from "../accounts/email-address.ts";
import { assertId, cleanRoles } from "../accounts/id-and-roles.ts";
import { forgetDelays } from "../accounts/leftovers.ts";
import { cleanName, newRecord, overPending } from "../accounts/records.ts";
import type { AccountServices } from "../accounts/services.ts";
import { utf8 } from "../crypto/encoding.ts";
import { loadKeyring } from "../crypto/keyring.ts";
import { EdgesealError, hasCode } from "../errors.ts";
import { wrapLegacyDigest } from "../passwords/legacy.ts";
import type { AccountRecord } from "../store/account-store.ts";
import { type FactorsById, resetAccountRows, type StoredFactors, withdrawFactors } from "../store/factors.ts";
import type { IdentityRow } from "../store/identities.ts";
import { findPasskeyClashes } from "../store/passkeys.ts";
import { slices } from "../store/slices.ts";
import { type HashOptions, hashPlanner, type PlannedHash } from "./hashes.ts";
import {
  assertIdentitiesFit,
  findHolders,
  findOrphans,
  identityRows,
  lacksIdentity,
  notesOnProvidersOff,
  SKIPPED_WITHOUT_IDENTITY,
  takenMeanwhileNote,
} from "./identities/holders.ts";
import { NOT_MERGED } from "./identities/losses.ts";
import {
  type ImportCounts,
  MAX_EVICTED_ROWS,
  MAX_IMPORT_ROWS,
  MAX_WRAPPED_ROWS,
  unverifiedNote,
  ZERO_TOTALS,
} from "./protocol.ts";
import { type AccountRow, type Claim, type ReadOptions, readAccounts } from "./read.ts";
import { checkSecondFactors } from "./second-factors.ts";
import { inFileOrder, type Place, rejectionAt } from "./source.ts";

const DERIVED_ID_BYTES = 13;

export interface ImportOptions extends ReadOptions, HashOptions {
  dryRun?: boolean;
}

export interface ImportReport extends ImportCounts {
  ignoredColumns: string[];
  notes: string[];
}

interface Candidate extends AccountRow {
  record: AccountRecord;
  hash?: PlannedHash;
  factors?: StoredFactors;
  identities: IdentityRow[];
}

export function tooMuch(limit: string): EdgesealError {
  const detail = `One request imports at most ${limit}. Nothing was imported. \`edgeseal import\` takes any size.`;
  return new EdgesealError("too_large", detail);
}

/**
 * A row with no id gets the same one on every run, which is how a later run knows it. It comes from the address as
 * written, so that another spelling is reported and not skipped, and it is keyed, so that it does not reveal the address.
 */
async function derivedId(services: AccountServices, email: string): Promise<string> {
  const key = await (await loadKeyring(services.env)).newest.cryptoKey("import-id", "HMAC");
  return `usr_${new Uint8Array(await crypto.subtle.sign("HMAC", key, utf8(email)), 0, DERIVED_ID_BYTES).toHex()}`;
}

async function candidateFor(services: AccountServices, row: AccountRow): Promise<Candidate> {
  const { id, email, name, emailVerified, disabled, roles, createdAt } = row.account;
  if (id !== undefined) assertId(id);
  const record = newRecord(services, {
    id: id ?? (await derivedId(services, email)),
    email: normalizeEmail(email),
    name: cleanName(name),
    emailVerified,
    status: disabled ? "disabled" : "active",
    roles: cleanRoles(roles),
    createdAtMs: createdAt === undefined ? undefined : Date.parse(createdAt),
  });
  return { ...row, record, identities: await identityRows(services, row.account.identities) };
}

/** Keeps the rows that a step accepts, and reports the others. */
async function passing<Row extends AccountRow>(
  rows: Row[],
  counts: ImportCounts,
  step: (row: Row) => Promise<Candidate>,
): Promise<Candidate[]> {
  const passed: Candidate[] = [];
  for (const row of rows) {
    try {
      passed.push(await step(row));
    } catch (error) {
      if (!hasCode(error, "validation_failed")) throw error;
      counts.rejected.push(rejectionAt(row, error.message));
    }
  }
  return passed;
}

async function holders({ store }: AccountServices, field: "id" | "email", rows: Candidate[]) {
  const found = new Map<string, AccountRecord>();
  for (const values of slices(rows.map(({ record }) => record[field]))) {
    for (const record of await store.find(field, values)) found.set(record[field], record);
  }
  return found;
}

/** Counts or reports each row that meets an account. `unmatched` is the rows that no earlier run brought in. */
async function compare(services: AccountServices, rows: Candidate[], counts: ImportCounts) {
  const byId = await holders(services, "id", rows);
  const idFree = rows.filter(({ record }) => !byId.has(record.id));
  const byEmail = await holders(services, "email", idFree);
  const isImported = ({ account, record }: Pick<Candidate, "account" | "record">): boolean =>
    byId.has(record.id) && (byId.get(record.id)?.email === record.email || account.id === undefined);
  const fresh = rows.filter((row) => {
    const { account, record } = row;
    const [sameId, sameAddress] = [byId.get(record.id), byEmail.get(record.email)];
    if (isImported({ account, record })) counts.skipped++;
    else if (sameId) counts.rejected.push(rejectionAt(row, "id: An account with another address has this id."));
    else if (sameAddress && sameAddress.status !== "pending") {
      const reason = `email: The account ${sameAddress.id} has this address. Case makes no difference to one.`;
      counts.rejected.push(rejectionAt(row, account.identities ? `${reason} ${NOT_MERGED}` : reason));
    } else return true;
    return false;
  });
  const unmatched = rows.filter((row) => !isImported(row));
  const skipped = rows.filter(isImported);
  return { fresh, unmatched, skipped, isPending: ({ record }: Candidate): boolean => byEmail.has(record.email) };
}

function factorsOf(rows: Candidate[]): FactorsById {
  const withAny = rows.filter(
    ({ account, factors, identities }) => factors || identities.length > 0 || account.metadata,
  );
  return new Map(
    withAny.map(({ account: { metadata }, record, factors, identities }) => [
      record.id,
      { ...factors, identities, metadata: metadata && JSON.stringify(metadata) },
    ]),
  );
}

/**
 * Second factors and identities go in before their accounts, so that no failure leaves an account without its own. They
 * replace whatever a failed run left under the ids, and go in again once the ids are ours, in case another request
 * cleared them.
 */
async function write(services: AccountServices, rows: Candidate[], counts: ImportCounts): Promise<Candidate[]> {
  for (const { record, hash = null } of rows) {
    record.passwordHash = typeof hash === "string" || hash === null ? hash : await wrapLegacyDigest(services, hash);
  }
  const ids = rows.map(({ record }) => record.id);
  await resetAccountRows(services, ids, { factors: factorsOf(rows), unlessInUse: true });
  const created = new Set<string>();
  for (const records of slices(rows.map(({ record }) => record))) {
    for (const id of await services.quietStore.create(records)) created.add(id);
  }

  const overtaken = rows.filter(({ record }) => !created.has(record.id));
  const { fresh, unmatched } = await compare(services, overtaken, counts);
  for (const row of fresh) counts.rejected.push(rejectionAt(row, "A sign-up got in the way. Import it again."));
  await withdrawFactors(services, factorsOf(unmatched));

  const added = rows.filter(({ record }) => created.has(record.id));
  const factors = factorsOf(added);
  await resetAccountRows(services, [...factors.keys()], { factors });
  for (const slice of slices([...factors.keys()])) await forgetDelays(services, slice);
  return added;
}

/** Returns its notes. They hold no counts, so that the command can join those of its batches. */
async function addRows(
  services: AccountServices,
  rows: AccountRow[],
  options: ImportOptions,
  counts: ImportCounts,
): Promise<string[]> {
  const planHash = hashPlanner(services, options);
  const candidates = await passing(rows, counts, (row) => candidateFor(services, row));
  const { fresh, skipped, isPending } = await compare(services, candidates, counts);
  const held = await findHolders(services, [...fresh, ...skipped]);
  const orphans = await findOrphans(services, fresh, held);
  const planned = await passing(fresh, counts, async (row) => {
    assertIdentitiesFit(row, held, orphans);
    return {
      ...row,
      hash: await planHash(row.account),
      factors: await checkSecondFactors(services, row.record.id, row.account.secondFactors, options.dropSecondFactors),
    };
  });
  const clashes = await findPasskeyClashes(
    services,
    planned.flatMap(({ record, factors }) => factors?.passkeys?.map(({ id }) => ({ id, accountId: record.id })) ?? []),
  );
  for (const row of planned.filter(({ record }) => clashes.has(record.id))) {
    counts.rejected.push(rejectionAt(row, "secondFactors: Another account has one of these passkeys."));
  }
  const ready = planned.filter(({ record }) => !clashes.has(record.id));

  const evicted = ready.filter(isPending).map(({ record }) => record.email);
  if (evicted.length > MAX_EVICTED_ROWS) throw tooMuch(`${MAX_EVICTED_ROWS} addresses that have an unproved sign-up`);
  if (ready.filter(({ hash }) => hash && typeof hash !== "string").length > MAX_WRAPPED_ROWS) {
    throw tooMuch(`${MAX_WRAPPED_ROWS} weak digests`);
  }
  if (!options.dryRun && orphans.size > 0) await withdrawFactors(services, orphans);
  const store = (): Promise<Candidate[]> => write(services, ready, counts);
  const added = options.dryRun ? ready : await (evicted.length > 0 ? overPending(services, evicted, store) : store());
  counts.imported = added.length;
  counts.withoutPassword = added.filter(({ hash }) => hash === null).length;
  counts.unverified = added.filter(({ record }) => !record.emailVerified).length;
  counts.disabled = added.filter(({ account }) => account.disabled).length;
  counts.withIdentities = added.filter(({ identities }) => identities.length > 0).length;

  const stored = options.dryRun ? undefined : await findHolders(services, added);
  return [
    ...notesOnProvidersOff(services, added),
    ...(skipped.some((row) => lacksIdentity(row, held)) ? [SKIPPED_WITHOUT_IDENTITY] : []),
    ...added.filter((row) => stored && lacksIdentity(row, stored)).map(takenMeanwhileNote),
  ];
}

export async function importAccounts(
  services: AccountServices,
  file: Uint8Array,
  options: ImportOptions,
): Promise<ImportReport> {
  const places = new Map<string, Place>();
  const claim: Claim = (key, place) => {
    const earlier = places.get(key);
    if (!earlier) places.set(key, place);
    return earlier;
  };
  const reading = readAccounts([file], options, { claim, nowMs: services.clock.now() });
  const counts: ImportCounts = { ...ZERO_TOTALS, rejected: [] };
  const rows: AccountRow[] = [];
  for await (const row of reading.rows) {
    if ("reason" in row) counts.rejected.push(row);
    else rows.push(row);
    if (rows.length + counts.rejected.length > MAX_IMPORT_ROWS) throw tooMuch(`${MAX_IMPORT_ROWS} rows`);
  }
  const notes = [...reading.notes, ...(await addRows(services, rows, options, counts))];

  counts.rejected.sort(inFileOrder);
  services.log("accounts.imported", { ...counts, rejected: counts.rejected.length, dryRun: options.dryRun });
  if (!options.dryRun && counts.imported > 0)
    await audit(services, "accounts.imported", null, `${counts.imported} imported`);
  if (counts.unverified > 0) notes.push(unverifiedNote(counts.unverified));
  return { ...counts, ignoredColumns: [...reading.ignoredColumns], notes };
}
