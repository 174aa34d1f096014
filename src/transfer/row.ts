/** One row of any file, as an account in the shape that the export writes. */
import { type Metadata, metadataText } from "../accounts/account.ts";
import { invalidField } from "../errors.ts";
import { type Columns, EVERY_COLUMN, type Field } from "./columns.ts";
import { type DateOrder, isNoDate, readDate } from "./dates.ts";
import { type ImportedIdentity, identitiesIn } from "./identities/cell.ts";
import type { DeclaredIssuers } from "./identities/keys.ts";
import { NO_ADDRESS_FOR_IDENTITY } from "./identities/losses.ts";
import { membersOf } from "./nested.ts";
import { FORMAT_VERSIONS } from "./protocol.ts";
import { rolesOf } from "./roles.ts";
import { optionName } from "./source.ts";
import { assertNoStrayBar, assertNoStrayHash, straySecondFactor } from "./unread.ts";
import {
  badCell,
  barsByWord,
  type Cell,
  exactTextOf,
  flagOf,
  isObject,
  isSet,
  jsonOf,
  printable,
  textOf,
} from "./values.ts";

export interface ImportedAccount {
  id?: string;
  /** As the file has it. */
  email: string;
  name?: string;
  passwordHash?: string;
  salt?: string;
  emailVerified: boolean;
  disabled: boolean;
  roles: string[];
  /** In ISO 8601. */
  createdAt?: string;
  secondFactors?: unknown;
  /** Never empty. */
  identities?: ImportedIdentity[];
  /** Never empty. */
  metadata?: Metadata;
}

export interface RowOptions {
  dateOrder?: DateOrder;
  /** For a file with no column that says whether an address was proved. */
  assumeVerified?: boolean;
  /** Brings in, with no second factor, an account whose own cannot be carried over. */
  dropSecondFactors?: boolean;
}

export interface SortedCells {
  byField: Map<Field, Cell[]>;
  unused: Cell[];
  /** The unused cells, and everything nested in them or in another system's metadata. */
  unread: Cell[];
}

/** What a spreadsheet makes of a long number. The digits are gone. */
const ROUNDED = /^\d([.,]\d+)?E\+\d+$/i;

export function sortCells(cells: Cell[], columns: Columns): SortedCells {
  const byField = new Map<Field, Cell[]>();
  const unused: Cell[] = [];
  const members = columns.hasPaths ? cells.flatMap((cell) => [...membersOf(cell)]) : [];
  const all = [...cells, ...members.filter(([path]) => columns.isMapped(path))];
  const matched = all.map((cell) => ({ cell, ...columns.fieldOf(cell[0]) }));
  for (const { cell, field } of matched.sort((a, b) => (a.rank ?? 0) - (b.rank ?? 0))) {
    const others = field && byField.get(field);
    if (field && (!others || EVERY_COLUMN.includes(field))) byField.set(field, [...(others ?? []), cell]);
    else if (!columns.isWaived(cell[0])) unused.push(cell);
  }
  const isSettled = (path: string): boolean => columns.isMapped(path) || columns.isWaived(path);
  // Other systems keep bans and second factors there, and carrying those over as metadata would not enforce them.
  const foreign = byField.has("formatVersion") ? [] : (byField.get("metadata") ?? []);
  const unread = [
    ...unused.flatMap((cell) => [cell, ...membersOf(cell, isSettled)]),
    ...foreign.flatMap((cell) => [...membersOf(cell, isSettled)]),
  ];
  return { byField, unused, unread };
}

function timeOf(cell: Cell | undefined, order: DateOrder | undefined): number | undefined {
  const text = textOf(cell);
  if (!cell || text === undefined || isNoDate(text)) return undefined;
  const ms = readDate(text, order);
  if (typeof ms === "number") return ms;
  if (ms === undefined) throw badCell(cell, "Write a date such as 2024-03-31 or 2024-03-31T09:30:00Z.");
  throw badCell(cell, `${text} could have the day or the month first. Set ${optionName("dateOrder")} to dmy or mdy.`);
}

