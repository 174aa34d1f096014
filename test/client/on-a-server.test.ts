import { expect, test } from "vitest";
import { ADA, accountWorld } from "../support/accounts.ts";
import { PASSWORD, SERVICE_TOKEN } from "../support/world.ts";
import { clientIn, failure } from "./apps.ts";

const cookiesOf = ({ jar }) => [...jar].map((pair) => pair.join("=")).join("; ");

test.each([
  ["https", {}],
  ["a shared cookie", { COOKIE_DOMAIN: "example.com" }],
  ["plain http", { PUBLIC_URL: "http://localhost:8787" }],
])("with %s, a forwarded Cookie header is checked and its renewal is handed back", async (_, vars) => {
  const world = await accountWorld(vars);
  const [owner, server, lines] = [await world.signedIn(), clientIn(world, { token: SERVICE_TOKEN }), []];
  const check = (cookie) => server.getSession({ cookie, onSetCookie: (line) => lines.push(line) });
  const cookie = `theme=dünkel; ${cookiesOf(owner)}; app_secret=1`;
  expect([(await check(cookie)).subject, lines]).toEqual([owner.account.id, []]);
  expect(server.wire.sent[0].headers.get("Cookie")).toBe(cookiesOf(owner));

  world.advance(6 * 86_400);
  await check(cookie);
  world.advance(6 * 86_400);
  expect(await check(cookie)).toBeNull();
  expect((await check(lines[0].split(";")[0])).subject).toBe(owner.account.id);
});

test("no cookie is no session, whatever token the client has, and an outage throws", async () => {
  const world = await accountWorld();
  const owner = await world.signedIn();
  const server = clientIn(world, { token: owner.token() });
  for (const cookie of [undefined, null, "", "a=b"]) expect(await server.getSession({ cookie })).toBeNull();
  world.advance(3600);
  world.kv.failReads = true;
  expect(await failure(server.getSession({ cookie: cookiesOf(owner) }))).toMatchObject({ status: 503 });
});

test("visitors whose addresses are passed are rate-limited apart", async () => {
  const seen = new Set();
  const RATE_LIMITER = { limit: async ({ key }) => ({ success: !seen.has(key) && Boolean(seen.add(key)) }) };
  const world = await accountWorld({ RATE_LIMITER });
  const server = clientIn(world, { serviceToken: SERVICE_TOKEN, headers: { "CF-Connecting-IP": "192.0.2.1" } });
  const ask = (clientAddress) => server.forgotPassword({ email: `${seen.size}@example.com` }, { clientAddress });
  await ask("203.0.113.1");
  await ask("203.0.113.2");
  expect(await failure(ask("203.0.113.1"))).toMatchObject({ code: "rate_limited" });
  await expect(clientIn(world).getSession({ clientAddress: "203.0.113.1" })).rejects.toThrow("`serviceToken`");
});

test("a shared client opens the service API, and keeps nothing of a visitor", async () => {
  const server = clientIn(await accountWorld(), { serviceToken: SERVICE_TOKEN });
  await server.post("/v1/admin/accounts", { email: ADA, password: PASSWORD, emailVerified: true });
  await server.signIn({ email: ADA, password: PASSWORD });
  expect(server.wire.sent.map(({ headers }) => headers.has("Authorization"))).toEqual([true, false]);
  expect(server.session.getSnapshot()).toEqual({ account: null, isLoading: true, error: null });
});
