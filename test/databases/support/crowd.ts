/** Fills a server's tables by itself, which takes seconds where rows sent from here would take minutes. */
import { runSql } from "./servers.ts";

/** All at one moment, as after an import, so that only their ids order them. */
export const CROWD_CREATED_AT = Date.now();

export const ENGINES = {
  "postgres:": {
    prefix: "edgeseal.",
    digest: (text) => `md5(${text})`,
    series: (count) => `generate_series(0, ${count - 1}) AS seq`,
    analyse: (table) => `VACUUM ANALYZE ${table}`,
  },
  "mysql:": {
    prefix: "",
    digest: (text) => `left(sha2(${text}, 256), 32)`,
    series(count) {
      const digit = `(SELECT 0 AS d ${Array.from({ length: 9 }, (_, index) => `UNION ALL SELECT ${index + 1}`).join(" ")})`;
      const places = Array.from(String(count - 1), (_, place) => place);
      const sum = places.map((place) => `p${place}.d * ${10 ** place}`).join(" + ");
      return `(SELECT ${sum} AS seq FROM ${places.map((place) => `${digit} AS p${place}`)} HAVING seq < ${count}) AS series`;
    },
    analyse: (table) => `ANALYZE TABLE ${table}`,
  },
};

/** What each account gets. */
const ROWS = {
  events: (unique, now) => `(account_id, kind, happened_at, browser, place, session_id, session_epochs, expires_at)
    SELECT id, 'signed_in', ${now}, 'Firefox (Linux)', 'Lisbon, PT', ${unique}, '[${now},${now}]', ${now + 86_400_000}`,
  counters: (unique, now) => `SELECT ${unique}, 1, ${now}, ${now + 86_400_000}`,
  totp: () => "SELECT id, 'sealed', 'a-key', 0",
  recovery_codes: (unique) => `SELECT id, ${unique}`,
  passkeys: (unique) =>
    `(id, account_id, name, public_key, counter, created_at) SELECT ${unique}, id, 'Key', 'AA', 0, 0`,
  identities: (unique) => `SELECT ${unique}, id, 'acme', 'acme', id, email, 0, 0`,
};
export const OTHER_TABLES = Object.keys(ROWS);

/** Adds person0@example.com and so on, with ids in no order, and a row for each in these tables. */
export async function addCrowd(url, count, passwordHash, tables = ["events"]) {
  const { prefix, digest, series, analyse } = ENGINES[new URL(url).protocol];
  const [now, nameOf] = [Date.now(), (table) => `${prefix}edgeseal_${table}`];
  await runSql(
    url,
    `INSERT INTO ${nameOf("accounts")}
      (id, email, name, password_hash, email_verified, status, roles, created_at, epoch, published_epoch)
      SELECT concat('usr_', left(${digest("concat(seq)")}, 26)), concat('person', seq, '@example.com'), concat('Person ', seq),
      '${passwordHash}', 1, 'active', '[]', ${CROWD_CREATED_AT}, ${now}, ${now} FROM ${series(count)} ORDER BY 1`,
    ...tables.map(
      (table) =>
        `INSERT INTO ${nameOf(table)} ${ROWS[table](digest("email"), now)} FROM ${nameOf("accounts")} ORDER BY id`,
    ),
    ...["accounts", ...tables].map((table) => analyse(nameOf(table))),
  );
}
