import { describe, expect, test } from "vitest";
import { adminRoutes } from "../../../src/api/admin/routes.ts";
import { ADA, BOB } from "../../support/accounts.ts";
import { insertRows } from "../../support/database.ts";
import { storeTotp } from "../../support/factors.ts";
import { memoryStore } from "../../support/memory-store.ts";
import { createWorld, KEY_A, KEY_B, NEW_PASSWORD, PASSWORD } from "../../support/world.ts";
import { adminWorld, BCRYPT, lines } from "../../transfer/world.ts";

const SECRET = "JBSWY3DPEHPK3PXP";

test.each(adminRoutes)("$method $path needs the service token", async ({ method, path }) => {
  const world = await adminWorld();
  const owner = await world.signedIn({ id: "1", roles: ["admin"] });
  const headers = { Authorization: `Bearer ${owner.token()}` };
  expect((await world.send(path.replace("{id}", "1"), { method, headers })).status).toBe(401);
});

describe("creating", () => {
  test("with a password, another system's hash, or neither", async () => {
    const world = await adminWorld();
    const made = await world.admin("POST", "", { email: " Ada@Example.com", password: PASSWORD, id: 7, name: "Ada" });
    expect(made.status).toBe(201);
    expect(made.body.account).toEqual({
      ...{ id: "7", email: ADA, name: "Ada", emailVerified: false, disabled: false, roles: [] },
      ...{ createdAt: "2030-01-01T00:00:00.000Z", pending: false, hasPassword: true, metadata: {} },
    });
    await world.admin("POST", "", { email: BOB, passwordHash: BCRYPT });
    const bare = await world.admin("POST", "", { email: "cy@example.com" });
    expect(bare.body.account.hasPassword).toBe(false);
    expect(world.mail).toEqual([]);
    expect([await world.signsIn(ADA, PASSWORD), await world.signsIn(BOB)]).toEqual([true, true]);
  });

  test.each([
    [{ email: ADA.toUpperCase() }, 409, "email"],
    [{ id: "1" }, 409, "id"],
    [{ id: "export" }, 422, "id"],
    [{ id: "x".repeat(257) }, 422, "id"],
    [{ password: "short" }, 422, "password"],
    [{ password: PASSWORD, passwordHash: BCRYPT }, 422, "password"],
    [{ passwordHash: PASSWORD }, 422, "passwordHash"],
    [{ roles: [" "] }, 422, "roles"],
    [{ roles: ["x".repeat(1021)] }, 422, "roles"],
  ])("refusal %#", async (fields, status, field) => {
    const world = await adminWorld();
    await world.addAccount({ id: "1" });
    const refused = await world.admin("POST", "", { email: BOB, ...fields });
    expect([refused.status, Object.keys(refused.body.errors)]).toEqual([status, [field]]);
    expect(refused.text).not.toContain(PASSWORD);
    expect(await world.rows("accounts")).toHaveLength(1);
  });

  test("an unproved sign-up is shown, cannot be edited, and blocks nothing", async () => {
    const world = await adminWorld();
    for (const email of [ADA, BOB]) await world.addAccount({ id: email, email, status: "pending", passwordHash: null });
    expect((await world.admin("GET")).body.accounts).toMatchObject([{ pending: true }, { pending: true }]);
    expect((await world.admin("PATCH", `/${ADA}`, { disabled: false })).status).toBe(409);
    expect((await world.admin("POST", "", { id: "1", email: ADA })).status).toBe(201);
    expect((await world.admin("PATCH", "/1", { email: BOB })).status).toBe(200);
    expect(await world.rows("accounts")).toHaveLength(1);
  });
});

describe("editing", () => {
  test.each([
    [{ password: NEW_PASSWORD }, [ADA]],
    [{ passwordHash: BCRYPT }, [ADA]],
    [{ passwordHash: null }, [ADA]],
    [{ email: BOB }, [ADA]],
    [{ roles: ["editor"] }, []],
    [{ disabled: true }, []],
  ])("%j ends the sessions", async (changes, told) => {
    const world = await adminWorld();
    const owner = await world.signedIn({ id: "1" });
    expect((await world.admin("PATCH", "/1", changes)).status).toBe(200);
    expect(await owner.isSignedIn()).toBe(false);
    expect(world.mail.map(({ to }) => to)).toEqual(told);
  });

  test("a new name, and fields sent back unchanged, end none", async () => {
    const world = await adminWorld();
    const owner = await world.signedIn({ id: "a/b c", roles: ["x"] });
    const changes = { name: "Ada L", email: ADA.toUpperCase(), roles: ["x"], disabled: false };
    const { body } = await world.admin("PATCH", "/a%2Fb%20c", changes);
    expect(body.account).toMatchObject({ name: "Ada L", emailVerified: true });
    expect(await world.stored()).toMatchObject({ name: "Ada L" });
    expect(await owner.isSignedIn()).toBe(true);
  });

  test("roles become claims, and a disabled account signs in only once it is enabled", async () => {
    const world = await adminWorld();
    await world.addAccount({ id: "1" });
    await world.admin("PATCH", "/1", { roles: ["admin", " admin"], disabled: true });
    expect(await world.signsIn(ADA, PASSWORD)).toBe(false);
    world.advance(2);
    await world.admin("PATCH", "/1", { disabled: false });
    const browser = world.browser();
    await browser.signIn();
    expect((await browser.get("session")).body.claims).toEqual({ roles: ["admin"] });
  });

  test("a new address is unverified unless the caller says otherwise, and cannot be another's", async () => {
    const world = await adminWorld();
    await world.addAccount({ id: "1" });
    await world.addAccount({ id: "2", email: BOB });
    const verified = async (changes) => (await world.admin("PATCH", "/1", changes)).body.account.emailVerified;
    expect(await verified({ email: "a@example.com", emailVerified: true })).toBe(true);
    expect(await verified({ email: "b@example.com" })).toBe(false);
    expect((await world.admin("PATCH", "/1", { email: BOB })).body.reason).toBe("email_taken");
  });
});

