import { describe, expect, test } from "vitest";
import { ADA, BOB } from "../../support/accounts.ts";
import { addPasskey, assertion } from "../../support/factors.ts";
import { STORES } from "../../support/interleave.ts";
import { PASSWORD, SERVICE_TOKEN } from "../../support/world.ts";
import { HOOK, operatedWorld, receiver } from "./world.ts";

const TEXT =
  '{"plan":"pro","seats":3,"rate":0.5,"zip":"007","é🔑":[null,true,{"blocked":true}],"nul":"\\u0000","__proto__":{"a":1}}';
const METADATA = JSON.parse(TEXT);
const planClaim = { hooks: { claims: ({ metadata }) => ({ plan: metadata.plan ?? "none" }) } };

async function importText(world, body, query = "") {
  const headers = { Authorization: `Bearer ${SERVICE_TOKEN}` };
  return (await world.send(`/v1/admin/accounts/import${query}`, { method: "POST", body, headers })).body;
}

describe.each(STORES)("with %s store", (_, make) => {
  test("a backend writes and reads it, its owner does neither, and it goes with the account", async () => {
    const world = await operatedWorld({}, {}, make);
    const created = await world.admin("POST accounts", { id: "7", email: ADA, password: PASSWORD, metadata: METADATA });
    const ada = world.browser();
    const signedIn = await ada.signIn();
    for (const { text } of [created, await world.admin("GET accounts/7"), await world.admin("GET accounts")]) {
      expect(text).toContain(`"metadata":${TEXT}`);
    }
    expect(signedIn.text + (await ada.get("account")).text).not.toContain("plan");
    expect((await ada.patch("account", { name: "A", metadata: {} })).status).toBe(422);

    const patched = async (body) => (await world.admin("PATCH accounts/7", body)).body.account.metadata;
    expect([await patched({ metadata: { a: 1 } }), await patched({ name: "B" })]).toEqual([{ a: 1 }, { a: 1 }]);
    expect([await patched({ metadata: null }), await patched({ metadata: { b: 2 } })]).toEqual([{}, { b: 2 }]);
    expect((await ada.get("account")).status).toBe(200);
    await world.admin("DELETE accounts/7");
    expect(await world.rows("metadata")).toEqual([]);
  });

  test("hooks.claims reads it", async () => {
    const world = await operatedWorld({}, planClaim, make);
    const ada = await world.signedIn();
    const plan = async () => (await ada.get("session")).body.claims.plan;
    expect(await plan()).toBe("none");
    await world.admin(`PATCH accounts/${ada.account.id}`, { metadata: METADATA });
    await ada.signIn();
    expect(await plan()).toBe("pro");
  });
});

test("an edit that was made is answered with its metadata, even if the database stops right after it", async () => {
  const world = await operatedWorld();
  await world.admin("POST accounts", { id: "7", email: ADA, metadata: { n: 1 } });
  let isEdited = false;
  world.d1.before = (sql) => {
    if (isEdited) throw new Error("D1 DB is overloaded");
    isEdited = /^UPDATE.* edgeseal_accounts/.test(sql);
  };
  const { status, body } = await world.admin("PATCH accounts/7", { name: "Ada" });
  expect([isEdited, status, body.account]).toMatchObject([true, 200, { name: "Ada", metadata: { n: 1 } }]);
});

test("8 KiB fit, one byte more or anything but an object changes nothing", async () => {
  const world = await operatedWorld();
  await world.addAccount({ id: "7" });
  const sized = (bytes) => ({ a: `é${"x".repeat(bytes - 10)}` });
  for (const metadata of [sized(8193), [1], "text", 5, { big: 2 ** 53 + 2 }]) {
    const { body } = await world.admin("PATCH accounts/7", { name: "Ada", metadata });
    expect(body.detail).toMatch(/^metadata/);
  }
  expect([(await world.stored()).name, await world.rows("metadata")]).toEqual([null, []]);
  expect((await world.admin("PATCH accounts/7", { metadata: sized(8192) })).body.account.metadata).toEqual(sized(8192));
});

