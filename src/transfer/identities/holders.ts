/** A file's identities against those that are stored. The store skips one that is taken, so the import has to look. */
import { founding, MAX_IDENTITIES } from "../../accounts/factors/identities.ts";
import { providerOf } from "../../accounts/factors/ways-in.ts";
import type { AccountServices } from "../../accounts/services.ts";
import { invalidField } from "../../errors.ts";
import type { FactorsById } from "../../store/factors.ts";
import { findIdentities, type HeldIdentity, type IdentityRow, identityId } from "../../store/identities.ts";
import { readMarks } from "../../store/marks.ts";
import { slices } from "../../store/slices.ts";
import type { ImportedIdentity } from "./cell.ts";
import { SIGN_IN_FIRST } from "./losses.ts";

const MAX_NOTES = 20;

/** An account of the file, and the identities that it should have. */
interface Claimant {
  record: { id: string };
  identities: IdentityRow[];
}

/** By the identity's id. */
type Holders = Map<string, IdentityRow & HeldIdentity>;

export const SKIPPED_WITHOUT_IDENTITY =
  "Some skipped accounts lack an identity that the file gives them, and an import never changes an account. " +
  `The owner of each ${SIGN_IN_FIRST}`;

export function identityRows({ clock }: AccountServices, given: ImportedIdentity[] = []): Promise<IdentityRow[]> {
  return Promise.all(
    given.map(async ({ email = null, createdAtMs = clock.now(), lastUsedAtMs = null, ...key }) => {
      return { id: await identityId(key), ...key, email, createdAtMs, lastUsedAtMs };
    }),
  );
}

export async function findHolders(services: AccountServices, rows: Claimant[]): Promise<Holders> {
  const holders: Holders = new Map();
  for (const ids of slices(rows.flatMap(({ identities }) => identities.map(({ id }) => id)))) {
    for (const held of await findIdentities(services, ids)) holders.set(held.id, held);
  }
  return holders;
}

export function lacksIdentity({ record, identities }: Claimant, holders: Holders): boolean {
  return identities.some(({ id }) => holders.get(id)?.accountId !== record.id);
}

/** The identities in these rows' way whose account has gone. A sign-in would remove them too. */
export async function findOrphans(services: AccountServices, rows: Claimant[], holders: Holders): Promise<FactorsById> {
  const inTheWay = rows.flatMap(({ record, identities }) =>
    identities.flatMap(({ id }) => holders.get(id) ?? []).filter(({ accountId }) => accountId !== record.id),
  );
  const live = new Set<string>();
  for (const ids of slices([...new Set(inTheWay.map(({ accountId }) => accountId))])) {
    // The counts come first, since a sign-up clears its own only once its account is there.
    const signUps = await readMarks(services, ids.map(founding));
    for (const id of ids.filter((_, at) => signUps[at])) live.add(id);
    for (const { id, status } of await services.store.find("id", ids)) {
      if (status === "deleted") live.delete(id);
      else live.add(id);
    }
  }
  const orphans: FactorsById = new Map();
  for (const held of inTheWay.filter(({ accountId }) => !live.has(accountId))) {
    orphans.set(held.accountId, { identities: [...(orphans.get(held.accountId)?.identities ?? []), held] });
  }
  return orphans;
}

/** Throws for a row to reject. */
export function assertIdentitiesFit({ record, identities }: Claimant, holders: Holders, orphans: FactorsById): void {
  if (identities.length > MAX_IDENTITIES) {
    const counts = `This row has ${identities.length}, and an account has at most ${MAX_IDENTITIES}.`;
    throw invalidField("identities", `${counts} Remove some from the row, and import it again.`);
  }
  for (const { id, provider } of identities) {
    const held = holders.get(id);
    if (!held || held.accountId === record.id || orphans.get(held.accountId)?.identities?.includes(held)) continue;
    throw invalidField(
      "identities",
      `The account ${held.accountId} has this row's identity at ${provider}, so that is where its owner signs in. ` +
        "To import the row, delete that account or remove the identity from the row.",
    );
  }
}

export function takenMeanwhileNote({ record }: Claimant): string {
  return (
    `The account ${record.id} came in without one of its identities, which another account took during the import. ` +
    "That provider now opens the other account."
  );
}

export function notesOnProvidersOff(services: AccountServices, rows: Claimant[]): string[] {
  const byIssuer = new Map(rows.flatMap(({ identities }) => identities.map((one) => [one.issuer, one] as const)));
  const notes = [...byIssuer.values()]
    .filter((one) => !providerOf(services, one))
    .map(
      ({ provider, issuer }) =>
        `Identities at ${JSON.stringify(provider)} come in, but no provider that is on has their issuer ` +
        `(at ${new URL(issuer).host}). They open nothing until you set that provider up.`,
    );
  return [...new Set(notes)].slice(0, MAX_NOTES);
}