/** A cell that could mean either is refused, since a barred account must never come in enabled. */
function isBarred({ byField }: SortedCells, order: DateOrder | undefined, nowMs: number): boolean {
  const each = (field: Field, bars: (cell: Cell) => boolean): boolean[] => byField.get(field)?.map(bars) ?? [];
  return [
    ...each("disabled", (cell) => barsByWord(cell) ?? flagOf(cell) === true),
    ...each("disabledUntil", (cell) => (timeOf(cell, order) ?? 0) > nowMs),
    ...each("active", (cell) => {
      if (textOf(cell) === undefined) throw badCell(cell, "This is empty, which could mean either. Write 1 or 0.");
      return barsByWord(cell) ?? !flagOf(cell);
    }),
    ...each("status", (cell) => {
      const bars = textOf(cell) !== undefined && barsByWord(cell);
      if (bars !== undefined) return bars;
      const name = printable(cell[0]);
      const mend = `Set ${optionName("columns")} to active=${name} or disabled=${name}, or ${optionName("ignore")} it.`;
      throw badCell(cell, `This does not say whether the account may sign in. ${mend}`);
    }),
  ].includes(true);
}

function secondFactorIn({ byField, unread }: SortedCells): Cell | undefined {
  const flags = byField.get("hasSecondFactor") ?? [];
  const set = flags.find((cell) => isSet(typeof cell[1] === "object" ? cell[1] : textOf(cell)));
  return set ?? straySecondFactor(unread, flags);
}

/** For a file that is not ours. Tools that hold ids as floating-point numbers write 12 as 12.0. */
function foreignIdOf(cell: Cell | undefined): string | undefined {
  const id = textOf(cell);
  if (cell && ROUNDED.test(id ?? ""))
    throw badCell(cell, "A spreadsheet has rounded this id. Export it again as text.");
  return id?.replace(/^([1-9]\d{0,14}|0)\.0$/, "$1");
}

function metadataIn(cell: Cell | undefined): Metadata | undefined {
  const value = jsonOf(cell) ?? {};
  // PHP writes an empty map as [].
  if (!cell || /^(\{\}|\[\])$/.test(JSON.stringify(value))) return undefined;
  if (!isObject(value)) throw badCell(cell, `Metadata is a JSON object. Or ${optionName("ignore")} this column.`);
  metadataText(value);
  return value;
}

/** `losses` says which of the row's identities cannot be carried over. */
export function accountIn(
  sorted: SortedCells,
  options: RowOptions,
  { issuers, nowMs }: { issuers: DeclaredIssuers; nowMs: number },
): { account: ImportedAccount; losses: string[] } {
  const cell = (field: Field): Cell | undefined => sorted.byField.get(field)?.[0];
  const version = textOf(cell("formatVersion"));
  if (Number.isNaN(Number(version ?? 1)))
    throw invalidField("formatVersion", "This must be a number, as the export wrote it.");
  if (!FORMAT_VERSIONS.includes(Number(version ?? 1))) {
    throw invalidField("formatVersion", "A newer Edgeseal wrote this row. Upgrade before you import it.");
  }
  const email = textOf(cell("email"));
  const { identities, losses } = identitiesIn(cell("identities"), issuers, version !== undefined);
  if (email === undefined) {
    throw invalidField("email", identities.length > 0 ? NO_ADDRESS_FOR_IDENTITY : "This row has no address.");
  }
  const passwordHash = textOf(cell("passwordHash"));
  if (passwordHash === undefined) assertNoStrayHash(sorted.unread);
  assertNoStrayBar(sorted.unread);

  const secondFactor = options.dropSecondFactors ? undefined : secondFactorIn(sorted);
  if (secondFactor) {
    const mend = `${optionName("dropSecondFactors")} brings the account in without it.`;
    throw badCell(secondFactor, `Another system's second factor cannot be carried over. ${mend}`);
  }
  const name = textOf(cell("name")) ?? [textOf(cell("firstName")), textOf(cell("lastName"))].join(" ").trim();
  const createdAtMs = timeOf(cell("createdAt"), options.dateOrder);
  const account = {
    id: version === undefined ? foreignIdOf(cell("id")) : textOf(cell("id")),
    email,
    name: name.replace(/[\t\n\r]+/g, " ") || undefined,
    passwordHash,
    salt: cell("salt") && (exactTextOf(cell("salt")) ?? ""),
    emailVerified: cell("emailVerified") ? flagOf(cell("emailVerified")) === true : options.assumeVerified === true,
    disabled: isBarred(sorted, options.dateOrder, nowMs),
    roles: rolesOf(cell("roles")),
    createdAt: createdAtMs === undefined ? undefined : new Date(createdAtMs).toISOString(),
    secondFactors: jsonOf(cell("secondFactors")),
    identities: identities.length > 0 ? identities : undefined,
    metadata: metadataIn(cell("metadata")),
  };
  return { account, losses };
}
