import { beforeAll, describe, expect, test } from "vitest";
import { createAccounts, errorResponse } from "../../src/index.ts";
import { ADA, accountWorld, BOB } from "../support/accounts.ts";
import { memoryStore } from "../support/memory-store.ts";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { createWorld, PASSWORD } from "../support/world.ts";

const asJson = (value) => JSON.parse(JSON.stringify(value));

async function site(more = {}) {
  const world = await accountWorld({}, more);
  const options = { clock: world.services.clock, log() {}, mail: world.accounts.mail, ...more };
  return { ...world, options, accounts: createAccounts(world.env, undefined, options) };
}

beforeAll(rememberPbkdf2);

describe.each(["the built-in store", "an app's own store"])("with %s", (kind) => {
  function start() {
    const store = memoryStore();
    return site(kind === "the built-in store" ? {} : { store: () => store });
  }

  test("an account is made, found and listed as the routes show it, and can sign in", async () => {
    const { accounts, call, browser, rows } = await start();
    const ada = await accounts.create({ id: 7, email: " Ada@Example.com", password: PASSWORD, emailVerified: true });
    const bob = await accounts.create({ email: BOB });
    expect(ada).toMatchObject({ id: "7", email: ADA, hasPassword: true, createdAt: expect.any(Date) });
    expect(asJson(ada)).toEqual((await call("/v1/admin/accounts/7", undefined, { method: "GET" })).body.account);
    expect([await accounts.get(7), await accounts.findByEmail("BOB@example.com")]).toEqual([ada, bob]);
    expect([await accounts.get("8"), await accounts.findByEmail("eve@example.com")]).toEqual([null, null]);

    const first = await accounts.list({ limit: 1, cursor: null });
    expect([first.accounts, await accounts.list({ cursor: first.cursor })]).toEqual([
      [ada],
      { accounts: [bob], cursor: null },
    ]);
    expect((await accounts.list({ prefix: "b" })).accounts).toEqual([bob]);
    expect((await accounts.list()).accounts).toEqual([ada, bob]);
    expect((await browser().signIn()).status).toBe(200);
    expect(await rows("accounts")).toHaveLength(kind === "the built-in store" ? 2 : 0);
  });

  test("metadata goes in and comes out, and each change is audited with its actor", async () => {
    const { accounts, env, options, call } = await start();
    const { id, metadata } = await accounts.create({ email: ADA, metadata: { plan: "free" } });
    const billing = createAccounts(env, undefined, { ...options, actor: "billing job" });
    const gold = { metadata: { plan: "gold" } };
    expect([metadata, await billing.update(id, gold)]).toMatchObject([{ plan: "free" }, gold]);
    await accounts.update(id, { name: "Ada" });
    const read = [await accounts.get(id), await accounts.findByEmail(ADA), (await accounts.list()).accounts[0]];
    expect(read).toMatchObject([gold, gold, gold]);
    expect((await accounts.update(id, { metadata: null })).metadata).toEqual({});

    const { entries } = (await call("/v1/admin/audit", undefined, { method: "GET" })).body;
    expect(entries.map(({ action, actor, detail }) => [action, actor.kind, actor.label, detail]).sort()).toEqual([
      ["account.created", "worker", null, null],
      ["account.edited", "worker", null, "metadata"],
      ["account.edited", "worker", null, "name"],
      ["account.edited", "worker", "billing job", "metadata"],
    ]);
  });

  test("an invitation is mailed before the call returns, and can be withdrawn", async () => {
    const { accounts, browser, mailedToken } = await start();
    const accept = async () => (await browser().post("accept-invitation", { token: mailedToken() })).body;
    await accounts.withdrawInvitation((await accounts.invite({ email: ADA })).id);
    expect((await accept()).code).toBe("invalid_token");
    const { id } = await accounts.invite({ email: ADA, roles: ["editor"], next: "/welcome" });
    expect((await accept()).account).toMatchObject({ id, roles: ["editor"] });
  });

  test.each([
    ["a new name", (accounts, id) => accounts.update(id, { name: "Ada" }), true, { name: "Ada" }],
    ["a new role", (accounts, id) => accounts.update(id, { roles: ["admin"] }), false, { roles: ["admin"] }],
    ["endSessions", (accounts, id) => accounts.endSessions(id), false, { email: ADA }],
    ["delete", (accounts, id) => accounts.delete(id), false, null],
  ])("%s takes effect, on sessions too", async (_, change, staysSignedIn, after) => {
    const { accounts, signedIn } = await start();
    const ada = await signedIn();
    await change(accounts, ada.account.id);
    expect(await ada.isSignedIn()).toBe(staysSignedIn);
    expect(await accounts.get(ada.account.id)).toEqual(after && expect.objectContaining(after));
  });
});

test.each([
  [422, {}],
  [422, { email: "no address" }],
  [422, { email: BOB, roles: "admin" }],
  [422, { email: BOB, disabled: "false" }],
  [422, { email: BOB, epoch: 0 }],
  [422, { email: BOB, password: "short" }],
  [422, { email: BOB, id: 1.5 }],
  [400, { email: BOB, password: `${PASSWORD}\ud800` }],
  [409, { email: ADA }],
])("it gives the route's %s for %j", async (status, fields) => {
  const { accounts, call, addAccount, rows } = await site();
  await addAccount();
  const ours = await accounts.create(fields).catch(errorResponse);
  expect([ours.status, await ours.json()]).toEqual([status, (await call("/v1/admin/accounts", fields)).body]);
  expect(await rows("accounts")).toHaveLength(1);
});

test.each([
  [/^id: /, "get", undefined],
  [/^id: /, "delete", { id: "7" }],
  [/^email: /, "findByEmail", undefined],
  [/^limit: /, "list", { limit: 1001 }],
  [/^email: /, "list", { email: ADA }],
  [/^status: /, "update", "7", { status: "active" }],
  [/^metadata: /, "create", { email: ADA, metadata: ["gold"] }],
  [/^next: /, "invite", { email: ADA, next: "https://elsewhere.example/" }],
  [/^language: /, "invite", { email: ADA, language: "de, en" }],
  [/^No invitation/, "withdrawInvitation", "7"],
  [/plain object/, "update", "7", null],
  [/^No account/, "update", "7", {}],
  [/^No account/, "delete", "7"],
  [/^No account/, "endSessions", "7"],
])("%s is the error of %s(%j)", async (message, method, ...args) => {
  await expect((await site()).accounts[method](...args)).rejects.toThrow(message);
});

test("mail and hooks follow in the context, and without one they are waited for", async () => {
  const done = [];
  const slowly = (what) => scheduler.wait(20).then(() => done.push(what));
  const world = await site({ mail: () => slowly("mail"), hooks: { afterEvent: ({ kind }) => slowly(kind) } });
  await world.accounts.delete((await world.addAccount()).id);
  expect(done.splice(0).sort()).toEqual(["deleted", "mail"]);

  await createAccounts(world.env, world.ctx, world.options).delete((await world.addAccount()).id);
  expect(done).toEqual([]);
  await world.settle();
  expect(done.sort()).toEqual(["deleted", "mail"]);
});

test("with no database it names the binding", async () => {
  const error = { code: "not_enabled", message: expect.stringContaining("DB") };
  await expect(createAccounts(createWorld().env).get("7")).rejects.toMatchObject(error);
});
