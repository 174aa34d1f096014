import { DatabaseSync } from "node:sqlite";
import { betterAuth } from "better-auth";
import { hashPassword } from "better-auth/crypto";
import { getMigrations } from "better-auth/db/migration";
import pg from "pg";
import { peerOptions } from "./options.ts";

/** D1 limits the size of a value. */
const ROWS_PER_STATEMENT = 1000;

/**
 * Signs people up with Better Auth's own code, in Node and with one real hash between them, which saves a minute.
 * Returns the cookies that each was given, and the SQL that makes the same tables and rows in D1.
 * `prepare` may add rows through its API first, and its result is `prepared`.
 */
export async function seedPeer(env, people, password, { plugins, prepare } = {}) {
  const db = new DatabaseSync(":memory:");
  const hash = await hashPassword(password);
  const emailAndPassword = { enabled: true, password: { hash: async () => hash } };
  const options = { ...peerOptions({ ...env, COOKIE_CACHE: "true" }, db), emailAndPassword, plugins };
  await (await getMigrations(options)).runMigrations();

  const auth = betterAuth(options);
  const cookies = [];
  for (const person of people) {
    const { headers } = await auth.api.signUpEmail({ body: { ...person, password }, returnHeaders: true });
    cookies.push(headers.getSetCookie().map((cookie) => cookie.split(";")[0]));
  }
  const prepared = await prepare?.(auth.api, cookies);

  const schema = db.prepare("SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL").all();
  const inserts = schema
    .filter(({ type }) => type === "table")
    .flatMap(({ name }) => {
      const select = db.prepare(`SELECT * FROM "${name}"`);
      const columns = select.columns().map((_, index) => `value ->> ${index}`);
      const rows = select.all().map(Object.values);
      return Array.from({ length: Math.ceil(rows.length / ROWS_PER_STATEMENT) }, () => [
        `INSERT INTO "${name}" SELECT ${columns} FROM json_each(?)`,
        JSON.stringify(rows.splice(0, ROWS_PER_STATEMENT)),
      ]);
    });
  return { cookies, prepared, statements: [...schema.map(({ sql }) => [sql]), ...inserts] };
}

/** The same in an empty PostgreSQL database. Returns the one hash. */
export async function seedPeerOnPostgres(env, connectionString, emails, password) {
  const pool = new pg.Pool({ connectionString });
  const hash = await hashPassword(password);
  const options = {
    ...peerOptions(env, pool),
    emailAndPassword: { enabled: true, password: { hash: async () => hash } },
  };
  await (await getMigrations(options)).runMigrations();
  const auth = betterAuth(options);
  for (const email of emails) await auth.api.signUpEmail({ body: { email, name: email, password } });
  await pool.end();
  return hash;
}
