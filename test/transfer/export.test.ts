import { parse } from "csv-parse/browser/esm/sync";
import { Secret, TOTP } from "otpauth";
import { describe, expect, test } from "vitest";
import { MAX_EXPORT_PAGE } from "../../src/transfer/protocol.ts";
import { ADA, BOB } from "../support/accounts.ts";
import { insertRows } from "../support/database.ts";
import { storeTotp } from "../support/factors.ts";
import { KEY_B, PUBLIC_URL, SERVICE_TOKEN } from "../support/world.ts";
import { adminWorld, BCRYPT, lines, sample } from "./world.ts";

const SECRET = "JBSWY3DPEHPK3PXP";
const AWKWARD = [
  "=1+1",
  "+1",
  "-1",
  "@x",
  "'=x",
  "''@",
  "'",
  "NULL",
  "\\N",
  "'null",
  'a,"b";=c',
  "é🔑\ufffd",
  "007",
  "1.0",
  "1E+9",
];
const TABLES = ["accounts", "totp", "recovery_codes", "passkeys"];

const tables = (world) => Promise.all(TABLES.map(world.rows));
const codeAt = (timestamp) => TOTP.generate({ secret: Secret.fromBase32(SECRET), timestamp });

async function withFactors() {
  const world = await adminWorld();
  const account = await world.addAccount({ id: "1" });
  await storeTotp(world, account, SECRET, 5);
  await insertRows({
    passkeys: [{ id: "a2V5", account_id: "1", name: "Key", public_key: "pQEC", counter: 3, created_at: 10 }],
  });
  return world;
}

describe.each(["jsonl", "csv"])("as %s", (format) => {
  test("every account imports back whole, and an unproved sign-up is left out", async () => {
    const world = await withFactors();
    for (const [at, text] of AWKWARD.entries()) {
      const fields = { id: text, name: text, email: `=${at}@example.com`, roles: [text, "b"], createdAtMs: 1001 * at };
      const passwordHash = [sample("argon2id").hash, null][at % 2];
      await world.addAccount({
        ...fields,
        passwordHash,
        emailVerified: at > 3,
        status: at > 5 ? "disabled" : "active",
      });
    }
    const before = await tables(world);
    await world.addAccount({ email: BOB, status: "pending" });
    const file = await world.exportText(format);

    const next = await adminWorld();
    const report = await next.importFile(file);
    expect(report).toMatchObject({
      imported: AWKWARD.length + 1,
      rejected: [],
      ignoredColumns: [],
      notes: [expect.stringMatching(/^Unverified addresses: 4\./)],
    });
    expect(await tables(next)).toEqual(before);
    const { challenge } = (await next.browser().signIn()).body;
    expect((await next.browser().post("mfa", { challenge, code: codeAt(next.time.ms) })).status).toBe(200);
  });

  test("a failure midway breaks the stream, and what had arrived does not import cleanly", async () => {
    const world = await adminWorld();
    await world.importFile(
      lines("email", ...Array.from({ length: MAX_EXPORT_PAGE + 1 }, (_, at) => `${at}@example.com`)),
    );
    expect(await world.exported()).toHaveLength(MAX_EXPORT_PAGE + 1);

    const url = `${PUBLIC_URL}/v1/admin/accounts/export?format=${format}`;
    const request = new Request(url, { headers: { Authorization: `Bearer ${SERVICE_TOKEN}` } });
    const response = await world.app.fetch(request, world.env, world.ctx);
    world.d1.before = () => Promise.reject(new Error("Network connection lost"));
    const arrived = [];
    const download = async () => {
      for await (const chunk of response.body) arrived.push(chunk);
    };
    await expect(download()).rejects.toThrow("The export failed.");
    expect((await world.admin("GET", "/export")).status).toBe(503);
    world.d1.before = undefined;
    expect(await world.importFile(new Blob(arrived))).toMatchObject({ skipped: MAX_EXPORT_PAGE, rejected: [{}] });
  });
});

