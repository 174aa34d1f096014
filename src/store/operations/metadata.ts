/** An app's own fields, as the text of a JSON object. */
import type { StoreServices } from "../database.ts";
import { type Ceiling, within } from "../marks.ts";
import { rowIf, sql } from "../sql.ts";
import { addingWebhook, type NewWebhook } from "./webhooks.ts";

/** By account id. Null means that the account has none. */
export type MetadataById = Map<string, string | null>;

export async function readMetadata({ db }: StoreServices, ids: string[]): Promise<MetadataById> {
  const rows = await db.all<{ id: string; fields: string }>(
    sql`SELECT account_id AS id, fields FROM edgeseal_metadata WHERE account_id ${db.dialect.oneOf(ids)}`,
  );
  return new Map(rows.map(({ id, fields }) => [id, fields]));
}

/** Stores the fields and their webhook, both or neither. False if a ceiling was passed. */
export async function replaceMetadata(
  services: StoreServices,
  accountId: string,
  fields: string,
  { ceilings, webhook }: { ceilings: Ceiling[]; webhook?: NewWebhook },
): Promise<boolean> {
  const allowed = await within(services, ceilings);
  return services.db.conditional([
    sql`INSERT INTO edgeseal_metadata ${rowIf([accountId, fields], allowed)}
      ON CONFLICT (account_id) DO UPDATE SET fields = ${fields}`,
    ...(webhook ? [addingWebhook(webhook, allowed)] : []),
  ]);
}

/** For an account that is about to be made. If another request has stored fields under the id, those stay. */
export async function addMetadata({ db }: StoreServices, accountId: string, fields: string): Promise<void> {
  await db.idempotent([sql`INSERT INTO edgeseal_metadata VALUES (${accountId}, ${fields}) ON CONFLICT DO NOTHING`]);
}
