/** The commands in docs/guides/migrating.md, run as they are written against the real programs, through to a sign-in. */
import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { ROOT, run } from "../support/command-line.ts";
import { TENANT } from "../support/providers/habits.ts";
import { accountThrough, startWithProviders } from "../transfer/providers.ts";

const GUIDE = readFileSync(join(ROOT, "docs/guides/migrating.md"), "utf8");
const PASSWORD = "plum tractor window salad";
const BCRYPT = execFileSync("php", ["-r", `echo password_hash('${PASSWORD}', PASSWORD_BCRYPT);`], { encoding: "utf8" });
const IS_ROOT = userInfo().uid === 0;

const OID = "00000000-0000-4000-8000-0000000000aa";

const md5 = (text) => createHash("md5").update(text).digest("hex");
const cleanups = [];
const folder = temporaryFolder();
let worker: Awaited<ReturnType<typeof startWithProviders>>;

function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), "edgeseal-db-"));
  cleanups.push(() => rmSync(path, { recursive: true }));
  return path;
}

/** Starts a server that lasts until the last test, and waits until `ping` no longer throws. */
async function serve(program, args, options, ping) {
  const server = spawn(program, args, { ...options, stdio: "ignore" });
  const exited = once(server, "exit");
  cleanups.push(() => server.kill() && exited);
  await vi.waitFor(ping, { timeout: 60_000, interval: 250 });
}

beforeAll(async () => {
  worker = await startWithProviders();
  cleanups.push(() => worker.stop());
});
beforeEach(async () => {
  const db = await worker.miniflare.getD1Database("DB");
  await db.exec("DELETE FROM edgeseal_accounts; DELETE FROM edgeseal_identities");
});
afterAll(async () => {
  for (const cleanup of cleanups.reverse()) await cleanup();
});

/** A block of shell commands under a heading, counted from 0. */
const documented = (heading, nth = 0) => [...GUIDE.split(`\n## ${heading}\n`)[1].matchAll(/```sh\n(.*?)```/gs)][nth][1];

/** The functions point each program at this checkout or at the test's own server, and change nothing else. */
function shell(script, env = {}) {
  const functions = `npx() { shift; "$NODE" "$BIN" "$@"; }
    mysql() { command mysql --no-defaults --socket="$SOCKET" "$@"; }
    python() { /usr/bin/python3 "$@"; }`;
  const own = { NODE: process.execPath, BIN: join(ROOT, "src/cli/bin.ts") };
  const target = { EDGESEAL_URL: worker.url, EDGESEAL_TOKEN: worker.serviceToken };
  return run("bash", ["-ec", `${functions}\n${script}`], { cwd: folder, env: { ...own, ...target, ...env } });
}

async function succeeds(script, env) {
  const { code, text } = await shell(script, env);
  expect(code, text).toBe(0);
  return text;
}

async function accounts() {
  const lines = (await shell("npx edgeseal export")).stdout.split("\n").filter(Boolean);
  return lines.map((line) => JSON.parse(line)).sort((a, b) => a.email.localeCompare(b.email));
}

async function signsIn(email) {
  const body = JSON.stringify({ email, password: PASSWORD });
  return (await fetch(`${worker.url}/v1/auth/sign-in`, { method: "POST", body })).ok;
}

