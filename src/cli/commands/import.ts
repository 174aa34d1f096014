import { createReadStream, readFileSync } from "node:fs";
import { EdgesealError } from "../../errors.ts";
import { DATE_ORDERS } from "../../transfer/dates.ts";
import {
  FIREBASE_HEADER,
  formatVersionOf,
  IMPORT_FORMATS,
  type ImportCounts,
  type ImportTotals,
  MAX_IMPORT_ROWS,
  unverifiedNote,
  ZERO_TOTALS,
} from "../../transfer/protocol.ts";
import type { AccountRow, Reading, ReadOptions } from "../../transfer/read.ts";
import { inFileOrder, type Rejection, rejectionAt } from "../../transfer/source.ts";
import { CliError, command, type Options, UsageError, type Values } from "../command.ts";
import { progressLine } from "../progress.ts";
import { rejectionPrinter } from "../rejections.ts";
import { seenKeys } from "../seen-keys.ts";
import { CONNECTION_OPTIONS, findConnection, RefusedError, requestJson } from "../worker/connection.ts";
import { withRetries } from "../worker/retry.ts";

const BATCH_ROWS = 1000;
/** Each weak digest costs the Worker one password hash. */
const BATCH_ROWS_WITH_RECIPE = 50;
const BATCH_LENGTH = 1024 * 1024;
const COUNTS = Object.keys(ZERO_TOTALS) as (keyof ImportTotals)[];

const OPTIONS = {
  "dry-run": { type: "boolean", help: "Report what would happen, and store nothing" },
  format: { type: "string", value: "mysql|csv", help: "Whether mysql --batch wrote a tab-separated file" },
  columns: { type: "string", value: "LIST", help: "Columns with unusual names, as in email=Contact,name=Who" },
  ignore: { type: "string", value: "LIST", help: "Columns to leave out, as in status,role" },
  issuers: { type: "string", value: "LIST", help: "The issuers of identities, as in gitlab=https://gitlab.com" },
  encoding: { type: "string", value: "NAME", help: "For a file that is not Unicode or Windows-1252" },
  "date-order": { type: "string", value: "dmy|mdy", help: "How to read a date such as 01/02/2024" },
  "assume-verified": { type: "boolean", help: "Addresses count as verified where no column says" },
  recipe: { type: "string", value: "RECIPE", help: "How bare digests were made, as in 'md5(salt+password)'" },
  "firebase-config": { type: "string", value: "FILE", help: "The hash_config from Firebase's console" },
  "drop-unverifiable": { type: "boolean", help: "A known hash that cannot be verified becomes no password" },
  "drop-second-factors": { type: "boolean", help: "Give up a second factor that cannot be carried over" },
  "each-rejection": { type: "boolean", help: "Print every rejected row, and not equal messages as one" },
  "batch-size": {
    type: "string",
    value: "ROWS",
    help: `Default: ${BATCH_ROWS}, or ${BATCH_ROWS_WITH_RECIPE} with --recipe`,
  },
  ...CONNECTION_OPTIONS,
} as const satisfies Options;

type Given = Values<typeof OPTIONS>;
type Answer = ImportCounts & { notes: string[] };
type Send = (rows: AccountRow[]) => Promise<Answer>;
type Totals = Record<keyof ImportCounts, number>;

function readOptions(given: Given): ReadOptions {
  const dateOrder = DATE_ORDERS.find((order) => order === given["date-order"]);
  if (given["date-order"] !== dateOrder) throw new UsageError("--date-order is dmy or mdy.");
  const format = IMPORT_FORMATS.find((name) => name === given.format);
  if (given.format !== format) throw new UsageError("--format is mysql or csv. JSON needs none.");
  const { columns, ignore, issuers, encoding, "assume-verified": assumeVerified } = given;
  return {
    format,
    columns,
    ignore,
    issuers,
    encoding,
    dateOrder,
    assumeVerified,
    dropSecondFactors: given["drop-second-factors"],
  };
}

function batchSize(given: Given): number {
  const size = Number(given["batch-size"] ?? (given.recipe ? BATCH_ROWS_WITH_RECIPE : BATCH_ROWS));
  if (Number.isInteger(size) && size >= 1 && size <= MAX_IMPORT_ROWS) return size;
  throw new UsageError(`--batch-size is a whole number from 1 to ${MAX_IMPORT_ROWS}.`);
}

/** A batch travels as JSON Lines, so the line in an answer is a place in the batch. */
function sender(given: Given): Send {
  const connection = findConnection(given);
  const { "dry-run": dryRun, recipe, "firebase-config": configFile } = given;
  const drops = { dropUnverifiable: given["drop-unverifiable"], dropSecondFactors: given["drop-second-factors"] };
  const entries = Object.entries({ dryRun, recipe, ...drops }).filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(entries.map(([name, value]): [string, string] => [name, String(value)]));
  const headers = new Headers({ "Content-Type": "application/jsonl" });
  if (configFile !== undefined) {
    // Dropping what is not ASCII also undoes a byte-order mark and UTF-16.
    const text = readFileSync(configFile, "latin1").replace(/\s/g, " ");
    headers.set(FIREBASE_HEADER, text.replace(/[^ -~]/g, ""));
  }

  return async (rows) => {
    const body = rows
      .map(({ account }) => JSON.stringify({ ...account, formatVersion: formatVersionOf(account) }))
      .join("\n");
    const init = { method: "POST", headers, body };
    const counts = await withRetries(() => requestJson<Answer>(connection, `/v1/admin/accounts/import?${query}`, init));
    return {
      ...counts,
      rejected: counts.rejected.map(({ line, reason }) => rejectionAt(rows[line - 1] ?? { line: 0 }, reason)),
    };
  };
}

