import { describe, expect, test, vi } from "vitest";
import { deliver } from "../../src/mail/deliver.ts";
import { transportFor } from "../../src/mail/transport.ts";
import { ADA, accountWorld } from "../support/accounts.ts";
import { mockResend, RESEND } from "../support/resend.ts";
import { createWorld, KEY_A, KEY_B, PASSWORD, START_MS } from "../support/world.ts";
import sample from "./queue-sample.json";

const OUTAGE = [500, "internal_server_error"];

async function resendWorld(vars = {}) {
  const world = await accountWorld({ ...RESEND, ...vars }, { mail: undefined });
  await world.addAccount();
  const ask = (route = "forgot-password") => world.browser().post(route, { email: ADA });
  const failures = () => world.logs.filter(({ event }) => event === "mail.failed").map(({ status }) => status);
  return { ...world, resend: mockResend(world.time), ask, failures };
}

test.each([30, 60])("%i mails at once all get through Resend's five a second", async (count) => {
  const { services, env, time, logs } = createWorld(RESEND);
  const resend = mockResend(time);
  // Sleepers wake in the order of their times, and only once every mail is sent or asleep.
  const sleepers = [];
  const clock = {
    ...services.clock,
    sleep: (ms) => new Promise((wake) => sleepers.push({ atMs: time.ms + ms, wake })),
  };
  let ended = 0;
  for (let index = 0; index < count; index++) {
    const message = { id: String(index), to: `user${index}@example.com`, subject: "", text: "", html: "" };
    void deliver({ ...services, clock }, transportFor(env), message, { sinceMs: START_MS }).then(() => ended++);
  }
  while (ended < count) {
    await scheduler.wait(0);
    if (ended + sleepers.length < count || sleepers.length === 0) continue;
    const next = sleepers.sort((a, b) => a.atMs - b.atMs).shift();
    time.ms = next.atMs;
    next.wake();
  }
  expect([resend.sent.length, new Set(resend.sent.map(({ key }) => key)).size, logs]).toEqual([count, count, []]);
});

test.each([
  ["seconds", { "Retry-After": "12" }],
  ["a date", { "Retry-After": "Wed, 21 Oct 2015 07:28:12 GMT", Date: "Wed, 21 Oct 2015 07:28:00 GMT" }],
])("Retry-After as %s is obeyed, and no try is made that would come too late", async (_, headers) => {
  const { resend, ask, failures } = await resendWorld();
  resend.refuse = [429, "rate_limit_exceeded", headers];
  await ask();
  expect([resend.askedAtMs.length, failures()]).toEqual([2, ["429"]]);
  expect(resend.askedAtMs[1] - resend.askedAtMs[0]).toBeGreaterThanOrEqual(12_000);
});

test.each([
  [403, "invalid_api_key", "403"],
  [422, "validation_error", "422"],
  [429, "daily_quota_exceeded", "daily_quota_exceeded"],
])("Resend's %i %s is not retried", async (status, name, logged) => {
  const { resend, ask, failures } = await resendWorld();
  resend.refuse = [status, name];
  await ask();
  expect([resend.askedAtMs.length, failures()]).toEqual([1, [logged]]);
});

test.each([
  [{ permanent: true }, 1],
  [{ retryAfterSeconds: 15 }, 2],
])("an app's own transport that throws with %j is tried %i times", async (fields, tries) => {
  const mail = vi.fn().mockRejectedValue(Object.assign(new Error("no"), fields));
  const world = await accountWorld({}, { mail });
  await world.addAccount();
  await world.browser().post("forgot-password", { email: ADA });
  expect(mail).toHaveBeenCalledTimes(tries);
});

describe("an address that the transport cannot deliver to", () => {
  const JOSE = "josé@example.com";

  test.each(["sign-up", "forgot-password", "magic-link/request", "change-email"])(
    "is refused by %s, alike with and without an account",
    async (route) => {
      const world = await resendWorld();
      const browser = world.browser();
      await browser.signIn();
      await world.addAccount({ email: JOSE });
      world.resend.askedAtMs.length = 0;
      const seen = [];
      for (const email of [JOSE, "maría@example.com"]) {
        world.d1.queries.length = 0;
        const password = /sign-up|change/.test(route) ? PASSWORD : undefined;
        const { status, body } = await browser.post(route, { email, password });
        seen.push({ status, body, queries: [...world.d1.queries] });
      }
      expect(seen[0]).toMatchObject({
        status: 422,
        body: { reason: "undeliverable_email", errors: { email: [expect.any(String)] } },
      });
      expect([seen[1], world.resend.askedAtMs]).toEqual([seen[0], []]);
    },
  );

  test("can sign up where that needs no mail, and sign in", async () => {
    const browser = (await resendWorld({ VERIFY_EMAIL: "false" })).browser();
    await browser.post("sign-up", { email: JOSE, password: PASSWORD });
    expect((await browser.signIn(JOSE)).status).toBe(200);
  });

  test("is for an app's own transport to name, and an international domain is none", async () => {
    const ask = async (world, email) => (await world.browser().post("forgot-password", { email })).status;
    expect(await ask(await resendWorld(), "ada@bücher.example")).toBe(202);
    const mail = Object.assign(async () => {}, { accepts: (address) => address !== ADA });
    const own = await accountWorld(RESEND, { mail });
    expect([await ask(own, JOSE), await ask(own, ADA)]).toEqual([202, 422]);
  });
});

