/** Rows for every list of the console, and the pages that show them. The benchmark uses them on D1 too. */
import { signInAsOperator } from "../../../src/cli/dev/operator.ts";
import { CROWD_CREATED_AT, ENGINES } from "./crowd.ts";
import { runSql } from "./servers.ts";

const D1 = {
  prefix: "",
  series: (count) =>
    `(WITH RECURSIVE n(seq) AS (SELECT 0 UNION ALL SELECT seq + 1 FROM n WHERE seq + 1 < ${count}) SELECT seq FROM n)`,
};
/** Ids have one length, so that they sort by number. */
const FIRST = 1_000_000_000;
const ACTORS = 20;
const cursorOf = (key) => Buffer.from(key).toString("base64url");

/** The accounts are older than the rest of a crowd, so a filter with no index would have to read past all of those. */
function rowsByTable(now) {
  const idOf = (kind) => `concat('${kind}', ${FIRST} + seq)`;
  const [account, email, earlier] = [
    idOf("usr_x"),
    "concat('other', seq, '@example.com')",
    `${CROWD_CREATED_AT - 3_600_000} - seq`,
  ];
  return {
    accounts: `(id, email, name, password_hash, email_verified, status, roles, created_at, epoch, published_epoch)
      SELECT ${account}, ${email}, concat('Other ', seq), NULL, CASE seq % 10 WHEN 1 THEN 0 ELSE 1 END,
      CASE seq % 10 WHEN 2 THEN 'disabled' WHEN 3 THEN 'pending' ELSE 'active' END,
      CASE WHEN seq % 10 > 3 THEN '["editor"]' ELSE '[]' END, ${earlier}, ${now}, ${now}`,
    events: `(account_id, kind, happened_at, browser, place, expires_at)
      SELECT ${account}, 'signed_in', ${now}, 'Firefox (Linux)', 'Lisbon, PT', ${now + 86_400_000}`,
    metadata: `SELECT ${account}, '{"plan":"pro"}'`,
    invitations: `SELECT ${idOf("usr_i")}, concat('guest', seq, '@example.com'), NULL, '[]', NULL, NULL, ${earlier}, 0`,
    audit: `SELECT ${idOf("aud_")}, ${earlier}, 'account.edited', 'console', concat('actor', seq % ${ACTORS}),
      'olga@example.com', 'account', ${account}, ${email}, 'name'`,
    webhooks: `SELECT ${idOf("msg_")}, concat('{"type":"account.updated","data":{"id":"', ${account}, '","email":"', ${email}, '"}}'),
      ${earlier}, 11, NULL, 'HTTP 500'`,
  };
}

/** Statements that add `count` rows to each table, and daily counts for the year up to yesterday. */
export function consoleCrowd(count, { prefix, series } = D1) {
  const now = Date.now();
  const days = `SELECT ${Math.floor(now / 86_400_000)} - 1 - seq, 'pwd', ${count} FROM ${series(365)}`;
  const filled = Object.entries(rowsByTable(now)).map(([table, rows]) => [
    table,
    `${rows} FROM ${series(count)} ORDER BY 1`,
  ]);
  return [...filled, ["statistics", days]].map(([table, rows]) => `INSERT INTO ${prefix}edgeseal_${table} ${rows}`);
}

export function addConsoleCrowd(url, count) {
  const engine = ENGINES[new URL(url).protocol];
  const analysed = Object.keys(rowsByTable(0)).map((table) => engine.analyse(`${engine.prefix}edgeseal_${table}`));
  return runSql(url, ...consoleCrowd(count, engine), ...analysed);
}

/** Each gives a path, and text that the page has only if it is full. `at` is below nine tenths of the crowd's count. */
export const CONSOLE_PAGES = {
  Overview: () => ["/admin?days=90", "or more"],
  Accounts: () => ["/admin/accounts", "Next page"],
  "Accounts, a later page": (at, count) => {
    const id = `usr_${(1 + (at + 0.05 * count) / count).toString(16).slice(2)}`;
    return [`/admin/accounts?cursor=${cursorOf(`${CROWD_CREATED_AT} ${id}`)}`, "Next page"];
  },
  "A search": (at) => [`/admin/accounts?q=person${10 + (at % 30)}`, "Next page"],
  "A search with a filter": (at) => [`/admin/accounts?q=person${1 + (at % 4)}&filter=disabled`, "Next page"],
  ...Object.fromEntries(
    ["filter=roles", "filter=unverified", "filter=disabled", "filter=pending", "role=editor"].map((query) => [
      `Accounts with ${query}`,
      () => [`/admin/accounts?${query}`, "Next page"],
    ]),
  ),
  "One account": (at) => [`/admin/accounts/usr_x${FIRST + at}`, "Account edited"],
  "Editing one": (at) => [`/admin/accounts/usr_x${FIRST + at}/edit`, "plan"],
  "A confirmation": (at) => [`/admin/accounts/usr_x${FIRST + at}/delete`, `other${at}@`],
  Invitations: (at) => [`/admin/invitations?cursor=${cursorOf(`usr_i${FIRST + at + 50}`)}`, "Next page"],
  Webhooks: (at) => [`/admin/webhooks?cursor=${cursorOf(`msg_${FIRST + at + 50}`)}`, "Next page"],
  "The audit log": (at) => [`/admin/audit?cursor=${cursorOf(`aud_${FIRST + at + 50}`)}`, "Next page"],
  "The audit log of an actor": (at) => [`/admin/audit?actor=actor${at % ACTORS}`, "Next page"],
  "The audit log of an account": (at) => [`/admin/audit?target=usr_x${FIRST + at}`, "Account edited"],
};

/** The `Cookie` header of an operator who has just signed in. */
export async function operatorCookie(url, token, origin = url) {
  const lines = await signInAsOperator({ url, token, origin, role: "admin" });
  return lines.map((line) => line.split(";")[0]).join("; ");
}
