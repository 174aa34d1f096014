/** Finding accounts. A page reads a bounded number of rows through an index, however many accounts there are. */
import type { AccountRecord } from "../../store/account-store.ts";
import { type AccountFilter, type Position, readNewest } from "../../store/operations/directory.ts";
import { badCursor, cursorFor, type PageRequest, startOf } from "../../store/paging.ts";
import { findAccount } from "../records.ts";
import type { AccountServices } from "../services.ts";
import type { AccountPage } from "./admin.ts";

/** How many rows a page looks through for a condition that its index does not cover. */
export const SEARCH_WINDOW = 500;

export interface Search extends PageRequest {
  /** The start of an address, or a whole id. */
  text?: string;
  filter?: AccountFilter;
  role?: string;
}

const MATCHES: Record<AccountFilter, (account: AccountRecord) => boolean> = {
  roles: ({ roles }) => roles.length > 0,
  unverified: ({ emailVerified, status }) => !emailVerified && status === "active",
  disabled: ({ status }) => status === "disabled",
  pending: ({ status }) => status === "pending",
};

function positionIn(key: string): Position {
  const [, time, id] = /^(-?\d{1,15}) (.+)$/s.exec(key) ?? [];
  if (!id) throw badCursor();
  return { createdAtMs: Number(time), id };
}

/**
 * Newest first. A search for text goes by address, and so does any list of an app's own store, which has no other order.
 * A page that had to look through its window may be short or empty, and still have a cursor.
 */
export async function searchAccounts(services: AccountServices, search: Search): Promise<AccountPage> {
  const { filter, role, cursor, limit } = search;
  const text = search.text?.trim() ?? "";
  const prefix = text.toLowerCase().normalize("NFC");
  const byAddress = text !== "" || services.hasOwnStore;
  const size = role || (byAddress && filter) ? Math.max(limit, SEARCH_WINDOW) : limit;
  const from = cursor ? startOf(cursor) : undefined;

  const rows = byAddress
    ? (await services.store.list("email", from ?? prefix, size + 1)).filter(({ email }) => email.startsWith(prefix))
    : await readNewest(
        services,
        filter ?? (role ? "roles" : "all"),
        size + 1,
        from === undefined ? undefined : positionIn(from),
      );
  const isWanted = (account: AccountRecord): boolean =>
    account.status !== "deleted" && (!filter || MATCHES[filter](account)) && (!role || account.roles.includes(role));
  const wanted = rows.slice(0, size).filter(isWanted);
  const next = wanted[limit] ?? rows[size];

  const named = text && !cursor ? await findAccount(services, "id", text) : undefined;
  const first = named && isWanted(named) && !named.email.startsWith(prefix) ? [named] : [];
  return {
    accounts: [...first, ...wanted.slice(0, limit)],
    cursor: next ? cursorFor(byAddress ? next.email : `${next.createdAtMs} ${next.id}`) : null,
  };
}
