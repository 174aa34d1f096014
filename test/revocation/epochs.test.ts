import { describe, expect, test, vi } from "vitest";
import * as edgeseal from "../../src/index.ts";
import { BoundedMap } from "../../src/revocation/bounded-map.ts";
import { cacheFor } from "../../src/revocation/cache.ts";
import { createWorld } from "../support/world.ts";

const issue = (at, subject = "a") => at.post("/v1/sessions", { subject });
const revoke = (at, target = { subject: "a" }) => at.call("/v1/revocations", target);
const outcome = async (at, { token }) => {
  const check = await at.post("/v1/sessions/verify", { token });
  return check.valid ? "valid" : (check.reason ?? check.code);
};
const outcomes = (at, sessions) => Promise.all(sessions.map((session) => outcome(at, session)));

describe("revocation", () => {
  test("it ends one session, one subject or everything, and no more", async () => {
    const world = createWorld();
    const sessions = [await issue(world), await issue(world), await issue(world, "b")];
    await revoke(world, { sessionId: sessions[0].sessionId });
    expect(await outcomes(world, sessions)).toEqual(["revoked", "valid", "valid"]);
    await revoke(world, { subject: "a", purpose: "sessions" });
    expect(await outcomes(world, sessions)).toEqual(["revoked", "revoked", "valid"]);
    const link = await world.post("/v1/resets", { subject: "b", state: "s" });
    await revoke(world, { all: true });
    expect(await outcomes(world, sessions)).toEqual(["revoked", "revoked", "revoked"]);
    expect((await world.post("/v1/resets/inspect", { token: link.token })).reason).toBe("revoked");
  });

  test.each([{}, { subject: "a", all: true }, { all: false }, { sessionId: "x" }, { all: true, purpose: "reset" }])(
    "%j is refused and revokes nothing",
    async (target) => {
      const world = createWorld();
      expect((await revoke(world, target)).status).toBe(422);
      expect(world.kv.writes).toEqual([]);
    },
  );

  test("any subject works, and none shares an epoch with another", async () => {
    const world = createWorld();
    const subjects = [0, "a", "A", "a ", "a:b", "session:a", "user@example.com", "é", "e\u0301", ".", "😀".repeat(64)];
    const sessions = await Promise.all(subjects.map((subject) => issue(world, subject)));
    for (const [index, subject] of subjects.entries()) {
      expect(await outcome(world, sessions[index])).toBe("valid");
      await revoke(world, { subject });
      expect(await outcome(world, sessions[index])).toBe("revoked");
    }
    for (const subject of ["", `${"😀".repeat(64)}x`, 2 ** 53, 1.5]) {
      expect((await issue(world, subject)).errors).toHaveProperty("subject");
    }
  });

  test.each([{ subject: "a" }, { all: true }])("in one millisecond, order still decides: %j", async (target) => {
    const world = createWorld();
    const before = await issue(world);
    await revoke(world, target);
    const between = await issue(world.at("home"));
    expect(await outcomes(world, [before, between])).toEqual(["revoked", "valid"]);
    await revoke(world, target);
    expect(await outcomes(world, [between, await issue(world)])).toEqual(["revoked", "valid"]);
  });

  test("another location sees it after propagation and the cache time, and renewal there revives nothing", async () => {
    const world = createWorld();
    const away = world.at("away");
    const session = await issue(world);
    await revoke(world);
    world.advance(30);
    const renewed = await away.post("/v1/sessions/renew", { token: session.token });
    const later = await issue(away);
    expect(renewed.valid).toBe(true);
    world.kv.propagate();
    world.advance(5);
    expect(await outcomes(away, [session, renewed, later])).toEqual(["revoked", "revoked", "valid"]);
  });

  test("a slower clock's revocation ends a faster clock's session", async () => {
    const world = createWorld();
    const session = await issue(world.at("away", { skewMs: 200 }));
    const slow = world.at("home", { skewMs: -200 });
    await revoke(slow);
    expect(await outcomes(slow, [session, await issue(slow)])).toEqual(["revoked", "valid"]);
  });

  test("a slower clock at a stale location does not move an epoch backwards", async () => {
    const world = createWorld();
    await revoke(world.at("home", { skewMs: 200 }));
    expect((await revoke(world.at("away", { skewMs: -200 }))).status).toBe(200);
    const [first, second] = world.kv.writes.map((write) => Number(write.value));
    expect(second).toBeGreaterThan(first);
  });

  test("it holds in its own isolate even when KV answers with an older value", async () => {
    const world = createWorld();
    const session = await issue(world);
    await revoke(world);
    world.advance(10);
    await world.env.EPOCHS.put(world.kv.writes[0].key, "1");
    const cache = cacheFor(world.env.EPOCHS);
    for (let index = 0; index < 100_000; index++) cache.recordRead(`flood ${index}`, 0, world.time.ms);
    expect(await outcome(world, session)).toBe("revoked");
  });

  test("an isolate that has only read of it keeps to it when KV answers with an older value", async () => {
    const world = createWorld();
    const [session, neighbour] = [await issue(world), world.at("home")];
    await revoke(world);
    expect(await outcome(neighbour, session)).toBe("revoked");
    world.advance(10);
    await world.env.EPOCHS.put(world.kv.writes[0].key, "1");
    expect([await outcome(neighbour, session), await outcome(neighbour, session)]).toEqual(["revoked", "revoked"]);
  });

  test("twenty revocations of one subject at once all succeed, at one write a second", async () => {
    const world = createWorld();
    const results = await Promise.all(Array.from({ length: 20 }, () => revoke(world.at("home"))));
    expect(results.map((result) => result.status)).toEqual(Array(20).fill(200));
  });

  test.each([
    ["its journal entry", "v1:log:"],
    ["its epoch", "v1:sub:"],
  ])("a revocation that KV refuses is reported: %s", async (_, prefix) => {
    const world = createWorld();
    world.kv.before = (call, key) => {
      if (call === "put" && key.startsWith(prefix)) throw new Error("KV PUT failed: 500 Internal Server Error");
    };
    const refused = await revoke(world);
    expect([refused.status, refused.body.code, refused.headers.get("Retry-After")]).toEqual([503, "unavailable", "2"]);
  });

  test("unreadable KV is a 503: never valid, never a sign-out", async () => {
    const world = createWorld();
    const session = await issue(world);
    world.advance(5);
    world.kv.failReads = true;
    expect(await outcome(world, session)).toBe("unavailable");
    expect((await issue(world)).status).toBe(503);
    const page = await world.send("/v1/auth/session", {
      headers: { Cookie: `__Host-edgeseal_session=${session.token}` },
    });
    expect([page.status, page.headers.get("Set-Cookie")]).toEqual([503, null]);
    world.kv.failReads = false;
    expect(await outcome(world, session)).toBe("valid");
  });

  test("a value that is no epoch is not taken as none", async () => {
    const world = createWorld();
    const session = await issue(world);
    await world.env.EPOCHS.put("v1:all", "soon");
    expect(await outcome(world.at("home"), session)).toBe("unavailable");
  });

  test("a session's epoch lasts until the session could not be valid, whatever the settings have become", async () => {
    const world = createWorld();
    const session = await world.post("/v1/sessions", { subject: "a", ttl: 30 * 86_400 });
    world.advance(86_400);
    await revoke(world.at("home", { SESSION_MAX_SECONDS: "60" }), { sessionId: session.sessionId });
    expect(world.kv.writes[0].ttl).toBe(29 * 86_400 + 60);
    world.advance(29 * 86_400 - 1);
    expect(await outcome(world.at("home"), session)).toBe("revoked");
  });
});