/** The tables that Better Auth 1.7 makes with its admin plugin, less the columns for tokens. `flag` and `time` are types. */
function betterAuthTables({ flag, time }) {
  const claims = { iss: `https://login.microsoftonline.com/${TENANT}/v2.0`, sub: "pairwise", tid: TENANT, oid: OID };
  const idToken = `e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.c2ln`;
  const times = ["createdAt", "updatedAt"].map((name) => `"${name}" ${time} NOT NULL DEFAULT '2024-03-31T14:30:00Z'`);
  return `CREATE TABLE "user" (id text PRIMARY KEY, name text NOT NULL, email text NOT NULL UNIQUE,
      "emailVerified" ${flag} NOT NULL, image text, ${times}, role text, banned ${flag}, "banReason" text, "banExpires" ${time});
    CREATE TABLE account (id text PRIMARY KEY, "accountId" text NOT NULL, "providerId" text NOT NULL,
      "userId" text NOT NULL REFERENCES "user" (id), "idToken" text, scope text, password text, ${times});
    INSERT INTO "user" (id, name, email, "emailVerified") VALUES ('a', 'A', 'a@example.com', true),
      ('b', 'B', 'b@example.com', false), ('c', 'C', 'c@example.com', true);
    INSERT INTO account (id, "userId", "providerId", "accountId", "idToken", password) VALUES
      ('1', 'a', 'credential', 'a', NULL, '${BCRYPT}'), ('2', 'a', 'google', '108204268033311374519', 'x.y.z', NULL),
      ('3', 'b', 'microsoft', 'pairwise', '${idToken}', NULL), ('4', 'b', 'gitlab', '7', NULL, NULL);`;
}

async function expectBetterAuthUsers(printed) {
  expect(printed).toMatch(/which GitLab.*With an identity at a provider: 2.*3 imported, 0 skipped, 0 rejected/s);
  expect(await accounts()).toMatchObject([{ emailVerified: true }, { emailVerified: false }, { identities: null }]);
  expect(await signsIn("a@example.com")).toBe(true);
  expect(await accountThrough(worker, "google", "108204268033311374519")).toMatchObject({ id: "a" });
  expect(await accountThrough(worker, "microsoft", OID)).toMatchObject({ id: "b" });
}

test("Better Auth on SQLite", async () => {
  execFileSync("sqlite3", ["-bail", "auth.db"], {
    cwd: folder,
    input: betterAuthTables({ flag: "integer", time: "date" }),
  });
  await expectBetterAuthUsers(await succeeds(documented("Better Auth")));
});

