/** A cursor is the key of the next row, so no change can shift a page. */
import { fromBase64Url, toBase64Url, utf8 } from "../crypto/encoding.ts";
import { type EdgesealError, invalidField } from "../errors.ts";

/** It sorts after every id that `newId` makes. */
const NEWEST = "~";

export interface PageRequest {
  cursor?: string;
  limit: number;
}

export interface Paged<Item> {
  items: Item[];
  /** Null on the last page. */
  cursor: string | null;
}

export function cursorFor(key: string): string {
  return toBase64Url(utf8(key));
}

export function badCursor(): EdgesealError {
  return invalidField("cursor", "Send the cursor of the page before, unchanged.");
}

export function startOf(cursor: string): string {
  const bytes = fromBase64Url(cursor);
  if (!bytes) throw badCursor();
  return new TextDecoder().decode(bytes);
}

/** A page of rows whose ids sort by time. */
export async function newestFirst<Row extends { id: string }, Item>(
  { cursor, limit }: PageRequest,
  read: (from: string, limit: number) => Promise<Row[]>,
  describe: (row: Row) => Item,
): Promise<Paged<Item>> {
  const rows = await read(cursor ? startOf(cursor) : NEWEST, limit + 1);
  const next = rows[limit];
  return { items: rows.slice(0, limit).map(describe), cursor: next ? cursorFor(next.id) : null };
}
