/** The Worker under Hyperdrive's limits, and what it asks of a server. */
import { describe, expect, test } from "vitest";
import { addCrowd, OTHER_TABLES } from "./support/crowd.ts";
import { hyperdrive } from "./support/hyperdrive.ts";
import { PLANS } from "./support/plans.ts";
import { PASSWORD as DATABASE_PASSWORD, runSql } from "./support/servers.ts";
import { ADA, BINDING, ENGINE, newDatabase, PASSWORD, rowsOf, startSite } from "./support/site.ts";

const misconfigured = (words) => ({ status: 500, code: "misconfigured", detail: expect.stringContaining(words) });

describe("the proxy", () => {
  test("caches reads, and refuses what needs a session", async () => {
    using proxy = await hyperdrive(await newDatabase(), { caching: true });
    const read = "SELECT serial FROM edgeseal_probe";
    expect(await runSql(proxy.url, read, "UPDATE edgeseal_probe SET serial = 7", read)).toEqual([{ serial: 0 }]);
    await expect(runSql(proxy.url, "PREPARE one AS SELECT 1")).rejects.toThrow("does not support");
  });

  test.runIf(ENGINE === "mysql")("refuses prepared and multi-statement queries", async () => {
    using proxy = await hyperdrive(await newDatabase());
    const { createConnection } = await import("mysql2/promise");
    const client = await createConnection({ uri: proxy.url, multipleStatements: true, allowPublicKeyRetrieval: true });
    await expect(client.execute("SELECT ?", [1])).rejects.toThrow("does not support");
    await expect(client.query("SELECT 1; SELECT 2")).rejects.toThrow("syntax");
    await client.end();
  });
});

describe("the read cache", () => {
  test("is found before anything is read or stored, and the answer gives the command", async () => {
    const { proxy, signIn, admin, signedIn, database } = await startSite({ proxy: { caching: true } });
    const answers = [
      await signIn(),
      await admin("POST admin/accounts", { email: ADA }),
      await admin("GET admin/status"),
    ];
    for (const { body } of answers)
      expect(body).toMatchObject(misconfigured("hyperdrive update <id> --caching-disabled"));
    expect([
      proxy.statements.filter((sql) => !sql.includes("edgeseal_probe")),
      await rowsOf(database, "accounts"),
    ]).toEqual([[], []]);
    proxy.caching = false;
    expect(await signedIn()).toBeDefined();
  });

  test("decides nothing if it is turned on later", async () => {
    const { proxy, signIn, signedIn, addTotp, call } = await startSite();
    const token = await signedIn();
    proxy.caching = true;
    expect([(await signIn()).status, (await call("GET auth/factors", undefined, token)).body.totp]).toEqual([
      200,
      false,
    ]);
    await addTotp(token);
    expect((await call("GET auth/factors", undefined, token)).body.totp).toBe(true);
    expect([(await signIn()).body.code, proxy.cacheHits]).toEqual(["mfa_required", 0]);
  });
});

describe("a request", () => {
  test("makes one connection, and a session check makes none", async () => {
    const { proxy, signIn, signedIn, call, settle, url } = await startSite();
    const token = await signedIn();
    await settle();
    proxy.connections = 0;
    expect([(await call("GET auth/session", undefined, token)).status, (await fetch(`${url}/health`)).status]).toEqual([
      200, 200,
    ]);
    expect(proxy.connections).toBe(0);
    await signIn();
    await call("POST auth/change-password", { currentPassword: PASSWORD, password: `${PASSWORD}!` }, token);
    await settle();
    expect(proxy.connections).toBe(2);
  });

  test.each([
    ["three round trips", 3, false],
    ["at most four after a wrong password", 4, true],
  ])("signs in with %s, while every later statement is held up", async (_, trips, afterTypo) => {
    const { proxy, signIn, signedIn, settle } = await startSite();
    await signedIn();
    if (afterTypo) await signIn(ADA, "a typo");
    await settle();
    proxy.statements.length = 0;
    proxy.before = () => proxy.statements.length > trips && new Promise(() => {});
    const late = new Promise((resolve) => setTimeout(resolve, 8000, { status: "held up" }).unref());
    expect((await Promise.race([signIn(), late])).status).toBe(200);
  });

  test("is a 503 when the server hangs, and the next one works", async () => {
    const { proxy, signIn, signedIn, logs, settle } = await startSite();
    await signedIn();
    await settle();
    proxy.before = () => new Promise(() => {});
    const { status, headers } = await signIn();
    proxy.before = undefined;
    expect([status, headers.get("Retry-After"), (await signIn()).status]).toEqual([503, "2", 200]);
    expect(logs.join()).toContain('"cause":"timed_out"');
  });

  test("logs the class of a server's error, and nothing that it quotes", async () => {
    const { database, admin, logs } = await startSite();
    const table = `${ENGINE === "postgres" ? "edgeseal." : ""}edgeseal_accounts`;
    await runSql(database, `ALTER TABLE ${table} ADD CONSTRAINT refuses_all CHECK (epoch < 0)`);
    const { status, text } = await admin("POST admin/accounts", { email: ADA });
    expect(status).toBe(503);
    await expect.poll(() => logs.join()).toContain('"cause":"rejected"');
    expect(text + logs).not.toMatch(new RegExp(`${ADA}|refuses_all|${DATABASE_PASSWORD}`));
  });
});