describe("MariaDB", () => {
  const data = temporaryFolder();
  const env = { SOCKET: join(data, "socket") };
  const client = ["--no-defaults", `--socket=${env.SOCKET}`, "--default-character-set=utf8mb4"];
  const sql = (input) => execFileSync("mysql", client, { input, stdio: "pipe" });
  const database = (name, text) =>
    sql(`CREATE OR REPLACE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name}; ${text}`);
  const literal = (text) => `_utf8mb4 X'${Buffer.from(text).toString("hex")}'`;

  beforeAll(async () => {
    const options = [
      "--no-defaults",
      `--datadir=${data}/db`,
      "--innodb-log-file-size=8M",
      ...(IS_ROOT ? ["--user=root"] : []),
    ];
    execFileSync("mariadb-install-db", [...options, "--skip-test-db"], { stdio: "pipe" });
    await serve("/usr/sbin/mariadbd", [...options, "--skip-networking", `--socket=${env.SOCKET}`], {}, () =>
      sql("DO 1"),
    );
  });

  test("PHP: quotes, backslashes, line breaks and emoji come through", async () => {
    const names = ['"Ann', 'Bob"', "C:\\new 🔑", "Dee\r\nDay\tJr"];
    const rows = names.map((name, at) => `(${at}, '${at}@example.com', ${literal(name)}, '${BCRYPT}', NOW())`);
    database(
      "app",
      `CREATE TABLE users (id INT, email TEXT, name TEXT, password_hash TEXT, created_at DATETIME);
      INSERT INTO users VALUES ${rows};`,
    );
    await succeeds(documented("PHP"), env);
    expect(await accounts()).toMatchObject(names.with(3, "Dee Day Jr").map((name, at) => ({ id: `${at}`, name })));
    expect(await signsIn("1@example.com")).toBe(true);

    const dump = await shell('mariadb-dump --no-defaults --socket="$SOCKET" app | npx edgeseal import -', env);
    expect([dump.code, dump.stderr]).toEqual([1, expect.stringContaining("SQL dump")]);
  });

  test("Laravel's command, on salts with every printable character", async () => {
    const printable = String.fromCharCode(...Array.from({ length: 95 }, (_, at) => 32 + at));
    const salts = [...printable.match(/.{1,30}/g), '"quoted"', "\\n\\", "'=é\r\t\0 ", "null"];
    const rows = salts.map((salt, at) => `('${at}@example.com', '${md5(md5(PASSWORD) + salt)}', ${literal(salt)})`);
    database("app", `CREATE TABLE users (email TEXT, password TEXT, salt TEXT); INSERT INTO users VALUES ${rows};`);
    const commands = `${documented("Laravel").trim()} --recipe 'md5(md5(password)+salt)'`;
    expect((await shell(commands.replace(" --format mysql", ""), env)).stdout).toContain("--format mysql");
    await succeeds(commands, env);
    for (const at of salts.keys()) expect(await signsIn(`${at}@example.com`), salts[at]).toBe(true);
  });

  test("WordPress", async () => {
    database(
      "wordpress",
      `CREATE TABLE wp_users (ID INT, user_email TEXT, user_pass TEXT, display_name TEXT, user_registered DATETIME, user_status INT);
      CREATE TABLE wp_usermeta (user_id INT, meta_key TEXT, meta_value TEXT);
      INSERT INTO wp_users VALUES (1, 'a@example.com', '${BCRYPT}', 'A', NOW(), 0), (2, 'b@example.com', '${BCRYPT}', 'B', NOW(), 1);
      INSERT INTO wp_usermeta VALUES (1, 'wp_capabilities', 'a:1:{s:6:"editor";b:1;}');`,
    );
    await succeeds(documented("WordPress"), env);
    expect(await accounts()).toMatchObject([{ roles: ["editor"] }, { disabled: true }]);
    expect(await signsIn("a@example.com")).toBe(true);
  });

  test("Spring Security, with the BIT column that Hibernate makes", async () => {
    database(
      "app",
      `CREATE TABLE users (username VARCHAR(50), password TEXT, enabled BIT);
      CREATE TABLE authorities (username VARCHAR(50), authority TEXT);
      INSERT INTO users VALUES ('a@example.com', '{bcrypt}${BCRYPT}', 1), ('b@example.com', '{bcrypt}${BCRYPT}', 0);
      INSERT INTO authorities VALUES ('a@example.com', 'ROLE_A'), ('a@example.com', 'ROLE_B');`,
    );
    await succeeds(documented("Spring Security"), env);
    const [a, b] = await accounts();
    expect([a.roles.sort(), b.disabled, await signsIn(a.email)]).toEqual([["ROLE_A", "ROLE_B"], true, true]);
  });

  test("Drupal 7", async () => {
    const samples = JSON.parse(readFileSync(join(ROOT, "test/passwords/fixtures/prefixed.json"), "utf8"));
    const { hash, password } = samples.find((row) => row.hash.startsWith("$S$"));
    database(
      "drupal",
      `CREATE TABLE users (uid INT, name TEXT, pass TEXT, mail TEXT, status TINYINT, created INT);
      CREATE TABLE role (rid INT, name TEXT); CREATE TABLE users_roles (uid INT, rid INT);
      INSERT INTO users VALUES (0, '', '', '', 0, 0), (1, 'a', '${hash}', 'a@example.com', 1, 1711895400), (2, 'b', '', 'b@example.com', 0, 0);
      INSERT INTO role VALUES (3, 'administrator'); INSERT INTO users_roles VALUES (1, 3);`,
    );
    await succeeds(documented("Drupal 7"), env);
    expect(await accounts()).toMatchObject([{ roles: ["administrator"] }, { disabled: true }]);
    const body = JSON.stringify({ email: "a@example.com", password });
    expect((await fetch(`${worker.url}/v1/auth/sign-in`, { method: "POST", body })).status).toBe(200);
  });
});

