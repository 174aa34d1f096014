/** One test for each demand of the OpenID Foundation's Basic OP plan, in our own words. It is no certification. */
import { calculateJwkThumbprint, createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { beforeAll, expect, test } from "vitest";
import { ADA } from "../support/accounts.ts";
import { follow, post } from "../support/forms.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { answerIn, basic, CHALLENGE, errorOf, oauthWorld, parametersOf, RETURN, VERIFIER } from "./world.ts";

const NO_PKCE = { code_challenge: undefined, code_challenge_method: undefined };
let [world, ada, client] = [];

beforeAll(async () => {
  world = await oauthWorld();
  [ada, client] = [await world.person({ name: "Ada", roles: ["editor"] }), await world.addClient({ trusted: true })];
});

const answerTo = async (more, browser = ada) => answerIn(await browser.visit(client.url(more)));
const refusal = (error) => ({ error, error_description: expect.any(String), state: "af0ifjsldkj", iss: PUBLIC_URL });

test("discovery has what OpenID Connect and RFC 8414 require, and each endpoint that it names answers", async () => {
  const { body, headers } = await world.send("/.well-known/openid-configuration");
  expect((await world.send("/.well-known/oauth-authorization-server")).body).toEqual(body);
  expect(headers.get("Access-Control-Allow-Origin")).toBe("*");
  expect(body).toMatchObject({
    issuer: PUBLIC_URL,
    response_types_supported: ["code"],
    grant_types_supported: ["authorization_code", "refresh_token", "client_credentials"],
    subject_types_supported: ["public"],
    id_token_signing_alg_values_supported: ["RS256"],
    code_challenge_methods_supported: ["S256"],
    authorization_response_iss_parameter_supported: true,
    request_uri_parameter_supported: false,
    scopes_supported: expect.arrayContaining(["openid", "notes:read"]),
  });
  const statuses = {};
  for (const [name, url] of Object.entries(body)) {
    if (name.endsWith("_endpoint")) statuses[name] = (await world.send(url, { method: "POST" })).status;
  }
  expect(statuses).toEqual({
    authorization_endpoint: 303,
    end_session_endpoint: 303,
    token_endpoint: 401,
    userinfo_endpoint: 401,
    revocation_endpoint: 401,
    introspection_endpoint: 401,
  });
});

test("the ID token is RS256, and names a published key that has no private part", async () => {
  const answer = await client.redeem(await client.code(ada, { scope: "openid", nonce: "n-0S6 +&é" }));
  expect([answer.headers.get("Cache-Control"), answer.headers.get("Pragma")]).toEqual(["no-store", "no-cache"]);
  expect(answer.body).toMatchObject({ token_type: "Bearer", expires_in: 300, scope: "openid" });

  const set = (await world.send("/oauth/jwks")).body;
  const kid = await calculateJwkThumbprint(set.keys[0]);
  expect(set.keys).toEqual([{ kty: "RSA", alg: "RS256", use: "sig", kid, n: expect.any(String), e: "AQAB" }]);
  const read = await jwtVerify(answer.body.id_token, createLocalJWKSet(set), { currentDate: new Date(world.time.ms) });
  expect(read.protectedHeader).toEqual({ alg: "RS256", typ: "JWT", kid });
  const iat = world.time.ms / 1000;
  expect(read.payload).toEqual({
    ...{ iss: PUBLIC_URL, sub: ada.account.id, aud: client.id, iat, exp: iat + 300, auth_time: iat },
    ...{ nonce: "n-0S6 +&é", amr: ["pwd"], sid: expect.not.stringContaining(ada.sessionId) },
  });
});

test("a request with no nonce and no state gets neither back", async () => {
  const answer = await answerTo({ state: undefined });
  expect(Object.keys(answer)).toEqual(["code", "iss"]);
  expect(decodeJwt((await client.redeem(answer.code)).body.id_token)).not.toHaveProperty("nonce");
});

test("a client authenticates with Basic or in the body, and a wrong secret spends nothing", async () => {
  const fields = { grant_type: "authorization_code", redirect_uri: RETURN, code_verifier: VERIFIER };
  const send = (code, headers, more) =>
    world.send("/oauth/token", { method: "POST", headers, body: parametersOf({ ...fields, code, ...more }) });
  const code = await client.code(ada);

  const [inHeader, inBody] = [
    await send(code, basic(client.id, "wrong")),
    await client.redeem(code, { client_secret: "wrong" }),
  ];
  expect([errorOf(inHeader), inHeader.headers.get("WWW-Authenticate")]).toEqual([
    "401 invalid_client",
    expect.stringMatching(/^Basic /),
  ]);
  expect([errorOf(inBody), inBody.headers.get("WWW-Authenticate")]).toEqual(["401 invalid_client", null]);
  for (const headers of [{}, basic(client.id, ""), basic(client.id, "%"), { Authorization: "Basic !" }]) {
    expect(errorOf(await send(code, headers, { client_id: client.id }))).toBe("401 invalid_client");
  }
  const twoWays = await send(code, basic(client.id, client.secret), { client_secret: "another" });
  expect(errorOf(twoWays)).toBe("400 invalid_request");

  const everyByte = (text) => [...text].map((char) => `%${char.charCodeAt(0).toString(16)}`).join("");
  expect((await send(code, basic(everyByte(client.id), everyByte(client.secret)))).status).toBe(200);
  expect((await send(await client.code(ada), basic(client.id, client.secret))).status).toBe(200);
  expect((await client.redeem(await client.code(ada))).status).toBe(200);
});

test.each([
  [{ response_type: undefined }, "invalid_request"],
  [{ response_type: "token" }, "unsupported_response_type"],
  [{ response_type: "code id_token" }, "unsupported_response_type"],
  [{ response_mode: "web_message" }, "invalid_request"],
  [{ request: "e30.e30." }, "request_not_supported"],
  [{ request_uri: "https://notes.example.org/request" }, "request_uri_not_supported"],
  [{ scope: ["openid", "email"] }, "invalid_request"],
  [{ scope: "nothing-known" }, "invalid_scope"],
  [{ resource: "https://other.example.com" }, "invalid_target"],
  [{ prompt: "none login" }, "invalid_request"],
  [{ max_age: "-1" }, "invalid_request"],
  [{ nonce: "n".repeat(513) }, "invalid_request"],
  [{ id_token_hint: "a.b.c" }, "invalid_request"],
  [{ code_challenge: VERIFIER, code_challenge_method: "plain" }, "invalid_request"],
  [{ code_challenge_method: undefined }, "invalid_request"],
  [{ code_challenge: CHALLENGE.slice(1) }, "invalid_request"],
])("a request with %j goes back with %s", async (more, error) => {
  expect(await answerTo(more)).toEqual(refusal(error));
});

test("userinfo takes the token in the header of a GET or a POST, or in a form, and never in the URL", async () => {
  const { access_token } = await client.tokens(ada, { scope: "openid" });
  const [headers, body] = [{ Authorization: `Bearer ${access_token}` }, parametersOf({ access_token })];
  for (const init of [{ headers }, { method: "POST", headers }, { method: "POST", body }]) {
    expect((await world.send("/oauth/userinfo", init)).body).toEqual({ sub: ada.account.id });
  }
  const inUrl = await world.send(`/oauth/userinfo?${body}`);
  expect([inUrl.status, inUrl.headers.get("WWW-Authenticate")]).toEqual([401, "Bearer"]);
  expect(errorOf(await world.send("/oauth/userinfo", { method: "POST", headers, body }))).toBe("400 invalid_request");
  const noOpenId = await client.tokens(ada, { scope: "email" });
  expect(noOpenId).not.toHaveProperty("id_token");
  expect(errorOf(await world.userInfo(noOpenId.access_token))).toBe("403 insufficient_scope");
});

test.each([
  ["openid profile", { name: "Ada" }],
  ["openid email", { email: ADA, email_verified: true }],
  ["openid roles", { roles: ["editor"] }],
  ["openid address phone", {}],
  ["phone email profile address openid", { name: "Ada", email: ADA, email_verified: true }],
])("the scopes %s give their claims and no others, at userinfo and in the ID token", async (scope, claims) => {
  const tokens = await client.tokens(ada, { scope });
  const { name, email, email_verified, roles } = decodeJwt(tokens.id_token);
  expect({ name, email, email_verified, roles }).toEqual(claims);
  expect((await world.userInfo(tokens.access_token)).body).toEqual({ sub: ada.account.id, ...claims });
  expect(tokens.scope).not.toMatch(/address|phone/);
});

test("parameters may come in any order", async () => {
  const [path, query] = client.url().split("?");
  expect(answerIn(await ada.visit(`${path}?${query.split("&").reverse().join("&")}`))).toHaveProperty("code");
});

test.each([
  { display: "page" },
  { display: "popup" },
  { login_hint: "someone@example.com" },
  { ui_locales: "se" },
  { claims_locales: "se" },
  { acr_values: "1 2" },
  { claims: '{"userinfo":{"name":{"essential":true}}}' },
  { extra: ["foo", "bar"], next: "/account" },
  { nonce: "", max_age: "", request: "" },
])("a request with %j gets its code", async (more) => {
  expect((await client.redeem(await client.code(ada, more))).status).toBe(200);
});

test("a request may be a POST from the client's site", async () => {
  const fields = new URL(client.url(), PUBLIC_URL).searchParams;
  const crossSite = { Origin: "https://notes.example.org", "Sec-Fetch-Site": "cross-site" };
  const sent = await post(world.browser(), "/oauth/authorize", fields, crossSite);
  expect(sent.status).toBe(303);
  expect(answerIn(await ada.visit(sent.headers.get("Location")))).toHaveProperty("code");
  fields.set("padding", "x".repeat(9000));
  expect((await follow(ada, await post(ada, "/oauth/authorize", fields, crossSite))).status).toBe(400);
});

test("prompt=none gives a code to someone signed in, and login_required to a guest", async () => {
  expect(await answerTo({ prompt: "none" })).toHaveProperty("code");
  expect(await answerTo({ prompt: "none" }, world.browser())).toEqual(refusal("login_required"));
});

test.each([
  { redirect_uri: `${RETURN}/` },
  { redirect_uri: `${RETURN}?more=1` },
  { redirect_uri: `${RETURN}#more` },
  { redirect_uri: `${RETURN}/../callback` },
  { redirect_uri: "https://NOTES.example.org/callback" },
  { redirect_uri: "https://notes.example.org:8443/callback" },
  { redirect_uri: "https://notes.example.org.example.net/callback" },
  { redirect_uri: "http://notes.example.org/callback" },
  { redirect_uri: [RETURN, "https://example.net/"] },
  { redirect_uri: undefined },
  { client_id: "app_00000000000000000000000000" },
  { client_id: "https://notes.example.org/client.json" },
  { client_id: undefined },
])("a request with %j gets a 400 page and no redirect", async (more) => {
  const { status, headers, text } = await ada.visit(client.url({ ...more, response_type: "token" }));
  expect([status, headers.get("Location")]).toEqual([400, null]);
  expect(text).toContain("The app’s request did not work");
  expect(text).not.toMatch(/(href|action)="https?:\/\/(notes|example)/i);
});

test.each([0, 30, 600])(
  "a code that is used again after %i seconds is refused, and ends its tokens",
  async (seconds) => {
    const code = await client.code(ada);
    const first = (await client.redeem(code)).body;
    world.advance(seconds);
    const latest = (await client.refresh(first.refresh_token)).body;
    expect(await world.atMcp(latest.access_token)).toBe(200);

    expect(errorOf(await client.redeem(code))).toBe("400 invalid_grant");
    expect(errorOf(await world.userInfo(latest.access_token))).toBe("401 invalid_token");
    expect(await world.atMcp(latest.access_token)).toBe(401);
    expect(errorOf(await client.refresh(latest.refresh_token))).toBe("400 invalid_grant");
  },
);

test("a refresh token works only for its client, and its ID token tells of the same sign-in", async () => {
  const [first, other] = [await client.tokens(ada, { nonce: "once" }), await world.addClient()];
  world.advance(10);
  expect(errorOf(await other.refresh(first.refresh_token))).toBe("400 invalid_grant");
  const { nonce: _, iat, exp, ...same } = decodeJwt(first.id_token);
  const next = (await client.refresh(first.refresh_token)).body;
  expect(decodeJwt(next.id_token)).toEqual({ ...same, iat: iat + 10, exp: exp + 10 });
});

test("a code needs the verifier of its challenge, and one with no challenge takes no verifier", async () => {
  const code = await client.code(ada);
  for (const code_verifier of [undefined, CHALLENGE, `${VERIFIER}a`]) {
    expect(errorOf(await client.redeem(code, { code_verifier }))).toBe("400 invalid_grant");
  }
  expect((await client.redeem(code)).status).toBe(200);

  const plain = await client.code(ada, NO_PKCE);
  expect(errorOf(await client.redeem(plain))).toBe("400 invalid_grant");
  expect(errorOf(await client.redeem(plain, { code_verifier: undefined, redirect_uri: undefined }))).toBe(
    "400 invalid_grant",
  );
  expect((await client.redeem(plain, { code_verifier: undefined })).status).toBe(200);
});

test("a public client must use PKCE", async () => {
  const app = await world.addClient({ public: true, trusted: true });
  expect(answerIn(await ada.visit(app.url(NO_PKCE)))).toEqual(refusal("invalid_request"));
  const code = await app.code(ada);
  expect(errorOf(await app.redeem(code, { client_secret: "made-up" }))).toBe("401 invalid_client");
  expect((await app.redeem(code)).status).toBe(200);
});