/** The Worker refuses too much before it stores any of it, so the halves can follow. */
async function sendInParts(send: Send, rows: AccountRow[]): Promise<Answer[]> {
  try {
    return rows.length > 0 ? [await send(rows)] : [];
  } catch (error) {
    if (!(error instanceof RefusedError && error.status === 413 && rows.length > 1)) throw error;
    const half = Math.ceil(rows.length / 2);
    return [...(await sendInParts(send, rows.slice(0, half))), ...(await sendInParts(send, rows.slice(half)))];
  }
}

async function* batches({ rows }: Reading, size: number): AsyncGenerator<(AccountRow | Rejection)[]> {
  let batch: (AccountRow | Rejection)[] = [];
  let length = 0;
  for await (const row of rows) {
    length += JSON.stringify(row).length;
    if (batch.push(row) < size && length < BATCH_LENGTH) continue;
    yield batch;
    [batch, length] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

function tally({ imported, skipped, rejected }: Totals, dryRun = false): string {
  return `${imported} ${dryRun ? "would be imported" : "imported"}, ${skipped} skipped, ${rejected} rejected`;
}

async function sendAll(reading: Reading, send: Send, given: Given, totals: Totals): Promise<void> {
  const progress = progressLine();
  const rejections = rejectionPrinter(given["each-rejection"]);
  try {
    for await (const batch of batches(reading, batchSize(given))) {
      const answers = await sendInParts(
        send,
        batch.filter((row) => "account" in row),
      );
      const rejected = [...batch.filter((row) => "reason" in row), ...answers.flatMap((answer) => answer.rejected)];
      progress.clear();
      for (const rejection of rejected.sort(inFileOrder)) rejections.add(rejection);
      totals.rejected += rejected.length;
      for (const answer of answers) {
        for (const count of COUNTS) totals[count] += answer[count] ?? 0;
        // The summary has that one note for the whole file.
        for (const note of answer.notes) if (note !== unverifiedNote(answer.unverified)) reading.notes.add(note);
      }
      progress.show(`At line ${batch.at(-1)?.line}: ${tally(totals, given["dry-run"])}`);
    }
  } finally {
    progress.clear();
    rejections.flush();
  }
}

function summarise({ ignoredColumns, notes }: Reading, totals: Totals, dryRun = false): void {
  for (const note of notes) console.log(note);
  const ignored = [...ignoredColumns].map((name) => JSON.stringify(name));
  if (ignored.length > 0) console.log(`Ignored columns: ${ignored.join(", ")}`);
  if (totals.disabled > 0) console.log(`Disabled: ${totals.disabled}. These accounts cannot sign in.`);
  if (totals.withoutPassword > 0) console.log(`With no password: ${totals.withoutPassword}. A reset link sets one.`);
  if (totals.withIdentities > 0) console.log(`With an identity at a provider: ${totals.withIdentities}.`);
  if (totals.unverified > 0) console.log(unverifiedNote(totals.unverified));
  console.log(`${tally(totals, dryRun)}.${dryRun ? " Nothing was stored." : ""}`);
}

export const importCommand = command({
  name: "import",
  operands: ["<file>"],
  summary: "Import accounts from CSV, TSV, JSON or JSON Lines",
  help: `The file may be any size, and - is standard input. Rejected rows are printed with their lines and causes, and
make the exit code 1. No account that exists is changed, so it is always safe to run the same import again.`,
  options: OPTIONS,
  async run(given, [file = ""]) {
    const [options, send] = [readOptions(given), sender(given)];
    const { readAccounts } = await import("../../transfer/read.ts");
    const totals: Totals = { ...ZERO_TOTALS, rejected: 0 };
    async function* bytes(): AsyncGenerator<Uint8Array> {
      yield* file === "-" ? process.stdin : createReadStream(file);
    }
    const seen = seenKeys();
    try {
      const reading = readAccounts(bytes(), options, { claim: seen.claim, nowMs: Date.now() });
      await sendAll(reading, send, given, totals);
      summarise(reading, totals, given["dry-run"]);
      return totals.rejected > 0 ? 1 : 0;
    } catch (error) {
      if (error instanceof EdgesealError) throw new CliError(error.message);
      if (!(error instanceof CliError) || totals.imported + totals.skipped === 0) throw error;
      const advice = `Stopped after ${tally(totals, given["dry-run"])}. Run the same command again to go on.`;
      throw new CliError(`${error.message}\n${advice}`);
    } finally {
      seen.close();
    }
  },
});
