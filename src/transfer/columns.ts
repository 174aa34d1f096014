/** Which column of a file is which field of an account. */
import { invalidField } from "../errors.ts";
import { optionName, unreadableFile } from "./source.ts";

const MAX_REMEMBERED_NAMES = 500;
const MAX_REMEMBERED_LENGTH = 64;

/** Names with no case, spaces or punctuation. Of two columns for one field, the earlier name is used. */
const NAMES = {
  id: "id userid uid localid uuid pk",
  email: "email emailaddress useremail mail primaryemailaddress",
  passwordHash:
    "passwordhash encryptedpassword hashedpassword passworddigest userpass userpassword password passwd pass pwd hash",
  salt: "salt passwordsalt",
  name: "name displayname fullname",
  firstName: "firstname givenname",
  lastName: "lastname familyname surname",
  emailVerified:
    "emailverified emailconfirmed emailverifiedat emailconfirmedat isverified verified verifiedat confirmed confirmedat",
  createdAt:
    "createdat datejoined userregistered registeredat createdon datecreated createdate created registered " +
    "createdtimestamp usercreatedate",
  roles: "roles role realmroles authorities authority",
  disabled:
    "disabled isdisabled disabledat banned isbanned bannedat blocked isblocked blockedat suspended issuspended " +
    "suspendedat locked islocked lockedat deleted isdeleted deletedat inactive deactivated deactivatedat spam",
  disabledUntil: "disableduntil banneduntil suspendeduntil lockeduntil lockoutend lockoutenddateutc",
  active: "active isactive enabled isenabled accountnonlocked accountnonexpired",
  status: "status accountstatus userstatus accountstate userstate",
  hasSecondFactor: "hassecondfactor twofactorenabled twofactorsecret mfaenabled mfainfo totpsecret otpsecret factors",
  secondFactors: "secondfactors",
  identities: "identities provideruserinfo",
  metadata: "metadata",
  formatVersion: "formatversion",
};

export type Field = keyof typeof NAMES;

/** Any one column can bar an account, so all of these are read. */
export const EVERY_COLUMN: readonly Field[] = ["disabled", "disabledUntil", "active", "status", "hasSecondFactor"];

interface Match {
  field: Field;
  rank: number;
}

export interface Columns {
  fieldOf(name: string): Match | undefined;
  /** The caller gave this column, or this path into one, a field. */
  isMapped(name: string): boolean;
  /** Some field may be mapped to a path, such as `local.hash`. */
  hasPaths: boolean;
  /** The caller asked for this column to be left out. */
  isWaived(name: string): boolean;
  checkHeader(names: string[]): void;
}

const USUAL = new Map<string, Match>(
  Object.entries(NAMES).flatMap(([field, names]) =>
    names.split(" ").map((name, rank): [string, Match] => [name, { field: field as Field, rank }]),
  ),
);

/** Other names for a column that decides who may sign in, such as `is_account_locked` or `user_activated`. */
const PATTERNS: [Field, RegExp][] = [
  [
    "disabled",
    /^(is|date)?(user|account|login)?(is)?(disabled|banned|ban|blocked|block|suspended|locked|lockedout|(soft)?deleted|removed|discarded|archived|inactive|deactivated)(at|on|date|time|timestamp|flag)?$/,
  ],
  ["disabled", /^(is)?(user|account)(is)?expired$/],
  ["disabledUntil", /^(user|account|login)?(disabled|banned|ban|blocked|suspended|locked|lockout)(until|till)$/],
  ["active", /^(is)?(user|account|login)?(is)?(active|activated|enabled|approved)(flag)?$/],
  ["active", /^(can|allow)(login|signin)$|^(is)?(login|signin)allowed$/],
  ["status", /^(user|account)?status(id|code)$/],
];

/** Every row repeats the same few names, so what is worked out from one is kept. */
export function remembered(work: (name: string) => string): (name: string) => string {
  const known = new Map<string, string>();
  return (name) => {
    const result = known.get(name) ?? work(name);
    if (known.size >= MAX_REMEMBERED_NAMES) known.clear();
    if (name.length <= MAX_REMEMBERED_LENGTH) known.set(name, result);
    return result;
  };
}

/** A name with no case, spaces or punctuation. */
export const keyOf = remembered((name) =>
  name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, ""),
);

function usualMatch(key: string): Match | undefined {
  const usual = USUAL.get(key);
  const field = usual ? undefined : PATTERNS.find(([, pattern]) => pattern.test(key))?.[0];
  return field ? { field, rank: 0 } : usual;
}

/** The field that a name stands for, whatever the options say. */
export function usualField(name: string): Field | undefined {
  return usualMatch(keyOf(name))?.field;
}

function listIn(text = ""): string[] {
  return text.split(",").filter((entry) => entry.trim() !== "");
}

function readMapping(text: string | undefined): Map<string, Field> {
  return new Map(
    listIn(text).map((pair) => {
      const [, name = "", column = ""] = /^([^=]*)=(.*)$/.exec(pair) ?? [];
      const field = USUAL.get(keyOf(name))?.field;
      if (field && keyOf(column)) return [keyOf(column), field];
      throw invalidField(
        "columns",
        `Write field=column, as in email=Contact. Fields: ${Object.keys(NAMES).join(", ")}.`,
      );
    }),
  );
}

/** `columns` is like `email=Contact,name=Who`, and `ignore` is like `status,role`. */
export function columnsFor(options: { columns?: string; ignore?: string }): Columns {
  const mapped = readMapping(options.columns);
  const taken = new Set([...mapped.values()].filter((field) => !EVERY_COLUMN.includes(field)));
  const waived = new Set(listIn(options.ignore).map(keyOf));
  const hasPaths = options.columns?.includes(".") ?? false;

  function fieldOf(name: string): Match | undefined {
    const key = keyOf(name);
    const field = mapped.get(key);
    if (field) return { field, rank: 0 };
    const usual = usualMatch(key);
    return usual && !waived.has(key) && !taken.has(usual.field) ? usual : undefined;
  }

  return {
    fieldOf,
    isMapped: (name) => mapped.size > 0 && mapped.has(keyOf(name)),
    hasPaths,
    isWaived: (name) => waived.size > 0 && waived.has(keyOf(name)),
    checkHeader(names) {
      const keys = names.map(keyOf);
      const roots = listIn(options.columns).map((pair) => /=([^.]*)\.(.*)/.exec(pair) ?? []);
      const within = roots.flatMap(([, root = "", rest]) =>
        rest && keys.includes(keyOf(root)) ? keyOf(root + rest) : [],
      );
      const missing = [...mapped].find(([key]) => !keys.includes(key) && !within.includes(key));
      if (missing)
        throw unreadableFile(`The header lacks the column that ${optionName("columns")} gives for ${missing[1]}.`);
      const twice = names.find((name, index) => fieldOf(name) && keys.indexOf(keyOf(name)) < index);
      if (twice)
        throw unreadableFile(`The header has two columns called ${JSON.stringify(twice)}. Rename or remove one.`);
    },
  };
}
