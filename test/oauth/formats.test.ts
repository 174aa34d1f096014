/** samples.json was issued at `START_MS` under `KEY_A`, in version 1 of each format. Never make it again: add to it. */
import { decodeJwt } from "jose";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { insertRows } from "../support/accounts.ts";
import { land } from "../support/providers/world.ts";
import samples from "./samples.json";
import { answerIn, errorOf, MCP, oauthWorld, RETURN } from "./world.ts";

let [world, ada, client] = [];

beforeEach(async () => {
  world = await oauthWorld({ OAUTH_REGISTRATION: "true" });
  await insertRows(samples.rows);
  [ada, client] = [await world.person({ id: "ada" }), world.clientOf(samples.client.id, samples.client.secret)];
});

test("a stored secret is its SHA-256 in base64url", async () => {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(client.secret)));
  expect(samples.rows.oauth_clients[0].secret_digest).toBe(
    digest.toBase64({ alphabet: "base64url", omitPadding: true }),
  );
  expect((await client.send("revoke", { token: "none" })).status).toBe(200);
});

test("a frozen code is redeemed once", async () => {
  const { body } = await client.redeem(samples.code);
  expect(decodeJwt(body.id_token)).toMatchObject({ sub: "ada", nonce: "n-0S6_WzA2Mj", amr: ["pwd"] });
  expect(errorOf(await client.redeem(samples.code))).toBe("400 invalid_grant");
});

test("a frozen refresh token moves its frozen row on", async () => {
  world.advance(86_400);
  const { body } = await client.refresh(samples.refreshToken);
  expect(decodeJwt(body.access_token)).toMatchObject({ sub: "ada", aud: MCP, scope: "openid email notes:read" });
  expect((await client.refresh(body.refresh_token)).status).toBe(200);
});

test("a frozen access token and ID token are read, and the grant's end still reaches the first", async () => {
  const fetched = vi.spyOn(globalThis, "fetch").mockImplementation(async () => Response.json(samples.publicKeys));
  onTestFinished(() => fetched.mockRestore());
  const verifier = world.at("home", { OAUTH_RSA_KEYS: undefined });
  expect(answerIn(await ada.copy(verifier).visit(client.url({ id_token_hint: samples.idToken })))).toHaveProperty(
    "code",
  );
  expect(await world.atMcp(samples.accessToken, verifier)).toBe(200);
  await client.send("revoke", { token: samples.refreshToken }, verifier);
  expect(await world.atMcp(samples.accessToken, verifier)).toBe(401);
});

test("a frozen self-registered client has its name, its URIs, its secret and its grant", async () => {
  const { id, secret, refreshToken } = samples.selfRegistered;
  const agent = world.clientOf(id, secret);
  expect((await ada.visit(agent.url())).text).toContain("Allow Agent to use");
  const bye = new URLSearchParams({ client_id: id, post_logout_redirect_uri: "https://notes.example.org/bye" });
  expect((await ada.visit(`/oauth/logout?${bye}`)).status).toBe(200);
  expect(errorOf(await agent.refresh(refreshToken, { client_secret: client.secret }))).toBe("401 invalid_client");
  expect((await agent.refresh(refreshToken)).status).toBe(200);
});

test("frozen rows are listed as connected apps", async () => {
  const facts = { host: "notes.example.org", scopes: ["openid", "email", "notes:read"], resources: [MCP] };
  expect(await world.appsOf(ada)).toMatchObject([
    { name: "Notes", vetted: true, ...facts },
    { name: "Agent", vetted: false, ...facts },
  ]);
});

test("a frozen parked request, with its mark of prompt=login, ends in a code under the frozen consent", async () => {
  for (const cookie of Object.entries(samples.parked.cookies)) ada.jar.set(...cookie);
  const { url } = await land(ada, await ada.visit(samples.parked.url));
  expect(url).toMatch(new RegExp(`^${RETURN}\\?code=.*&state=s{400}$`));
});
