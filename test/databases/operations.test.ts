/** What test/accounts/operations cannot see: a server's plans on full tables, and one that still lacks the tables. */
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { withServer } from "../../src/cli/database/connect.ts";
import { parseDatabaseUrl } from "../../src/cli/database/url.ts";
import { migrate, pendingMigrations, statementsFor } from "../../src/store/schema/migrate.ts";
import { addConsoleCrowd, CONSOLE_PAGES, operatorCookie } from "./support/console-crowd.ts";
import { addCrowd, OTHER_TABLES } from "./support/crowd.ts";
import { PLANS } from "./support/plans.ts";
import { runSql } from "./support/servers.ts";
import { ADA, BINDING, ENGINE, newDatabase, PASSWORD, startSite } from "./support/site.ts";

const VARS = { PASSWORD_ALGORITHM: "argon2id", ADMIN_ROLE: "admin" };
const CROWD = 5000;

test("on full tables no page of the console reads a whole table, or sorts one", async () => {
  const { url, serviceToken, database, proxy, settle } = await startSite({ vars: VARS });
  await addCrowd(database, CROWD, "no hash", OTHER_TABLES);
  await addConsoleCrowd(database, CROWD);
  const headers = { Cookie: await operatorCookie(url, serviceToken) };
  await settle();
  proxy.statements.length = 0;
  for (const [path, expected] of Object.values(CONSOLE_PAGES).map((page) => page(CROWD / 2, CROWD))) {
    expect(await (await fetch(url + path, { headers })).text(), path).toContain(expected);
  }

  const statements = new Set(proxy.statements.filter((sql) => sql.includes("edgeseal_")));
  expect(statements.size).toBeGreaterThan(20);
  for (const sql of statements) {
    const { scans, text } = await PLANS[ENGINE](database, sql);
    expect.soft(scans, sql).toEqual([]);
    // One account's rows are few, and may be sorted.
    if (/LIMIT/.test(sql) && !/(account|target)_id`? = /.test(sql))
      expect.soft(text, sql).not.toMatch(/(?<!Incremental )Sort {2}|filesort/);
    // The index of all accounts would serve a filter too, by reading past every row that it leaves out.
    if (/WHERE \W?(has_roles|roles|status|email_verified).* DESC/s.test(sql))
      expect.soft(text, sql).not.toContain("_newest");
  }
});

test("before its migration a new release keeps accounts working, and the migration keeps them", async () => {
  const database = await newDatabase({ migrated: false });
  await runSql(database, ...statementsFor(BINDING, (await pendingMigrations(BINDING)).slice(0, 1)));
  const received = [];
  const receiver = createServer(async (request, response) => response.end(void received.push(await json(request))));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void receiver.close());
  const hook = {
    WEBHOOK_URL: `http://127.0.0.1:${receiver.address().port}`,
    WEBHOOK_SECRET: `whsec_${btoa("k".repeat(32))}`,
  };
  const { signedIn, call, admin, cron, settle, logs } = await startSite({ database, vars: { ...VARS, ...hook } });

  const [ada, bob] = [await signedIn(), await signedIn("bob@example.com")];
  const answers = [
    await call("PATCH auth/account", { name: "Ada" }, ada),
    await call("DELETE auth/account", { password: PASSWORD }, bob),
    await admin("POST admin/accounts/import", [{ id: "7", email: "new@example.com" }]),
    await admin("GET admin/accounts/export"),
    await admin("GET admin/accounts/7"),
  ];
  expect([answers.map(({ status }) => status), (await cron()).outcome]).toEqual([[200, 204, 200, 200, 200], "ok"]);
  await settle();
  expect([received.length, logs.filter((line) => /background.failed|request.crashed/.test(line))]).toEqual([4, []]);
  const tag = () => admin("PATCH admin/accounts/7", { metadata: { plan: "pro" } });
  expect((await tag()).body.detail).toContain("npx edgeseal migrate");

  expect(await withServer(parseDatabaseUrl(database), (open) => migrate(BINDING, open))).toEqual([
    "0004_operations",
    "0005_oauth",
  ]);
  expect([(await tag()).status, (await call("GET auth/account", undefined, ada)).body.account.email]).toEqual([
    200,
    ADA,
  ]);
});
