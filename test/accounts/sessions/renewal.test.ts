import { beforeAll, expect, test } from "vitest";
import { revoke } from "../../../src/tokens/revoke.ts";
import { ADA, accountWorld } from "../../support/accounts.ts";
import { submit } from "../../support/forms.ts";
import { rememberPbkdf2 } from "../../support/remember-pbkdf2.ts";
import { createWorld, NEW_PASSWORD, PASSWORD, START_MS } from "../../support/world.ts";

const DAY = 86_400;
const dayOf = (days) => new Date(START_MS + days * DAY * 1000).toISOString();
const bearing = (token) => ({ Authorization: `Bearer ${token}` });
const renew = (isolate, token) => isolate.send("/v1/auth/renew", { method: "POST", headers: bearing(token) });
const check = (isolate, token) => isolate.send("/v1/auth/session", { headers: bearing(token) });
const signInApp = async (world) => (await world.browser().signIn(ADA, PASSWORD, { transport: "bearer" })).body.token;
const NAME_CLAIM = { hooks: { claims: ({ name }) => ({ name }) } };

beforeAll(rememberPbkdf2);

test("a bearer session that is renewed daily lasts until its absolute limit, and no longer", async () => {
  const world = await accountWorld();
  await world.addAccount();
  const first = await signInApp(world);
  const { sessionId, authenticatedAt, methods } = (await check(world, first)).body;
  let token = first;
  for (let day = 1; day < 30; day++) {
    world.advance(DAY);
    const { body, headers } = await renew(world, token);
    expect([body.expiresAt, headers.has("Set-Cookie")]).toEqual([dayOf(Math.min(day + 7, 30)), false]);
    token = body.token;
    expect((await check(world, first)).status).toBe(day < 7 ? 200 : 401);
  }
  expect((await renew(world, first)).body).toMatchObject({ status: 401, reason: "expired" });
  world.advance(DAY - 1);
  expect((await check(world, token)).body).toMatchObject({ sessionId, authenticatedAt, methods });
  world.advance(1);
  expect((await renew(world, token)).body).toMatchObject({ status: 401, reason: "expired" });
});

test("a cookie is renewed as a cookie, which no script and no other site gets to see", async () => {
  const world = await accountWorld();
  const ada = await world.signedIn();
  world.advance(DAY);
  expect((await ada.post("renew", {}, { Origin: "https://other.example" })).status).toBe(403);
  const { body, cookies } = await ada.post("renew");
  expect(body).toEqual({ expiresAt: dayOf(8) });
  expect(cookies).toEqual([expect.not.stringContaining("Max-Age")]);
  expect((await check(world, ada.token())).body.expiresAt).toBe(dayOf(8));
  expect((await world.browser().post("renew")).body).toMatchObject({ status: 401, reason: "missing" });
});

test.each([
  ["a sign-out", (world, token) => world.browser(bearing(token)).post("sign-out")],
  ["a revocation of everything", (world) => world.post("/v1/revocations", { all: true })],
  [
    "a reset",
    async (world) => world.browser().post("reset-password", { token: await world.resetLink(), password: NEW_PASSWORD }),
  ],
])("%s ends a renewed token, and stops renewal even where KV has not heard of it", async (_, end) => {
  const world = await accountWorld();
  await world.addAccount();
  const [away, first] = [world.at("away"), await signInApp(world)];
  world.advance(5);
  const { token } = (await renew(away, first)).body;
  await end(world, first);
  expect([(await check(world, token)).status, (await check(away, token)).status]).toEqual([401, 200]);
  expect((await renew(away, token)).body).toMatchObject({ status: 401, reason: "revoked" });
});

test("a backend's session is renewed on KV alone, with its claims and its state", async () => {
  const world = createWorld();
  const issued = await world.post("/v1/sessions", { subject: "7", claims: { plan: "gold" }, state: "a", ttl: 60 });
  world.advance(59);
  const { token } = (await renew(world, issued.token)).body;
  world.advance(59);
  expect(await world.post("/v1/sessions/verify", { token, state: "a" })).toMatchObject({ claims: { plan: "gold" } });
  expect((await world.post("/v1/sessions/verify", { token, state: "b" })).valid).toBe(false);
  await revoke(world.services, { subject: "7" });
  expect((await renew(world, token)).body).toMatchObject({ status: 401, reason: "revoked" });
});

test("a rename gives fresh claims to its own session at once, and to another when that is renewed", async () => {
  const world = await accountWorld({}, NAME_CLAIM);
  const ada = await world.signedIn({ name: "Ada" });
  const app = await signInApp(world);
  const before = (await ada.get("session")).body;
  const nameIn = async (token) => (await check(world, token)).body.claims.name;

  expect((await ada.patch("account", { name: "Countess" })).body).not.toHaveProperty("token");
  expect((await ada.get("session")).body).toEqual({ ...before, claims: { name: "Countess", roles: [] } });
  await submit(ada, "/account", { name: "Lovelace" });
  expect([await nameIn(ada.token()), await nameIn(app)]).toEqual(["Lovelace", "Ada"]);
  expect(await nameIn((await renew(world, app)).body.token)).toBe("Lovelace");

  const { body, cookies } = await world.browser(bearing(app)).patch("account", { name: "Augusta" });
  expect([await nameIn(body.token), cookies]).toEqual(["Augusta", []]);
});

test("a rename leaves a session alone whose claims are the same, or are a backend's", async () => {
  const world = await accountWorld({}, NAME_CLAIM);
  const ada = await world.signedIn({ name: "Ada" });
  expect((await ada.patch("account", { name: "Ada" })).cookies).toEqual([]);
  const { token } = await world.post("/v1/sessions", { subject: ada.account.id, claims: { plan: "gold" } });
  expect(Object.keys((await world.browser(bearing(token)).patch("account", { name: "A" })).body)).toEqual(["account"]);
  expect((await check(world, (await renew(world, token)).body.token)).body.claims).toEqual({ plan: "gold" });
});

test("a name whose claims would not fit a session is refused, and changes nothing", async () => {
  const world = await accountWorld({}, { hooks: { claims: ({ name }) => ({ long: name.repeat(20) }) } });
  const ada = await world.signedIn({ name: "Ada" });
  expect((await ada.patch("account", { name: "a".repeat(110) })).status).toBe(422);
  expect((await world.stored()).name).toBe("Ada");
});
