/** Moving a site that is in use from D1 to a server. Its KV namespace, keys and address stay. */
import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { startWorker, workerOptions } from "../../miniflare.config.ts";
import { edgeseal, folderWith } from "../support/command-line.ts";
import { consoleCrowd } from "./support/console-crowd.ts";
import { OTHER_TABLES } from "./support/crowd.ts";
import { hyperdrive } from "./support/hyperdrive.ts";
import { ADA, apiAt, bundled, codeOf, newDatabase, PASSWORD, rowsOf } from "./support/site.ts";

const BOB = "bob@example.com";
const AWKWARD = "O'Neil \"🔑\" \\ \u2028 );\r\nINSERT INTO \"edgeseal_totp\" VALUES('a','b','c',0);";

/** Two Workers over one KV namespace: `before` on D1, and `after` on the server. */
async function twoWorkers(database) {
  const proxy = await hyperdrive(database);
  const vars = {
    EDGESEAL_KEYS: randomBytes(32).toString("base64url"),
    SERVICE_TOKENS: randomBytes(32).toString("hex"),
    PUBLIC_URL: "http://127.0.0.1",
    PASSWORD_ALGORITHM: "argon2id",
    DEV_MAILBOX: "true",
  };
  const workers = Object.entries({ before: undefined, after: proxy.url }).map(([name, url]) => ({
    ...workerOptions({ modules: bundled(), vars, database: url }),
    name,
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  }));
  const { miniflare, stop } = await startWorker({
    modules: bundled(),
    overrides: { workers, handleStructuredLogs() {} },
  });
  onTestFinished(() => stop().finally(proxy.stop));
  const api = async (name) => apiAt((await miniflare.unsafeGetDirectURL(name)).origin, vars.SERVICE_TOKENS);
  return { d1: await miniflare.getD1Database("DB"), before: await api("before"), after: await api("after") };
}

/** The call that `wrangler d1 export --local` makes. */
async function exported(d1) {
  const [lines] = await d1.prepare("PRAGMA miniflare_d1_export(?,?,?);").bind(false, false).raw();
  return lines.join("\n");
}

const copy = (database, text) =>
  edgeseal(["migrate", "--database-url", database, "--from-d1", "d1.sql"], { cwd: folderWith({ "d1.sql": text }) });

test("every row arrives, people stay signed in, and what had ended stays ended", async () => {
  const database = await newDatabase({ migrated: false });
  const { d1, before, after } = await twoWorkers(database);
  const stolen = await before.signedIn();
  const { token: ada, account } = (await before.call("POST auth/devices/end-others", {}, stolen)).body;
  const { secret, recoveryCodes } = await before.addTotp(ada);
  const secondFactor = async (site, code) =>
    (await site.call("POST auth/mfa", { challenge: (await site.signIn()).body.challenge, code, transport: "bearer" }))
      .status;
  expect(await secondFactor(before, recoveryCodes[0])).toBe(200);
  const signedOut = await before.signedIn(BOB);
  await before.call("POST auth/sign-out", {}, signedOut);
  const crowd = Array.from({ length: 4500 }, (_, index) => ({ email: `${index}@example.com` }));
  expect((await before.admin("POST admin/accounts/import", crowd)).body.imported).toBe(crowd.length);
  await d1.batch([
    ...["z", "a"].map((id) =>
      d1.prepare("INSERT INTO edgeseal_passkeys VALUES (?, ?, ?, 'AA', 3, 1, NULL)").bind(id, account.id, AWKWARD),
    ),
    d1
      .prepare("INSERT INTO edgeseal_identities VALUES ('i', ?, 'github', 'https://github.com', '7', NULL, 1, 2)")
      .bind(account.id),
    ...consoleCrowd(10).map((text) => d1.prepare(text)),
    d1.prepare("CREATE TABLE apps_own (a)"),
    d1.prepare("INSERT INTO apps_own VALUES (1)"),
  ]);
  const lists = ["account", "devices", "activity", "passkeys", "identities", "factors"];
  const seenBy = (site) =>
    Promise.all(lists.map(async (list) => (await site.call(`GET auth/${list}`, undefined, ada)).body));
  const seen = await seenBy(before);
  const dump = await exported(d1);

  const result = await copy(database, dump);
  expect(result, result.text).toMatchObject({ code: 0, stdout: expect.stringContaining("edgeseal_accounts: 4512") });
  for (const table of ["accounts", ...OTHER_TABLES, "metadata", "invitations", "audit", "webhooks", "statistics"]) {
    const { results } = await d1.prepare(`SELECT * FROM edgeseal_${table}`).all();
    const columns = Object.keys(results[0]).filter((name) => table !== "events" || name !== "id");
    const comparable = (rows) => rows.map((row) => JSON.stringify(row, columns)).sort();
    expect(comparable(await rowsOf(database, table)), table).toEqual(comparable(results));
  }

  expect(seen).toMatchObject([
    { account },
    {},
    {},
    { passkeys: [{ id: "z" }, { id: "a" }] },
    { identities: [{ id: "i" }] },
    {},
  ]);
  expect(await seenBy(after)).toEqual(seen);
  for (const ended of [stolen, signedOut])
    expect((await after.call("GET auth/account", undefined, ended)).status).toBe(401);
  const codes = [recoveryCodes[0], recoveryCodes[1], codeOf(secret, 30)];
  const statuses = [];
  for (const code of codes) statuses.push(await secondFactor(after, code));
  expect([...statuses, (await after.signIn(BOB, PASSWORD)).status]).toEqual([401, 200, 200, 200]);

  expect(await copy(database, dump)).toMatchObject({ code: 1, stderr: expect.stringContaining("already has rows") });
});

test("a file that is cut short, damaged or something else copies nothing", async () => {
  const database = await newDatabase();
  const { d1, before } = await twoWorkers(database);
  await before.addTotp(await before.signedIn(ADA));
  const dump = await exported(d1);
  const lastRow = dump.lastIndexOf("INSERT INTO");
  for (const [text, said] of [
    [dump.slice(0, lastRow), "not a whole export"],
    [dump.slice(0, lastRow + 60), "is not a whole row"],
    [dump.replaceAll("edgeseal_totp", "edgeseal_later"), "no table edgeseal_later"],
    ['{"email":"ada@example.com"}\n', "wrangler d1 export"],
  ]) {
    expect(await copy(database, text)).toMatchObject({ code: 1, stderr: expect.stringContaining(said) });
    expect(await rowsOf(database, "accounts")).toEqual([]);
  }
  expect((await copy(database, `\uFEFF${dump.replaceAll("\n", "\r\n")}`)).code).toBe(0);
  expect(await rowsOf(database, "accounts")).toMatchObject([{ email: ADA }]);
});
