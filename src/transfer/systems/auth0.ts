import type { Field } from "../columns.ts";
import { isDate } from "../dates.ts";
import { identityList } from "../identities/cell.ts";
import { isObject } from "../values.ts";
import type { System, SystemRow } from "./system.ts";

/**
 * Auth0's CSV starts every string with an apostrophe, and quotes it. An address may start with one of its own,
 * so the id or all the other strings have to agree. `line` is the row as written.
 */
export function isAuth0Csv(line: string, cells: string[], fields: (Field | undefined)[]): boolean {
  const isMarked = (cell = ""): boolean => cell.startsWith("'");
  const email = cells[fields.indexOf("email")];
  if (!isMarked(email) || fields.includes("formatVersion")) return false;
  const isString = (cell: string): boolean => !/^(true|false|[\d.]*)$/i.test(cell) && !isDate(cell);
  return (
    isMarked(cells[fields.indexOf("id")]) || (line.includes(`"${email}"`) && cells.filter(isString).every(isMarked))
  );
}

/** The file of hashes that Auth0's support sends. A user who was imported into Auth0 is known there by `alt_id`. */
export const auth0Hashes: System = (row) => {
  if (!row.get("_id") || !row.get("tenant") || !row.get("connection")) return;
  row.note(
    "Auth0's file of hashes does not say who is blocked or has a second factor, and its ids lack the prefix auth0|. " +
      "To keep those, join it to the bulk export first: see docs/guides/migrating.md.",
  );
  if (row.get("alt_id") && row.take("_id")) row.add("id", row.take("alt_id"));
};

/** The CSV has a column for each member of each identity. */
function spreadIdentities(row: SystemRow): Record<string, unknown>[] {
  const found: Record<string, unknown>[] = [];
  for (let at = 0; ["provider", "user_id"].every((key) => row.get(`identities[${at}].${key}`) !== undefined); at++) {
    const [provider, id] = [row.take(`identities[${at}].provider`), row.take(`identities[${at}].user_id`)];
    if (provider) found.push({ provider, user_id: id, profileData: {} });
  }
  return found;
}

/** A user's id is their first identity, as in `github|583231`, and that one's profile is the row itself. */
export const auth0Identities: System = (row) => {
  const userId = String(row.get("user_id")).trim();
  const [, provider, id] = /^([a-z][a-z\d-]*)\|(.+)/.exec(userId) ?? [];
  if (!provider) return;
  const isMissing = row.get("identities") === undefined;
  const given = row.take("identities");
  // The options map or ignore the column.
  if (!isMissing && given === undefined) return;
  const listed = [identityList(["identities", given ?? null]), spreadIdentities(row)].flat();
  if (isMissing && listed.length === 0) {
    row.note(
      "This file has Auth0's ids and no identities field, so only the identity in each user_id comes in. " +
        "To keep those that were linked to a user later, export that field too.",
    );
  }
  const [tenantid, oid] = provider === "waad" ? [row.take("tenantid"), row.take("oid")] : [];
  const profileData = { email: row.get("email"), tenantid, oid };
  const isFirst = (one: unknown): boolean => isObject(one) && `${one.provider}|${one.user_id}` === userId;
  row.add("identities", [{ provider, user_id: id, profileData }, ...listed.filter((one) => !isFirst(one))]);
};
