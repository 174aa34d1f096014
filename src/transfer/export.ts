/** Every account, in a form that the import reads back whole. */

import { describeAccount } from "../accounts/account.ts";
import { audit } from "../accounts/audit.ts";
import { listAccounts } from "../accounts/flows/admin.ts";
import type { AccountServices } from "../accounts/services.ts";
import { utf8 } from "../crypto/encoding.ts";
import { logFault } from "../services.ts";
import { readFactors, type StoredFactors } from "../store/factors.ts";
import { writeCell } from "./csv-cell.ts";
import { EXPORT_FAILED_LINE, type EXPORT_FORMATS, formatVersionOf, MAX_EXPORT_PAGE } from "./protocol.ts";

type ExportFormat = (typeof EXPORT_FORMATS)[number];

const COLUMNS = [
  "id",
  "email",
  "name",
  "passwordHash",
  "emailVerified",
  "disabled",
  "roles",
  "createdAt",
  "secondFactors",
  "identities",
  "formatVersion",
  "metadata",
] as const;

type ExportRow = Record<(typeof COLUMNS)[number], unknown>;

const WRITERS: Record<ExportFormat, { head: string; row(row: ExportRow): string }> = {
  jsonl: { head: "", row: (row) => `${JSON.stringify(row)}\n` },
  csv: {
    // Without the mark, Excel reads UTF-8 as the local code page.
    head: `\ufeff${COLUMNS.join()}\r\n`,
    row(row) {
      const values = COLUMNS.map((column) => row[column] ?? "");
      return `${values.map((value) => writeCell(typeof value === "string" ? value : JSON.stringify(value))).join()}\r\n`;
    },
  },
};

/** An identity's id is left out, since the import works it out again. */
function besideAccount({
  identities: stored = [],
  metadata: fields = "{}",
  ...secondFactors
}: StoredFactors = {}): Pick<ExportRow, "secondFactors" | "identities" | "formatVersion" | "metadata"> {
  const metadata = fields === "{}" ? null : JSON.parse(fields);
  const identities = stored
    .sort((a, b) => a.createdAtMs - b.createdAtMs || (a.id < b.id ? -1 : 1))
    .map(({ provider, issuer, subject, email, createdAtMs, lastUsedAtMs }) => {
      return { provider, issuer, subject, email, createdAtMs, lastUsedAtMs };
    });
  return {
    secondFactors: Object.keys(secondFactors).length > 0 ? secondFactors : null,
    identities: identities.length > 0 ? identities : null,
    formatVersion: formatVersionOf({ identities, metadata }),
    metadata,
  };
}

interface PageRequest {
  format: ExportFormat;
  cursor?: string;
  limit?: number;
}

/** It takes two queries. Pages joined in order are the whole file. */
async function readPage(
  services: AccountServices,
  { format, cursor, limit = MAX_EXPORT_PAGE }: PageRequest,
): Promise<{ text: string; cursor: string | null }> {
  const page = await listAccounts(services, { cursor, limit });
  const accounts = page.accounts.filter(({ status }) => status !== "pending");
  const factors = await readFactors(
    services,
    accounts.map(({ id }) => id),
  );
  const lines = accounts.map((account) =>
    WRITERS[format].row({
      ...describeAccount(account),
      createdAt: new Date(account.createdAtMs).toISOString(),
      passwordHash: account.passwordHash,
      ...besideAccount(factors.get(account.id)),
    }),
  );
  services.log("accounts.exported", { count: accounts.length });
  return { text: (cursor ? "" : WRITERS[format].head) + lines.join(""), cursor: page.cursor };
}

/** Each request is audited, since a caller can start at any cursor. */
export async function exportPage(services: AccountServices, request: PageRequest): ReturnType<typeof readPage> {
  const page = await readPage(services, request);
  await audit(services, "accounts.exported", null, request.cursor ? "a later page" : undefined);
  return page;
}

/**
 * The first page is read before there is a stream, so that its failure can be an error response. A later one leaves
 * a line that says so and then breaks the stream, since some clients keep what they had without a word.
 */
export async function exportStream(services: AccountServices, format: ExportFormat): Promise<ReadableStream> {
  const first = await exportPage(services, { format });
  async function* pages(): AsyncGenerator<Uint8Array> {
    try {
      for (let page = first; ; page = await readPage(services, { format, cursor: page.cursor })) {
        if (page.text) yield utf8(page.text);
        if (page.cursor === null) return;
      }
    } catch (error) {
      logFault(services, "export.failed", error);
      yield utf8(EXPORT_FAILED_LINE);
      throw new Error("The export failed.");
    }
  }
  const source = pages();
  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    const { done, value } = await source.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  // With no queue, the line about a failure is read before the error, which would discard it.
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