describe("MAIL_QUEUE", () => {
  async function queueWorld() {
    const send = vi.fn(async () => {});
    const world = await resendWorld({ MAIL_QUEUE: { send } });
    world.resend.refuse = OUTAGE;
    /** Delivers one batch, and gives "ack" or the delay of the retry for each message. */
    async function consume(bodies = [send.mock.calls[0][0]], attempts = 1, isolate = world) {
      const fates = [];
      const [ack, retry] = [() => fates.push("ack"), ({ delaySeconds }) => fates.push(delaySeconds)];
      const messages = bodies.map((body) => ({ body, attempts, ack, retry }));
      await isolate.app.queue({ messages }, isolate.env, isolate.ctx);
      return fates;
    }
    return { ...world, send, consume };
  }

  test("a mail outlasts an outage and a new key, sealed, and its link works", async () => {
    const { resend, ask, send, consume, advance, at, browser, failures } = await queueWorld();
    await ask("magic-link/request");
    expect(send.mock.calls).toEqual([[{ v: 1, sealed: expect.stringMatching(/^es1\.[\w.-]+$/) }, { delaySeconds: 1 }]]);
    expect(await consume(undefined, 7)).toEqual([expect.toSatisfy((delay) => delay >= 128 && delay < 256)]);
    advance(300);
    resend.refuse = undefined;
    expect(await consume(undefined, 8, at("home", { EDGESEAL_KEYS: `${KEY_B},${KEY_A}` }))).toEqual(["ack"]);
    const [, token] = /token=(\S+)/.exec(resend.sent[0].text);
    expect([(await browser().post("magic-link/redeem", { token })).status, failures()]).toEqual([200, []]);
  });

  test("it takes neither a mail that was sent nor one that was refused for good", async () => {
    const { resend, ask, send } = await queueWorld();
    for (resend.refuse of [undefined, [422, "validation_error"]]) await ask();
    expect([resend.askedAtMs.length, send.mock.calls]).toEqual([2, []]);
  });

  test("a mail is dropped once its link has expired", async () => {
    const { resend, ask, consume, advance, failures } = await queueWorld();
    await ask("magic-link/request");
    resend.refuse = undefined;
    advance(600);
    expect([await consume(), resend.sent, failures()]).toEqual([["ack"], [], ["expired"]]);
  });

  test("a permanent error and the last retry end a message, with a line in the log", async () => {
    const { resend, ask, consume, failures, call, settle } = await queueWorld();
    async function failedAt() {
      await settle();
      return (await call("/v1/admin/status", undefined, { method: "GET" })).body.mailFailedAt;
    }
    await ask();
    expect([await consume(undefined, 100), await failedAt()]).toEqual([[expect.any(Number)], null]);
    expect([await consume(undefined, 101), await failedAt()]).toEqual([["ack"], expect.stringMatching(/^2030/)]);
    resend.refuse = [422, "validation_error"];
    expect([await consume(), failures()]).toEqual([["ack"], ["500", "422"]]);
  });

  test("what Edgeseal did not seal as mail is never sent, and holds up no other message", async () => {
    const { resend, ask, send, consume, post, failures } = await queueWorld();
    await ask();
    resend.refuse = undefined;
    const { sealed } = await post("/v1/seal", { data: { to: "eve@example.com" } });
    const bodies = [null, { to: "eve@example.com" }, { v: 1, sealed }, send.mock.calls[0][0]];
    expect(await consume(bodies, 8)).toEqual(Array(4).fill("ack"));
    expect([sealed, resend.sent, failures()]).toMatchObject([
      expect.any(String),
      [{ to: [ADA] }],
      Array(3).fill("unreadable"),
    ]);
  });

  test("when the queue is down too, the mail is retried without it", async () => {
    const { resend, ask, send, logs } = await queueWorld();
    send.mockImplementation(async () => {
      resend.refuse = undefined;
      throw new Error("Queue send failed");
    });
    await ask();
    expect(resend.sent).toHaveLength(1);
    expect(logs.map(({ event }) => event)).toContain("mail.queue_failed");
  });

  test("a frozen message is still sent", async () => {
    const { resend, consume } = await queueWorld();
    resend.refuse = undefined;
    await consume([sample]);
    expect(resend.sent).toMatchObject([{ key: "an-id", to: [ADA], subject: "Hello", text: "Hi", html: "<p>Hi</p>" }]);
  });
});