test("a sign-in waits for no more calls with claims, statistics and webhooks than without", async () => {
  receiver();
  async function calls(vars, options) {
    const world = await operatedWorld(vars, options);
    const ada = await world.signedIn();
    const body = await assertion(ada, await addPasskey(ada));
    world.d1.queries.length = 0;
    const statuses = [
      (await world.browser().signIn()).status,
      (await world.browser().post("passkeys/sign-in", body)).status,
    ];
    expect(statuses).toEqual([200, 200]);
    // A server counts after the response, in a statement of its own.
    return world.d1.queries.filter((sql) => !/^INSERT INTO edgeseal_statistics[^;]*$/.test(sql)).length;
  }
  expect(await calls(HOOK, planClaim)).toBe(await calls({ ADMIN_ROLE: "" }));
});

test.each(["jsonl", "csv"])("it comes back from an export as %s with its types", async (format) => {
  const world = await operatedWorld();
  await world.admin("POST accounts", { id: "7", email: ADA, metadata: METADATA });
  await world.admin("POST accounts", { id: "8", email: BOB, metadata: {} });
  const { text } = await world.admin(`GET accounts/export?format=${format}`);
  if (format === "jsonl") expect(text.match(/"formatVersion":\d/g).join()).toBe('"formatVersion":3,"formatVersion":1');
  const next = await operatedWorld();
  expect(await importText(next, text)).toMatchObject({ imported: 2, rejected: [], ignoredColumns: [] });
  expect(await next.rows("metadata")).toEqual([{ account_id: "7", fields: TEXT }]);
});

test("version 3 of the export keeps importing", async () => {
  const row = `{"id":"1","email":"${ADA}","name":null,"emailVerified":true,"disabled":false,"roles":[],"createdAt":"2024-03-31T14:30:00.000Z","passwordHash":null,"secondFactors":null,"identities":null,"formatVersion":3,"metadata":{"seats":3}}\n`;
  const world = await operatedWorld();
  await importText(world, row);
  expect((await world.admin("GET accounts/export")).text).toBe(row);
});

test("another system's metadata comes in, but not with a ban in it, or if it is no object", async () => {
  const world = await operatedWorld();
  const rows = [{ plan: 1 }, { blocked: true }, "gold", { a: "x".repeat(8192) }].map((app_metadata, id) => ({
    id,
    email: `${id}@example.com`,
    app_metadata,
  }));
  const { rejected } = await importText(world, JSON.stringify(rows), "?columns=metadata=app_metadata");
  expect(rejected.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/^app_metadata.blocked: This may say that the account cannot sign in/),
    expect.stringMatching(/^app_metadata: This is not valid JSON/),
    expect.stringMatching(/^metadata: .*8192/),
  ]);
  expect(await world.rows("metadata")).toEqual([{ account_id: "0", fields: '{"plan":1}' }]);
});

test("between a deploy and its migration, people sign up, sign in and leave, and the cron trigger runs", async () => {
  const [world, hook] = [await operatedWorld(HOOK, planClaim), receiver()];
  world.d1.before = (sql) => {
    const table = /edgeseal_(metadata|invitations|audit|webhooks|statistics)/.exec(sql);
    if (table) throw new Error(`D1_ERROR: no such table: ${table[0]}`);
  };
  const ada = world.browser();
  await ada.post("sign-up", { email: ADA, password: PASSWORD });
  const answers = [
    await ada.post("verify-email", { token: world.mailedToken() }),
    await ada.signIn(),
    await world.admin("POST accounts", { id: "7", email: BOB }),
    await world.admin("GET accounts/export"),
    await world.admin("GET accounts/7"),
  ];
  expect([(await ada.get("devices")).body.devices.length, ...answers.map(({ status }) => status)]).toEqual([
    1, 200, 200, 201, 200, 200,
  ]);
  expect((await ada.delete("account", { password: PASSWORD })).status).toBe(204);
  await world.cron();
  expect((await world.rows("accounts")).map(({ id }) => id)).toEqual(["7"]);
  expect(hook.events().map(({ type }) => type)).toEqual(["account.created", "account.created", "account.deleted"]);

  const refused = await world.admin("PATCH accounts/7", { name: "Bob", metadata: { a: 1 } });
  expect([refused.body.detail, (await world.stored(BOB)).name]).toEqual([expect.stringContaining("migrat"), null]);
  expect((await world.admin("GET status")).body.migrated).toBe(false);
});