describe("the cache", () => {
  const readsFor = async (world, at, session) => {
    const before = world.kv.reads;
    await outcome(at, session);
    return world.kv.reads - before;
  };

  test("a cold check makes one KV call and a warm one none", async () => {
    const world = createWorld();
    const [session, isolate] = [await issue(world), world.at("home")];
    const reads = [];
    for (const seconds of [0, 4.999, 0.001]) {
      world.advance(seconds);
      reads.push(await readsFor(world, isolate, session));
    }
    expect(reads).toEqual([1, 0, 1]);
  });

  test("a location is asked to keep a value for 30 seconds, the least that KV allows", async () => {
    const world = createWorld();
    const session = await issue(world);
    const get = vi.spyOn(world.env.EPOCHS, "get");
    await outcome(world, session);
    expect(get).toHaveBeenCalledExactlyOnceWith(expect.anything(), { cacheTtl: 30 });
  });

  test("REVOCATION_CACHE_SECONDS=0 reads every time", async () => {
    const world = createWorld({ REVOCATION_CACHE_SECONDS: 0 });
    const session = await issue(world);
    expect([await readsFor(world, world, session), await readsFor(world, world, session)]).toEqual([1, 1]);
  });

  test("it is bounded, and keeps the newest", () => {
    const map = new BoundedMap(10);
    const keys = Array.from({ length: 103 }, (_, index) => String(index));
    for (const key of keys) map.set(key, true);
    const kept = keys.filter((key) => map.get(key));
    expect(kept.length).toBeLessThanOrEqual(10);
    expect(kept).toEqual(expect.arrayContaining(keys.slice(-5)));
  });
});

describe("a revocation's target", () => {
  test("an issued session ends by its id, and its token stays out of the log", async () => {
    const world = createWorld();
    const [ended, other] = [await issue(world), await issue(world)];
    await edgeseal.revoke(world.services, ended);
    expect(await outcomes(world, [ended, other])).toEqual(["revoked", "valid"]);
    expect(JSON.stringify(world.logs)).not.toContain(ended.token);
  });

  test("a checked session names two targets, and ends nothing", async () => {
    const world = createWorld();
    const issued = await issue(world);
    const session = await edgeseal.verifySession(world.services, issued.token);
    await expect(edgeseal.revoke(world.services, session)).rejects.toThrow("exactly one");
    expect(await outcome(world, issued)).toBe("valid");
  });

  test("all: false, as a typed client writes it, is no target", async () => {
    const world = createWorld();
    const [a, b] = [await issue(world), await issue(world, "b")];
    expect((await revoke(world, { all: false })).status).toBe(422);
    await revoke(world, { subject: "a", sessionId: null, all: false });
    expect(await outcomes(world, [a, b])).toEqual(["revoked", "valid"]);
  });
});
