import { Hono } from "hono";
import { createLocalJWKSet, jwtVerify } from "jose";
import { expect, test } from "vitest";
import { requireAccessToken } from "../../src/hono.ts";
import { attachServices } from "../../src/http/request-services.ts";
import { ADA } from "../support/accounts.ts";
import { follow } from "../support/forms.ts";
import { PASSWORD, PUBLIC_URL } from "../support/world.ts";
import { answerIn, MCP, oauthWorld, press } from "./world.ts";

test.each([
  ["short", "xyz"],
  ["long", "x".repeat(4000)],
])("a person with a %s state signs in, allows an app, and disconnects it", async (_, state) => {
  const world = await oauthWorld();
  const [account, client, browser] = [await world.addAccount(), await world.addClient(), world.browser()];

  const signIn = await follow(browser, await browser.visit(client.url({ state, nonce: "n-0S6_WzA2Mj" })));
  world.advance(3600);
  const consent = await follow(browser, await press(browser, signIn, { email: ADA, password: PASSWORD }));
  expect(consent.text).toContain("Allow Notes to use your Edgeseal account?");
  const answer = answerIn(await press(browser, consent, { decision: "allow" }));
  expect(answer).toEqual({ code: expect.any(String), state, iss: PUBLIC_URL });

  const tokens = (await client.redeem(answer.code)).body;
  const { jwks_uri } = (await world.send("/.well-known/openid-configuration")).body;
  const keys = createLocalJWKSet((await world.send(jwks_uri)).body);
  const expected = { issuer: PUBLIC_URL, audience: client.id, currentDate: new Date(world.time.ms) };
  const { payload } = await jwtVerify(tokens.id_token, keys, expected);
  expect(payload).toMatchObject({ sub: account.id, email: ADA, email_verified: true, nonce: "n-0S6_WzA2Mj" });
  expect((await world.userInfo(tokens.access_token)).body).toEqual({
    sub: account.id,
    email: ADA,
    email_verified: true,
  });

  const server = new Hono()
    .use((c, next) => attachServices(c, { clock: world.services.clock }) && next())
    .get("/mcp", requireAccessToken({ resource: MCP, scope: "notes:read" }), (c) => c.json(c.var.accessToken));
  const call = (token) => server.request(MCP, { headers: { Authorization: `Bearer ${token}` } }, world.env);
  const next = (await client.refresh(tokens.refresh_token)).body;
  expect(await (await call(next.access_token)).json()).toMatchObject({ subject: account.id, clientId: client.id });

  const apps = await browser.visit("/account/apps");
  const form = { text: apps.text.slice(apps.text.indexOf("Connected apps")) };
  expect((await press(browser, form, { id: client.id })).status).toBe(303);
  const refused = await call(next.access_token);
  expect(refused.status).toBe(401);
  const [, metadataUrl] = /resource_metadata="([^"]+)"/.exec(refused.headers.get("WWW-Authenticate"));
  expect((await world.send(metadataUrl)).body).toMatchObject({ resource: MCP, authorization_servers: [PUBLIC_URL] });
  expect((await client.refresh(next.refresh_token)).body.error).toBe("invalid_grant");
});
