/** What the routes and the command line agree on. */
import { optionName, type Rejection } from "./source.ts";

// Together these keep one request within 50 queries and 30 seconds of CPU.
export const MAX_IMPORT_BYTES = 4 * 1024 * 1024;
export const MAX_IMPORT_ROWS = 10_000;
/** Wrapping a weak digest costs one password hash. */
export const MAX_WRAPPED_ROWS = 100;
/** Removing an unproved sign-up costs one query. */
export const MAX_EVICTED_ROWS = 15;

/** The signer key is a secret, and so stays out of the URL, which gets logged. */
export const FIREBASE_HEADER = "Firebase-Hash-Config";

/** A backend can name the person behind a call with this, for the audit log. */
export const ACTOR_HEADER = "Edgeseal-Actor";
/** By this the audit log tells the command line from a backend. */
export const CLI_USER_AGENT = "edgeseal-cli";

/** Version 2 adds `identities`, and version 3 `metadata`. */
export const FORMAT_VERSIONS = [1, 2, 3];

/** A row has the oldest version that holds it. So release 0.1 reads what it can, and refuses what it would lose. */
export function formatVersionOf({
  identities,
  metadata,
}: {
  identities?: unknown[] | null;
  metadata?: unknown;
}): number {
  if (metadata) return 3;
  return identities?.length ? 2 : 1;
}

/** Without one, the file's content decides. */
export const IMPORT_FORMATS = ["csv", "mysql"] as const;
export const EXPORT_FORMATS = ["jsonl", "csv"] as const;
export const MAX_EXPORT_PAGE = 2000;
/** Its quote is never closed, so in either format no parser takes it for a row. */
export const EXPORT_FAILED_LINE = '"The export failed here, and this file is not complete.\n';
/** On a page of an export that is not the last. */
export const CURSOR_HEADER = "Edgeseal-Cursor";

export interface ImportCounts {
  imported: number;
  /** Rows that an earlier run brought in. */
  skipped: number;
  /** Those of the imported that will need a reset link, or another way in. */
  withoutPassword: number;
  /** Those of the imported that came with an identity at a provider. */
  withIdentities: number;
  /** Those of the imported whose address counts as unproved. */
  unverified: number;
  /** Those of the imported that cannot sign in. */
  disabled: number;
  rejected: Rejection[];
}

export type ImportTotals = Omit<ImportCounts, "rejected">;

export const ZERO_TOTALS: Readonly<ImportTotals> = {
  imported: 0,
  skipped: 0,
  withoutPassword: 0,
  withIdentities: 0,
  unverified: 0,
  disabled: 0,
};

export function unverifiedNote(count: number): string {
  return (
    `Unverified addresses: ${count}. These accounts can sign in. The first magic link or reset link that one uses ` +
    "removes its old password, passkeys and identities, unless that browser is signed in to it. If your old system " +
    `verified the addresses, set ${optionName("assumeVerified")} when you first import them, or set emailVerified later.`
  );
}