test("no CSV cell starts a formula", async () => {
  const world = await adminWorld();
  for (const [at, name] of AWKWARD.entries()) await world.addAccount({ id: name, name, email: `-${at}@example.com` });
  const cells = parse(await world.exportText("csv")).flat();
  expect(cells).toContain("'=1+1");
  expect(cells.filter((cell) => /^[=+\-@]/.test(cell))).toEqual([]);
});

describe("second factors", () => {
  test("under another root key the row is rejected by name, unless the secret is given up", async () => {
    const file = await (await withFactors()).exportText("jsonl");
    const next = await adminWorld({ EDGESEAL_KEYS: KEY_B });
    expect((await next.importFile(file)).rejected[0].reason).toMatch(/TOTP secret.*EDGESEAL_KEYS/);
    expect((await tables(next)).flat()).toEqual([]);
    await next.importFile(file, { dropSecondFactors: true });
    expect((await tables(next)).map((rows) => rows.length)).toEqual([1, 0, 0, 1]);
  });

  test.each(["INTO edgeseal_totp", "INTO edgeseal_accounts"])("a failure at %s loses none", async (statement) => {
    const world = await withFactors();
    const [file, before] = [await world.exportText("jsonl"), await tables(world)];
    const next = await adminWorld();
    next.d1.before = (sql) => sql.includes(statement) && Promise.reject(new Error("Network connection lost"));
    expect((await next.sendFile(file)).status).toBe(503);
    expect(await next.rows("accounts")).toEqual([]);
    next.d1.before = undefined;
    await next.importFile(file);
    expect(await tables(next)).toEqual(before);
  });

  test("none is added to an account that exists, or taken from one", async () => {
    const file = await (await withFactors()).exportText("jsonl");
    const next = await adminWorld();
    await next.addAccount({ id: "1" });
    expect(await next.importFile(file)).toMatchObject({ skipped: 1 });
    expect(await next.rows("passkeys")).toEqual([]);

    const held = await withFactors();
    const { passkeys } = JSON.parse(file).secondFactors;
    const report = await held.importFile(JSON.stringify({ email: BOB, secondFactors: { passkeys } }));
    expect(report.rejected[0].reason).toMatch(/Another account has/);
  });

  test("none stays behind when another account takes the address first", async () => {
    const file = await (await withFactors()).exportText("jsonl");
    const next = await adminWorld();
    next.d1.before = async (sql) => sql.includes("INTO edgeseal_totp") && (await next.addAccount({ id: "2" }));
    expect(await next.importFile(file)).toMatchObject({ imported: 0, rejected: [{ line: 1 }] });
    expect((await tables(next)).map((rows) => rows.length)).toEqual([1, 0, 0, 0]);
  });
});

test("version 1 of the format keeps importing, and a later one is refused", async () => {
  const row = `{"id":"1","email":"${ADA}","name":"Ada","emailVerified":true,"disabled":false,"roles":["a"],"createdAt":"2024-03-31T14:30:00.000Z","passwordHash":"${BCRYPT}","secondFactors":{"totp":{"sealedSecret":"es1.npKEMKAP.2-VhDdtmpGgrJqEzVpo8rXDUysaw8cPANK3DsBHYEQMF2zVLjdQFx4g2x1L8Q7bFDdwLJht50NKVlb-bytE","lastStep":5},"recoveryCodes":["${"ab".repeat(32)}"],"passkeys":[{"id":"a2V5","name":"Key","publicKey":"pQEC","counter":3,"createdAtMs":10,"lastUsedAtMs":20}]},"formatVersion":1}`;
  const world = await adminWorld();
  const newer = await world.importFile(row.replace('"formatVersion":1', '"formatVersion":4'));
  expect(newer.rejected[0].reason).toMatch(/newer Edgeseal/);
  const damaged = await world.importFile(row.replace('"formatVersion":1', '"formatVersion":"#N/A"'));
  expect(damaged.rejected[0].reason).toMatch(/must be a number/);
  await world.importFile(row);
  expect(await world.exported()).toEqual([{ ...JSON.parse(row), identities: null, metadata: null }]);
});