test("a user with only the documented rights, and any characters in its password, is enough", async () => {
  const url = new URL(await newDatabase());
  const [name, password, rights] = [url.pathname.slice(1), "p@ss/w#%41", "SELECT, INSERT, UPDATE, DELETE"];
  const grants = {
    postgres: [
      `CREATE USER ${name} PASSWORD '${password}'`,
      `GRANT USAGE ON SCHEMA edgeseal TO ${name}`,
      `GRANT ${rights} ON ALL TABLES IN SCHEMA edgeseal TO ${name}`,
    ],
    mysql: [
      `CREATE USER ${name}@'127.0.0.1' IDENTIFIED BY '${password}'`,
      `GRANT ${rights} ON ${name}.* TO ${name}@'127.0.0.1'`,
    ],
  };
  await runSql(url.href, ...grants[ENGINE]);
  const database = Object.assign(url, { username: name, password: encodeURIComponent(password) }).href;
  const { signedIn, addTotp } = await startSite({ database });
  expect((await addTotp(await signedIn())).recoveryCodes).toHaveLength(10);
});

describe("a database that is not ready", () => {
  test("with no tables is a 500 that gives the command, and the service API still revokes", async () => {
    const { signIn, admin } = await startSite({ database: await newDatabase({ migrated: false }) });
    expect((await signIn()).body).toMatchObject(
      misconfigured(`${BINDING} lacks Edgeseal's tables. Run: npx edgeseal migrate`),
    );
    expect((await admin("GET admin/status")).body).toMatchObject({
      accounts: true,
      database: BINDING,
      migrated: false,
    });
    expect((await admin("POST revocations", { subject: "7" })).status).toBe(200);
  });

  test("with no rows to lock makes no write that needs a lock", async () => {
    const { database, signedIn, call } = await startSite();
    const token = await signedIn();
    await runSql(database, "DELETE FROM edgeseal_locks");
    const { body } = await call("POST auth/devices/end-others", {}, token);
    expect(body).toMatchObject(misconfigured("edgeseal_locks. Run: npx edgeseal migrate"));
  });
});

test("on full tables no statement of an account's life, an import, an export or the cron trigger reads a whole table", async () => {
  const { database, proxy, signedIn, addTotp, signIn, call, admin, cron, settle } = await startSite();
  await addCrowd(database, 5000, "no hash", OTHER_TABLES);
  const { recoveryCodes } = await addTotp(await signedIn());
  const { challenge } = (await signIn()).body;
  const { token, account } = (await call("POST auth/mfa", { challenge, code: recoveryCodes[0], transport: "bearer" }))
    .body;
  const passkeys = [{ id: "a2V5", name: "Key", publicKey: "AA", counter: 0, createdAtMs: 0, lastUsedAtMs: null }];
  const answers = [
    ...(await Promise.all(
      ["devices", "activity", "passkeys", "identities"].map((list) => call(`GET auth/${list}`, undefined, token)),
    )),
    await call("POST auth/recovery-codes", {}, token),
    await call("POST auth/sign-out", {}, token),
    await admin("POST admin/accounts/import", [{ email: "new@example.com", secondFactors: { passkeys } }]),
    await admin("GET admin/accounts?prefix=person12"),
    await admin("GET admin/accounts/export?limit=10"),
    await admin(`DELETE admin/accounts/${account.id}/second-factors`),
    await admin(`DELETE admin/accounts/${account.id}`),
  ];
  expect(answers.filter(({ status }) => status >= 300)).toEqual([]);
  expect((await cron()).outcome).toBe("ok");
  await settle();

  const statements = new Set(proxy.statements.filter((sql) => sql.includes("edgeseal_")));
  expect(statements.size).toBeGreaterThan(35);
  for (const sql of statements) expect((await PLANS[ENGINE](database, sql)).scans, sql).toEqual([]);
});
