import * as z from "zod";
import { EdgesealError, hasCode } from "../../errors.ts";
import { readBytes } from "../../http/body/read.ts";
import { DATE_ORDERS } from "../../transfer/dates.ts";
import { exportPage, exportStream } from "../../transfer/export.ts";
import {
  CURSOR_HEADER,
  EXPORT_FORMATS,
  FIREBASE_HEADER,
  IMPORT_FORMATS,
  MAX_EXPORT_PAGE,
  MAX_IMPORT_BYTES,
  MAX_IMPORT_ROWS,
} from "../../transfer/protocol.ts";
import { route } from "../route.ts";
import { administering } from "./caller.ts";

const MEDIA_TYPES = { jsonl: "application/jsonl", csv: "text/csv" };

export const transferRoutes = [
  route({
    method: "POST",
    path: "/v1/admin/accounts/import",
    access: "service",
    summary: "Import accounts from a file",
    description:
      `The body is the file: CSV, TSV, JSON or JSON Lines, of up to ${MAX_IMPORT_BYTES} bytes and ${MAX_IMPORT_ROWS} ` +
      `rows. No account that exists is changed. Firebase's hash parameters go in the ${FIREBASE_HEADER} header.`,
    rawBody: ["text/csv", "text/tab-separated-values", "application/json", MEDIA_TYPES.jsonl],
    query: z.strictObject({
      dryRun: z.boolean().optional().describe("Report, and store nothing"),
      format: z.enum(IMPORT_FORMATS).optional().describe("Whether mysql --batch wrote a tab-separated file"),
      columns: z.string().optional().describe("Columns with unusual names, as in email=Contact,name=Who"),
      ignore: z.string().optional().describe("Columns to leave out, as in status,role"),
      issuers: z.string().optional().describe("The issuers of identities, as in gitlab=https://gitlab.com"),
      encoding: z.string().optional().describe("For a file that is not Unicode or Windows-1252"),
      dateOrder: z.enum(DATE_ORDERS).optional().describe("How to read a date such as 01/02/2024"),
      assumeVerified: z.boolean().optional().describe("Addresses count as verified where no column says"),
      recipe: z.string().optional().describe("How bare digests were made, as in md5(salt+password)"),
      dropUnverifiable: z.boolean().optional().describe("A known hash that cannot be verified becomes no password"),
      dropSecondFactors: z.boolean().optional().describe("A second factor that cannot be carried over is given up"),
    }),
    answer: z.object({
      imported: z.int(),
      skipped: z.int().describe("Rows that an earlier run brought in"),
      rejected: z.array(
        z.object({
          line: z.int(),
          row: z.int().optional().describe("Its position in a JSON list, from 1"),
          reason: z.string(),
        }),
      ),
      withoutPassword: z.int().describe("How many of the imported have no password"),
      withIdentities: z.int().describe("How many of the imported have an identity at a provider"),
      unverified: z.int().describe("How many of the imported have an unverified address. A note says what that means"),
      disabled: z.int().describe("How many of the imported cannot sign in"),
      ignoredColumns: z.array(z.string()),
      notes: z.array(z.string()),
    }),
    async handle({ c, query }) {
      const services = await administering(c);
      if (/^multipart\//i.test(c.req.header("Content-Type") ?? "")) {
        throw new EdgesealError(
          "unsupported_media_type",
          "Send the file itself as the body, as curl --data-binary does.",
        );
      }
      const { importAccounts, tooMuch } = await import("../../transfer/import.ts");
      const file = await readBytes(c.req.raw, MAX_IMPORT_BYTES).catch((error: unknown) => {
        throw hasCode(error, "too_large") ? tooMuch(`${MAX_IMPORT_BYTES} bytes`) : error;
      });
      // A query reads + as a space, and a recipe has no other use for a space between two terms.
      const recipe = query.recipe?.replace(/(?<=[\w)']) +(?=[\w'])/g, "+");
      return importAccounts(services, file, { ...query, recipe, firebaseConfig: c.req.header(FIREBASE_HEADER) });
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/accounts/export",
    access: "service",
    summary: "Export every account, with its hash, second factors, identities and metadata",
    description: `With limit or cursor the answer is one page, and its ${CURSOR_HEADER} header leads to the next.`,
    query: z.strictObject({
      format: z.enum(EXPORT_FORMATS).optional().describe("Default: jsonl, or csv for Accept: text/csv"),
      limit: z.int().min(1).max(MAX_EXPORT_PAGE).optional(),
      cursor: z.string().optional(),
    }),
    rawAnswer: Object.values(MEDIA_TYPES),
    async handle({ c, query }) {
      const services = await administering(c);
      const format = query.format ?? (c.req.header("Accept")?.startsWith("text/csv") ? "csv" : "jsonl");
      const headers = new Headers({
        "Content-Type": `${MEDIA_TYPES[format]}; charset=utf-8`,
        "Content-Disposition": `attachment; filename="accounts.${format}"`,
      });
      if (query.limit === undefined && query.cursor === undefined) {
        return new Response(await exportStream(services, format), { headers });
      }
      const { text, cursor } = await exportPage(services, { ...query, format });
      if (cursor) headers.set(CURSOR_HEADER, cursor);
      return new Response(text, { headers });
    },
  }),
] as const;
