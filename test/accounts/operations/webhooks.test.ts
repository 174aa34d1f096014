/** Their signatures are checked over real HTTP, with the standard's own library, in test/e2e/operations. */
import { describe, expect, test } from "vitest";
import { ADA, BOB, insertRows, race } from "../../support/accounts.ts";
import { STORES } from "../../support/interleave.ts";
import { NEW_PASSWORD, PASSWORD } from "../../support/world.ts";
import { DAY_SECONDS, HOOK, operatedWorld, receiver } from "./world.ts";

const summary = (hook) => hook.events().map(({ type, data }) => [type, data.email, data.changed]);

describe.each(STORES)("with %s store", (_, make) => {
  test("each change of an account's life is one event, which holds no secret", async () => {
    const [world, hook] = [await operatedWorld(HOOK, {}, make), receiver()];
    const ada = world.browser();
    await ada.post("sign-up", { email: ADA, password: PASSWORD });
    expect(hook.requests).toEqual([]);
    const { id } = (await ada.post("verify-email", { token: world.mailedToken() })).body.account;
    await ada.signIn();
    await ada.patch("account", { name: "Ada" });
    await ada.patch("account", { name: "Ada" });
    await ada.post("change-password", { currentPassword: PASSWORD, password: NEW_PASSWORD });
    await world.admin(`DELETE accounts/${id}/sessions`);
    await world.admin(`PATCH accounts/${id}`, { metadata: { plan: "pro" } });
    await world.admin(`PATCH accounts/${id}`, { email: BOB, name: null, disabled: true });
    await world.admin(`DELETE accounts/${id}`);
    await world.admin("POST accounts", { email: ADA, password: PASSWORD, metadata: { n: 1 } });

    expect(summary(hook)).toEqual([
      ["account.created", ADA, undefined],
      ["account.updated", ADA, ["name"]],
      ["account.updated", ADA, ["password"]],
      ["account.updated", ADA, ["metadata"]],
      ["account.updated", BOB, ["email", "name", "emailVerified", "disabled"]],
      ["account.deleted", BOB, undefined],
      ["account.created", ADA, undefined],
    ]);
    expect(hook.events()[5].data).toMatchObject({ id, disabled: true, metadata: { plan: "pro" } });
    expect(hook.events()[6].data.metadata).toEqual({ n: 1 });
    expect(JSON.stringify(hook.events())).not.toMatch(/pbkdf2|Hash|epoch|eyJ|plum|violet/);
    expect(await world.rows("webhooks")).toEqual([]);
  });

  test("a change that is refused has none, and of racing ones only the winner has", async () => {
    const [world, hook] = [await operatedWorld(HOOK, {}, make), receiver()];
    hook.status = 500;
    const { id } = await world.addAccount();
    await race(() => world.admin("POST accounts", { id: "7", email: BOB }));
    const taken = await world.accounts.store.update(id, (await world.stored()).epoch, { email: BOB, name: "Bob" });
    const { epoch } = await world.stored();
    const renamed = await race(async () => ({
      status: await world.accounts.store.update(id, epoch, { name: "Ada", epoch: epoch + 1 }),
    }));
    await world.settle();
    expect([taken, renamed]).toEqual(["email_taken", { updated: 1, stale: 19 }]);
    const stored = (await world.rows("webhooks")).map(({ payload }) => JSON.parse(payload));
    expect(stored.map(({ type, data }) => `${type} ${data.email}`)).toEqual([
      `account.created ${ADA}`,
      `account.created ${BOB}`,
      `account.updated ${ADA}`,
    ]);
  });
});

test.each([
  ["POST accounts", { email: BOB }, async (world) => (await world.stored(BOB)) !== undefined],
  ["PATCH accounts/7", { roles: ["a"] }, async (world) => (await world.stored()).roles.length > 0],
  ["PATCH accounts/7", { metadata: { a: 1 } }, async (world) => (await world.rows("metadata")).length > 0],
  ["DELETE accounts/7", undefined, async (world) => !(await world.stored())],
])(
  "%s %j: wherever the database stops for good, the event is there just if the change is",
  async (route, body, isDone) => {
    const hook = receiver();
    const seen = new Set();
    for (let allowed = 0, status = 503; status === 503; allowed++) {
      hook.status = 204;
      const world = await operatedWorld(HOOK);
      await world.addAccount({ id: "7" });
      await world.settle();
      hook.status = 500;
      let left = allowed;
      world.d1.before = () => (left-- > 0 ? undefined : Promise.reject(new Error("D1 DB is overloaded")));
      ({ status } = await world.admin(route, body));
      world.d1.before = undefined;
      const done = await isDone(world);
      expect((await world.rows("webhooks")).length, `after ${allowed} queries`).toBe(Number(done));
      seen.add(done);
    }
    expect(seen).toEqual(new Set([false, true]));
  },
);

