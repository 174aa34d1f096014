import { expect, test } from "vitest";
import { requireSession, servicesFor } from "../../src/hono.ts";
import { clientFingerprint } from "../../src/http/visitor/client-fingerprint.ts";
import { errorResponse, getSession, revoke } from "../../src/index.ts";
import { ownApp, SESSION_COOKIE } from "../support/own-app.ts";
import { PUBLIC_URL } from "../support/world.ts";

const FOREIGN = "https://other.example";

/** A plain Worker's view of the requests that `ownApp` sends to Hono. */
function plainWorker(vars) {
  const site = ownApp(vars);
  const { env, services, ctx } = site.world;
  function check({ headers, method } = {}, options = {}, more = undefined) {
    const Cookie = [...site.jar].map((pair) => pair.join("=")).join("; ");
    const request = new Request(`${PUBLIC_URL}/me`, { method, headers: { Cookie, ...headers } });
    return getSession(request, more ? { ...env, ...more } : env, { clock: services.clock, log() {}, ctx, ...options });
  }
  return { ...site, check };
}

test("it finds a cookie or a bearer session, and null for none, a false one, a revoked one and an expired one", async () => {
  const { check, signIn, signOut, world } = plainWorker();
  expect(await check()).toBeNull();
  const { token, sessionId, expiresAt } = await signIn("ada", { claims: { plan: "gold" } });
  expect(await check()).toMatchObject({ subject: "ada", sessionId, expiresAt, claims: { plan: "gold" } });
  signOut();
  const bearing = (text) => check({ method: "POST", headers: { Authorization: `Bearer ${text}`, Origin: FOREIGN } });
  expect((await bearing(token)).subject).toBe("ada");
  expect(await bearing(`${token}A`)).toBeNull();
  await revoke(world.services, { sessionId });
  expect(await bearing(token)).toBeNull();
  await signIn("bob");
  world.advance(7 * 86_400);
  expect(await check()).toBeNull();
});

const KV_DOWN = { EPOCHS: { get: () => Promise.reject(new Error("KV GET failed: 500")) } };

test.each([
  [403, "cross_site", { method: "POST", headers: { Origin: FOREIGN } }],
  [403, "cross_site", { method: "POST", headers: { Origin: "" } }],
  [403, "cross_site", { headers: { Origin: FOREIGN, Upgrade: "websocket" } }],
  [403, "role", {}, { role: "admin" }],
  [403, "second_factor", {}, { secondFactor: true }],
  [403, "stale", {}, { signedInWithin: 59 }],
  [503, undefined, {}, {}, KV_DOWN],
])("it throws the middleware's %s %s for %j %j", async (status, reason, request, rules = {}, env = undefined) => {
  const { check, signIn, app, visit, world } = plainWorker();
  app.all("/me", requireSession(rules), (c) => c.text("in"));
  await signIn("ada", { claims: { roles: ["editor"] } });
  world.advance(60);
  const [ours, hono] = [await check(request, rules, env).catch(errorResponse), await visit("/me", { ...request, env })];
  expect([hono.status, hono.body.reason]).toEqual([status, reason]);
  expect([ours.status, await ours.json(), [...ours.headers]]).toEqual([status, hono.body, [...hono.headers]]);
});

test("it lets in a session that meets every rule, and refuses a rule that could never work", async () => {
  const { check, signIn, world } = plainWorker();
  await signIn("ada", { claims: { roles: ["editor"] }, amr: ["passkey", "mfa"] });
  world.advance(60);
  const rules = { role: ["admin", "editor"], secondFactor: true, signedInWithin: 60, bindTo: ["browser"] };
  expect((await check({ method: "POST", headers: { Origin: PUBLIC_URL } }, rules)).subject).toBe("ada");
  await expect(check({}, { signedInWithin: 0 })).rejects.toMatchObject({ code: "misconfigured" });
});

test("with bindTo it refuses another browser", async () => {
  const { check, signIn, app, visit } = plainWorker();
  const [firefox, chrome] = ["Firefox/140.0", "Chrome/140.0"].map((name) => ({ headers: { "User-Agent": name } }));
  app.get("/print", async (c) => c.json(await clientFingerprint(c)));
  await signIn("ada", { client: (await visit("/print", firefox)).body });
  expect((await check(firefox, { bindTo: ["browser"] })).subject).toBe("ada");
  await expect(check(chrome, { bindTo: ["browser"] })).rejects.toMatchObject({ facts: { reason: "client_changed" } });
});

test("a cookie that is due is renewed beside the app's own, and kept from shared caches", async () => {
  const { check, signIn, jar, world } = plainWorker();
  const { expiresAt } = await signIn();
  const headers = new Headers({ "Set-Cookie": "theme=dark", "Cache-Control": "public, max-age=60" });
  const state = () => [headers.get("Cache-Control"), ...headers.getSetCookie().map((cookie) => cookie.split("=")[0])];
  world.advance(3599);
  await check({}, { headers });
  expect(state()).toEqual(["public, max-age=60", "theme"]);
  world.advance(1);
  await check({}, { headers });
  expect(state()).toEqual(["private, max-age=60", "theme", SESSION_COOKIE]);
  jar.set(SESSION_COOKIE, /=([^;]+)/.exec(headers.getSetCookie()[1])[1]);
  expect((await check()).expiresAt - expiresAt).toBe(3_600_000);
});

test("it leaves the request's body and services to the app", async () => {
  const { app, visit, signIn, world } = plainWorker();
  app.post("/echo", async (c) => {
    const before = servicesFor(c);
    const { subject } = await getSession(c.req.raw, c.env, { clock: world.services.clock });
    return c.json([subject, await c.req.text(), servicesFor(c) === before]);
  });
  await signIn();
  expect((await visit("/echo", { method: "POST", body: "hello" })).body).toEqual(["ada", "hello", true]);
});