test("a deleted account is gone at once, even while KV refuses the revocation", async () => {
  const world = await adminWorld();
  const owner = await world.signedIn({ id: "1" });
  world.kv.failWrites = true;
  expect((await world.admin("DELETE", "/1")).status).toBe(204);
  for (const method of ["GET", "DELETE"]) expect((await world.admin(method, "/1")).status).toBe(404);
  expect((await world.admin("GET")).body.accounts).toEqual([]);
  expect(await world.exported()).toEqual([]);
  const status = await world.call("/v1/admin/status", undefined, { method: "GET" });
  expect(status.body.unpublishedRevocations).toBe(1);
  world.kv.failWrites = false;
  await world.cron();
  expect(await owner.copy(world.at("home")).isSignedIn()).toBe(false);
});

test("ending sessions, and removing lost factors, leave the password working", async () => {
  const world = await adminWorld();
  const owner = await world.signedIn({ id: "1" });
  expect((await world.admin("DELETE", "/1/sessions")).status).toBe(200);
  expect(await owner.isSignedIn()).toBe(false);

  await owner.signIn();
  await storeTotp(world, owner.account, SECRET, 0);
  await insertRows({
    passkeys: [{ id: "k", account_id: "1", name: "Key", public_key: "AA", counter: 0, created_at: 0 }],
  });
  expect((await world.admin("GET", "/1")).body.secondFactors).toMatchObject({ totp: true, passkeys: 1 });
  world.mail.length = 0;
  expect((await world.admin("DELETE", "/1/second-factors")).status).toBe(204);
  expect((await world.admin("GET", "/1")).body.secondFactors).toMatchObject({ totp: false, passkeys: 0 });
  expect(world.mail).toHaveLength(2);
  expect([await owner.isSignedIn(), await world.signsIn(ADA, PASSWORD)]).toEqual([false, true]);
});

describe.each(["D1", "an app's own store"])("listing from %s", (kind) => {
  test("by cursor, address and prefix", async () => {
    const store = memoryStore();
    const world = await adminWorld({}, kind === "D1" ? {} : { store: () => store });
    const emails = ["b_1", "a", "bx1", "b%", "b_2", "c", "b_3"].map((local) => `${local}@example.com`);
    await world.importFile(lines("id,email", ...emails.map((email, index) => `${index},${email}`)));
    async function all(query) {
      const found = [];
      for (let cursor = ""; cursor !== null; ) {
        const { body } = await world.admin("GET", `?${new URLSearchParams({ ...query, limit: 2, cursor })}`);
        found.push(...body.accounts.map(({ email }) => email));
        cursor = body.cursor;
      }
      return found;
    }
    expect(await all({})).toEqual(emails);
    expect(await all({ prefix: "B_" })).toEqual(["b_1@example.com", "b_2@example.com", "b_3@example.com"]);
    expect(await all({ email: "B%@Example.com" })).toEqual(["b%@example.com"]);
    expect(await all({ email: "b@example.com" })).toEqual([]);
    expect((await world.admin("GET", "?cursor=!")).status).toBe(422);
    expect(store.rows.size).toBe(kind === "D1" ? 0 : emails.length);
  });
});

describe("status", () => {
  const statusOf = async (isolate) => (await isolate.call("/v1/admin/status", undefined, { method: "GET" })).body;

  test("with no database, and with one that lacks the tables", async () => {
    expect(await statusOf(createWorld())).toEqual({
      ...{ accounts: false, migrated: false, mail: "none", mailQueue: false, files: false, rateLimiter: false },
      ...{ unpublishedRevocations: 0, undeliveredWebhooks: 0, mailFailedAt: null },
      providers: [],
      keys: [{ id: expect.stringMatching(/^[\w-]{8}$/), newest: true, known: true, totpSecrets: 0 }],
    });
    const world = await adminWorld();
    world.d1.before = () => Promise.reject(new Error("D1_ERROR: no such table: edgeseal_totp"));
    expect(await statusOf(world)).toMatchObject({ accounts: true, migrated: false, mail: "custom" });
  });

  test.each([
    ["dev", { DEV_MAILBOX: "true", PUBLIC_URL: "http://localhost" }],
    ["resend", { MAIL_FROM: ADA, RESEND_API_KEY: "key", EMAIL: {} }],
    ["binding", { MAIL_FROM: ADA, EMAIL: {} }],
    ["none", { EMAIL: {} }],
  ])("mail is %s", async (mail, vars) => {
    expect(await statusOf(createWorld(vars))).toMatchObject({ mail });
  });

  test("it shows which keys still seal TOTP secrets, also after one was removed", async () => {
    const world = await adminWorld();
    await storeTotp(world, await world.addAccount(), SECRET, 0);
    const keys = async (EDGESEAL_KEYS) => (await statusOf(world.at("home", { EDGESEAL_KEYS }))).keys;
    const newest = { newest: true, known: true, totpSecrets: 0 };
    expect(await keys(`${KEY_B},${KEY_A}`)).toMatchObject([newest, { newest: false, known: true, totpSecrets: 1 }]);
    expect(await keys(KEY_B)).toMatchObject([newest, { newest: false, known: false, totpSecrets: 1 }]);
  });
});