test("a failure is retried with growing delays for a day, under one id, and can then be sent again", async () => {
  const [world, hook] = [await operatedWorld(HOOK), receiver()];
  hook.status = 503;
  await world.admin("POST accounts", { email: ADA });
  const waiting = async () => (await world.admin("GET webhooks")).body.webhooks;
  const delays = [];
  for (let [one] = await waiting(); one.nextTryAt; [one] = await waiting()) {
    delays.push((Date.parse(one.nextTryAt) - world.time.ms) / 1000);
    world.advance(delays.at(-1) - 1);
    if (delays.length < 3) await world.cron();
    expect(hook.requests).toHaveLength(delays.length);
    world.advance(1);
    await Promise.all([world.cron(), world.cron(world.at("away"))]);
  }
  expect(delays).toEqual([...new Set(delays)].sort((a, b) => a - b));
  expect(Math.floor(delays.reduce((sum, delay) => sum + delay) / 3600)).toBe(24);
  expect(hook.requests).toHaveLength(delays.length + 1);
  expect(new Set(hook.requests.map(({ headers, body }) => headers["webhook-id"] + body)).size).toBe(1);
  expect(world.logs.filter(({ event }) => event === "webhook.failed")).toHaveLength(1);
  expect((await world.admin("GET status")).body).toMatchObject({ webhooks: true, undeliveredWebhooks: 1 });

  const [{ id, ...failed }] = await waiting();
  expect(failed).toMatchObject({ type: "account.created", account: { email: ADA }, failure: "HTTP 503" });
  expect((await world.admin(`POST webhooks/${id}/resend`)).body).toEqual({ delivered: false, failure: "HTTP 503" });
  hook.status = 200;
  expect((await world.admin(`POST webhooks/${id}/resend`)).body).toEqual({ delivered: true, failure: null });
  expect([hook.requests.at(-1).headers["webhook-id"], await waiting()]).toEqual([id, []]);
  expect((await world.admin(`POST webhooks/${id}/resend`)).status).toBe(404);
});

test("a wrong secret stops no change and loses no event, which is kept for 30 days", async () => {
  const [world, hook] = [await operatedWorld({ ...HOOK, WEBHOOK_SECRET: "whsec_c2hvcnQ=" }), receiver()];
  for (const email of [ADA, BOB]) expect((await world.admin("POST accounts", { email })).status).toBe(201);
  const { webhooks } = (await world.admin("GET webhooks")).body;
  expect([hook.requests, webhooks[0].failure]).toEqual([[], expect.stringMatching(/^WEBHOOK_SECRET must be/)]);
  expect((await world.admin("GET status")).body.undeliveredWebhooks).toBe(2);
  await world.at("home", HOOK).call(`/v1/admin/webhooks/${webhooks[0].id}/resend`);
  expect(summary(hook)).toEqual([["account.created", BOB, undefined]]);
  for (const [seconds, left] of [
    [30 * DAY_SECONDS, 1],
    [1, 0],
  ]) {
    world.advance(seconds);
    await world.cron();
    expect(await world.rows("webhooks")).toHaveLength(left);
  }
});

test("an app's own WEBHOOK_URL or WEBHOOK_SECRET turns nothing on, and fails no health check", async () => {
  const hook = receiver();
  for (const own of [{ WEBHOOK_URL: "" }, { WEBHOOK_SECRET: "" }, { WEBHOOK_SECRET: "0123456789abcdef".repeat(4) }]) {
    const world = await operatedWorld({ ...HOOK, ...own });
    expect((await world.admin("GET status")).body.webhooks).toBe(false);
    const answers = [await world.admin("POST accounts", { email: ADA }), await world.send("/health")];
    expect([answers.map(({ status }) => status), await world.rows("webhooks")]).toEqual([[201, 200], []]);
  }
  expect(hook.requests).toEqual([]);
});

test("a backlog that uses up a run's queries does not stop old events from being deleted", async () => {
  const [world] = [await operatedWorld(HOOK), receiver()];
  const row = { payload: "{}", tries: 1, due_at: 0 };
  const due = Array.from({ length: 30 }, (_, at) => ({ ...row, id: `msg_${at}`, created_at: world.time.ms }));
  await insertRows({ webhooks: [...due, { ...row, id: "old", created_at: 0, due_at: null }] });
  let left = 50;
  world.d1.before = () => (left-- > 0 ? undefined : Promise.reject(new Error("Too many API requests")));
  await world.cron().catch(() => {});
  world.d1.before = undefined;
  expect([left < 0, (await world.rows("webhooks")).some(({ id }) => id === "old")]).toEqual([true, false]);
});

test("WEBHOOK_EVENTS chooses the types, and an import has none", async () => {
  const [world, hook] = [await operatedWorld({ ...HOOK, WEBHOOK_EVENTS: "account.signed_in" }), receiver()];
  await (await world.signedIn()).patch("account", { name: "Ada" });
  const imported = await world.at("home", { WEBHOOK_EVENTS: "*" }).post("/v1/admin/accounts/import", { email: BOB });
  expect([imported.imported, summary(hook)]).toEqual([1, [["account.signed_in", ADA, undefined]]]);
});

test("version 1 of a webhook's body stays as it is, and one that was stored is sent unchanged", async () => {
  const [world, hook] = [await operatedWorld(HOOK), receiver()];
  const payload = `{"type":"account.updated","timestamp":"2030-01-01T00:00:00.000Z","data":{"id":"7","email":"${ADA}","name":"Ada","emailVerified":true,"disabled":false,"roles":[],"createdAt":"2024-03-31T14:30:00.000Z","metadata":{"seats":3},"changed":["name"]}}`;
  const row = { id: "7", email: ADA, emailVerified: true, createdAt: "2024-03-31T14:30:00Z", metadata: { seats: 3 } };
  await world.admin("POST accounts/import", row);
  await world.admin("PATCH accounts/7", { name: "Ada" });
  await insertRows({ webhooks: [{ id: "msg_1", payload, created_at: world.time.ms, tries: 1, due_at: 0 }] });
  await world.cron();
  expect(hook.requests.map(({ body }) => body)).toEqual([payload, payload]);
});