describe("PostgreSQL", () => {
  const data = temporaryFolder();
  const env = { DATABASE_URL: `postgresql:///postgres?host=${data}&user=test&port=5432` };
  const sql = (input) => execFileSync("psql", ["-v", "ON_ERROR_STOP=1", env.DATABASE_URL], { input, stdio: "pipe" });

  beforeAll(async () => {
    const bin = `/usr/lib/postgresql/${Math.max(...readdirSync("/usr/lib/postgresql").map(Number))}/bin`;
    // The server refuses to run as root.
    const idOf = (flag) => Number(execFileSync("id", [flag, "postgres"]));
    const options = { cwd: data, ...(IS_ROOT && { uid: idOf("-u"), gid: idOf("-g") }) };
    if (IS_ROOT) chownSync(data, options.uid, options.gid);
    execFileSync(
      `${bin}/initdb`,
      ["-D", "db", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"],
      options,
    );
    await serve(`${bin}/postgres`, ["-D", "db", "-k", data, "-p", "5432", "-h", "", "-F"], options, () =>
      sql("SELECT 1"),
    );
    sql("CREATE EXTENSION pgcrypto");
  });

  const hashed = `crypt('${PASSWORD}', gen_salt('bf'))`;

  test("Supabase", async () => {
    sql(`CREATE SCHEMA auth;
      CREATE TABLE auth.users (id uuid DEFAULT gen_random_uuid(), email text, encrypted_password text DEFAULT ${hashed},
        email_confirmed_at timestamptz DEFAULT now(), created_at timestamptz DEFAULT '2024-03-31 16:30+02',
        banned_until timestamptz, deleted_at timestamptz, raw_user_meta_data jsonb);
      CREATE TABLE auth.mfa_factors (user_id uuid, status text);
      CREATE TABLE auth.identities (provider_id text NOT NULL, user_id uuid NOT NULL, identity_data jsonb NOT NULL,
        provider text NOT NULL, last_sign_in_at timestamptz, created_at timestamptz, updated_at timestamptz,
        email text GENERATED ALWAYS AS (lower(identity_data ->> 'email')) STORED,
        id uuid PRIMARY KEY DEFAULT gen_random_uuid(), UNIQUE (provider_id, provider));
      INSERT INTO auth.users (email, banned_until, raw_user_meta_data) VALUES
        ('a@example.com', NULL, '{"full_name": "Lee, \\"Ann\\" 🔑"}'), ('b@example.com', 'infinity', NULL),
        ('c@example.com', NULL, NULL), (NULL, NULL, NULL);
      INSERT INTO auth.mfa_factors SELECT id, 'verified' FROM auth.users WHERE email = 'c@example.com';
      INSERT INTO auth.identities (user_id, provider, provider_id, identity_data)
        SELECT id, p, s, d::jsonb FROM auth.users, (VALUES ('email', 'x', '{}'),
          ('google', '108204268033311374519', '{"iss": "https://accounts.google.com", "email": "a@example.com"}'),
          ('azure', 'pairwise', '{"custom_claims": {"tid": "${TENANT}", "oid": "${OID}"}}')) AS v (p, s, d)
        WHERE email = 'a@example.com';
      WITH nameless AS (INSERT INTO auth.users (email) VALUES (NULL) RETURNING id)
        INSERT INTO auth.identities (user_id, provider, provider_id, identity_data) SELECT id, 'discord', '9', '{}' FROM nameless;`);
    expect((await shell(documented("Supabase"), env)).stdout).toMatch(
      /second factor.*no address.*2 imported, 0 skipped, 2 rejected/s,
    );
    expect(await accounts()).toMatchObject([
      { name: 'Lee, "Ann" 🔑', emailVerified: true, createdAt: "2024-03-31T14:30:00.000Z" },
      { disabled: true },
    ]);
    expect([await signsIn("a@example.com"), await signsIn("b@example.com")]).toEqual([true, false]);
    expect(await accountThrough(worker, "google", "108204268033311374519")).toMatchObject({ email: "a@example.com" });
    expect(await accountThrough(worker, "microsoft", OID)).toMatchObject({ email: "a@example.com" });
  });

  test("Better Auth, with the changes that the guide gives", async () => {
    sql(betterAuthTables({ flag: "boolean", time: "timestamptz" }));
    const changes = /On PostgreSQL, run the query with `(.*?)`, and replace `(.*?)` with `(.*?)`/;
    const [, program, sqlites, ours] = changes.exec(GUIDE);
    const commands = documented("Better Auth").replace("sqlite3 -header -csv auth.db", program).replace(sqlites, ours);
    await expectBetterAuthUsers(await succeeds(commands, env));
  });

  test("Devise", async () => {
    sql(`CREATE TABLE users (id serial, email text, encrypted_password text DEFAULT ${hashed}, locked_at timestamp,
        confirmed_at timestamp DEFAULT now(), otp_secret text DEFAULT 'x', otp_required_for_login boolean);
      INSERT INTO users (email, locked_at) VALUES ('a@example.com', NULL), ('b@example.com', now());`);
    await succeeds(documented("Devise"), env);
    expect([await signsIn("a@example.com"), await signsIn("b@example.com")]).toEqual([true, false]);
  });
});

test("Django", async () => {
  const people = `from django.contrib.auth.models import User
User.objects.create_superuser("a", "a@example.com", "${PASSWORD}", first_name="Zoë", last_name="Lee")
User.objects.create_user("b", "b@example.com", "${PASSWORD}", is_active=False)
User.objects.create_user("c", "c@example.com")`;
  const setUp = 'python -m django startproject old .; python manage.py migrate; python manage.py shell -c "$PEOPLE"';
  await succeeds(setUp, { PEOPLE: people });
  expect(await succeeds(documented("Django"))).toContain('"is_superuser" may grant rights');
  expect(await accounts()).toMatchObject([{ id: "1", name: "Zoë Lee" }, { disabled: true }, { passwordHash: null }]);
  expect([await signsIn("a@example.com"), await signsIn("b@example.com")]).toEqual([true, false]);
});

test("jq picks out Firebase's users with no address", async () => {
  const user = (localId, rawId) => ({
    localId,
    providerUserInfo: [{ providerId: "google.com", rawId, email: `${localId}@example.com` }],
  });
  const users = [
    { ...user("a", "1"), email: "own@example.com" },
    { ...user("b", "2"), emailVerified: true },
  ];
  writeFileSync(join(folder, "users.json"), JSON.stringify({ users }));
  await succeeds(documented("Firebase", 1));
  expect(await accounts()).toMatchObject([{ email: "b@example.com", emailVerified: false }]);
  expect(await accountThrough(worker, "google", "2")).toMatchObject({ id: "b" });
});

test("jq joins Auth0's two exports", async () => {
  const save = (name, rows) => writeFileSync(join(folder, name), rows.map((row) => JSON.stringify(row)).join("\n"));
  save("users.ndjson", [
    { user_id: "auth0|1a", email: "a@example.com" },
    { user_id: "auth0|old", email: "b@example.com", blocked: true },
    { user_id: "google-oauth2|3", email: "c@example.com" },
  ]);
  save("hashes.ndjson", [
    { _id: { $oid: "1a" }, passwordHash: BCRYPT },
    { _id: { $oid: "2b" }, alt_id: "old", passwordHash: BCRYPT },
  ]);
  await succeeds(documented("Auth0"));
  expect(await accounts()).toMatchObject([
    { id: "auth0|1a" },
    { disabled: true, passwordHash: BCRYPT },
    { passwordHash: null },
  ]);
  expect(await signsIn("a@example.com")).toBe(true);
  expect(await accountThrough(worker, "google", "3")).toMatchObject({ id: "google-oauth2|3" });
});
