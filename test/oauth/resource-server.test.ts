/** `requireAccessToken()`, and the keys and tokens that it rests on. */
import { decodeJwt, decodeProtectedHeader, SignJWT, UnsecuredJWT } from "jose";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { requireAccessToken, requireSession } from "../../src/hono.ts";
import { keepBusy } from "../support/crowd.ts";
import { UNBOUND } from "../support/database.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { API, answerIn, apiAt, MCP, newRsaKey, oauthScene, RSA_KEY } from "./world.ts";

const METADATA_PATH = "/.well-known/oauth-protected-resource/mcp";
const NEW_KEY = await newRsaKey();
const challengeIn = ({ headers }) =>
  Object.fromEntries(
    [...headers.get("WWW-Authenticate").matchAll(/(?:^Bearer |, )(\w+)="([^"]*)"/g)].map((found) => found.slice(1)),
  );

test("a token for this resource and scope gets in, and the handler learns whose it is", async () => {
  const { world, client } = await oauthScene();
  const editor = await world.person({ email: "editor@example.com", roles: ["editor"] });
  const call = apiAt(world, requireAccessToken({ resource: `${MCP}/`, scope: "notes:read" }));
  const { access_token } = await client.tokens(editor, { scope: "roles notes:read", resource: [API, MCP] });
  expect(decodeProtectedHeader(access_token)).toMatchObject({ alg: "RS256", typ: "at+jwt" });
  expect(Object.keys(decodeJwt(access_token))).toEqual(
    expect.arrayContaining("iss exp aud sub client_id iat jti".split(" ")),
  );
  const expiresAt = new Date(world.time.ms + 300_000).toISOString();
  const known = {
    subject: editor.account.id,
    clientId: client.id,
    scopes: ["roles", "notes:read"],
    roles: ["editor"],
    expiresAt,
  };
  expect((await call(access_token)).body).toEqual(known);
  expect((await call((await client.tokens(editor)).access_token)).body.roles).toEqual([]);

  world.advance(299);
  expect((await call(access_token)).status).toBe(200);
  world.advance(1);
  expect(challengeIn(await call(access_token))).toMatchObject({
    error: "invalid_token",
    error_description: expect.stringContaining("expired"),
  });
});

test("each refusal has the challenge of RFC 6750, and names the metadata of RFC 9728", async () => {
  const { world, ada, client } = await oauthScene();
  const call = apiAt(world, requireAccessToken({ resource: MCP, scope: ["notes:write"] }));
  const resource_metadata = `${PUBLIC_URL}${METADATA_PATH}?host=mcp.example.com`;
  const refusalOf = async (...request) => call(...request).then((answer) => [answer.status, challengeIn(answer)]);
  const bare = { resource_metadata, scope: "notes:write" };
  const invalid = [401, { ...bare, error: "invalid_token", error_description: expect.any(String) }];

  const [reads, elsewhere, good] = [
    await client.tokens(ada, { scope: "notes:read" }),
    await client.tokens(ada, { scope: "notes:write", resource: API }),
    await client.tokens(ada, { scope: "notes:write" }),
  ];
  expect(await refusalOf()).toEqual([401, bare]);
  expect(await refusalOf(undefined, `${MCP}?access_token=${good.access_token}`)).toEqual([401, bare]);
  expect(await refusalOf("a.b.c")).toEqual(invalid);
  expect(await refusalOf(elsewhere.access_token)).toEqual(invalid);
  expect(await refusalOf(reads.access_token)).toEqual([
    403,
    { ...invalid[1], error: "insufficient_scope", scope: "notes:read notes:write" },
  ]);

  expect((await world.send(resource_metadata)).body).toEqual({
    ...{ resource: MCP, authorization_servers: [PUBLIC_URL], bearer_methods_supported: ["header"] },
    scopes_supported: ["notes:read", "notes:write"],
  });
  expect((await world.send(`${METADATA_PATH}?host=example.net`)).status).toBe(404);
});

test("a guard on every path serves its own metadata, to any origin, and nothing else", async () => {
  const { world } = await oauthScene();
  const call = apiAt(world, requireAccessToken({ resource: () => MCP, scope: "notes:read" }), "*");
  const url = challengeIn(await call()).resource_metadata;
  expect(url).toBe(`https://mcp.example.com${METADATA_PATH}`);
  const { body, headers } = await call(undefined, url);
  expect(body).toMatchObject({ resource: MCP, authorization_servers: [PUBLIC_URL], scopes_supported: ["notes:read"] });
  expect([
    headers.get("Access-Control-Allow-Origin"),
    (await call(undefined, url, { method: "OPTIONS" })).status,
  ]).toEqual(["*", 204]);
  expect((await call(undefined, `${url}/more`)).status).toBe(401);
});

test("an API at the issuer's own URL takes no token that was only for signing in", async () => {
  const { world, ada, client } = await oauthScene({ OAUTH_RESOURCES: PUBLIC_URL });
  const call = apiAt(world, requireAccessToken({ resource: PUBLIC_URL }));
  expect((await call((await client.tokens(ada, { scope: "openid" })).access_token)).status).toBe(401);
  expect((await call((await client.tokens(ada)).access_token)).status).toBe(200);
});

test("options that could never work are refused at once", () => {
  for (const resource of [undefined, "/mcp", "http://example.com/mcp", `${MCP}?a`]) {
    expect(() => requireAccessToken({ resource })).toThrow("resource");
  }
  expect(() => requireAccessToken({ resource: MCP, scope: 'a"b' })).toThrow("scope");
});

test("no kind of token passes as another", async () => {
  const { world, ada, client } = await oauthScene({ OAUTH_REGISTRATION: "true" });
  const { access_token, id_token, refresh_token } = await client.tokens(ada);
  const { token: older } = await world.post("/v1/access-tokens", { token: ada.token(), audience: MCP });
  const held = {
    access_token,
    id_token,
    refresh_token,
    older,
    session: ada.token(),
    code: await client.code(ada),
    client: (await world.register()).id,
  };
  const is200 = async (answer) => (await answer).status === 200;
  const bearer = (token) => ({ headers: { Authorization: `Bearer ${token}` } });
  const doors = [
    ["access_token", async (token) => (await world.atMcp(token)) === 200],
    ["access_token", (token) => is200(world.userInfo(token))],
    ["session", (token) => is200(apiAt(world, requireSession())(token))],
    ["session", (token) => is200(world.send("/v1/auth/account", bearer(token)))],
    ["session", async (token) => (await world.post("/v1/sessions/verify", { token })).valid],
    ["id_token", async (id_token_hint) => "code" in answerIn(await ada.visit(client.url({ id_token_hint })))],
    ["client", (id) => is200(ada.visit(world.clientOf(id).url()))],
    ["refresh_token", (token) => is200(client.refresh(token))],
    ["code", (token) => is200(client.redeem(token))],
  ];
  for (const [kind, opens] of doors) {
    const accepted = [];
    for (const [name, token] of Object.entries(held)) if (await opens(token)) accepted.push(name);
    expect(accepted).toEqual([kind]);
  }
  expect(decodeJwt(older).aud).toBe(MCP);
  // A service that verifies today's access tokens finds no key for an ID token or an OAuth access token.
  expect((await world.send("/.well-known/jwks.json")).body.keys).toMatchObject([{ kty: "OKP" }]);

  const logged = JSON.stringify(world.logs);
  for (const secret of [...Object.values(held), client.secret]) expect(logged).not.toContain(secret.slice(-20));
  const stored = JSON.stringify([await world.rows("oauth_grants"), await world.rows("oauth_clients")]);
  for (const secret of [...Object.values(held), client.secret]) expect(stored).not.toContain(secret.slice(-20));
});

test("a token that was forged, respelled or issued elsewhere is refused", async () => {
  const { world, ada, client } = await oauthScene();
  const { access_token: real, id_token } = await client.tokens(ada);
  const [header, claims] = [decodeProtectedHeader(real), decodeJwt(real)];
  const keyOf = (text) =>
    crypto.subtle.importKey(
      "pkcs8",
      Uint8Array.fromBase64(text),
      { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
      false,
      ["sign"],
    );
  const sign = async (key, head, more) =>
    new SignJWT({ ...claims, ...more }).setProtectedHeader({ ...header, ...head }).sign(await key);
  const [published] = (await world.send("/oauth/jwks")).body.keys;
  expect(await world.atMcp(await sign(keyOf(RSA_KEY)))).toBe(200);
  for (const token of [
    new UnsecuredJWT(claims).encode(),
    await sign(new TextEncoder().encode(published.n), { alg: "HS256" }),
    await sign(keyOf(NEW_KEY)),
    await sign(keyOf(RSA_KEY), { typ: "JWT" }),
    await sign(keyOf(RSA_KEY), {}, { iss: "https://staging.example.com" }),
    await sign(keyOf(RSA_KEY), {}, { exp: undefined }),
    real.replace(/[^.]+$/, id_token.split(".")[2]),
    real.slice(0, -1) + String.fromCharCode(real.charCodeAt(real.length - 1) + 1),
    `${real}==`,
  ]) {
    expect(await world.atMcp(token)).toBe(401);
  }
});

describe("RSA keys", () => {
  test("rotate: the first signs, all verify, and a grant outlives the key that it began under", async () => {
    const { world, ada, client } = await oauthScene();
    const [both, onlyNew] = [`${NEW_KEY},${RSA_KEY}`, NEW_KEY].map((OAUTH_RSA_KEYS) =>
      world.at("home", { OAUTH_RSA_KEYS }),
    );
    const old = await client.tokens(ada);
    const next = (await client.refresh(old.refresh_token, {}, both)).body;
    const kids = (await both.send("/oauth/jwks")).body.keys.map(({ kid }) => kid);
    expect([next.id_token, old.id_token].map((token) => decodeProtectedHeader(token).kid)).toEqual(kids);
    const statusesAt = async (at) => [
      await world.atMcp(old.access_token, at),
      await world.atMcp(next.access_token, at),
    ];
    expect([await statusesAt(both), await statusesAt(onlyNew)]).toEqual([
      [200, 200],
      [401, 200],
    ]);
    expect((await client.refresh(next.refresh_token, {}, onlyNew)).status).toBe(200);
  });

  test("that are missing, short or no keys are named, never shown, and cost no code", async () => {
    const { world, ada, client } = await oauthScene();
    const code = await client.code(ada);
    for (const OAUTH_RSA_KEYS of [undefined, await newRsaKey(1024), `${RSA_KEY},${RSA_KEY.slice(0, 800)}`]) {
      const broken = world.at("home", { OAUTH_RSA_KEYS });
      for (const { status, text } of [await client.redeem(code, {}, broken), await broken.send("/health")]) {
        expect([status, text]).toEqual([500, expect.stringContaining("OAUTH_RSA_KEYS")]);
        expect(text).not.toMatch(/[\w+/]{60}/);
      }
    }
    expect((await client.redeem(code)).status).toBe(200);
  });

  test("are fetched once by a Worker that has no secret, which answers 503 while it cannot get them", async () => {
    const { world, ada, client } = await oauthScene();
    const server = world.at("home", {
      ...UNBOUND,
      OAUTH_RSA_KEYS: undefined,
      EDGESEAL_KEYS: undefined,
      OAUTH_PROVIDER: undefined,
    });
    const [first, second] = [await client.tokens(ada), await client.tokens(ada)];
    const { body: keys } = await world.send("/oauth/jwks");
    const fetched = vi.spyOn(globalThis, "fetch").mockImplementation(async () => Response.json(keys));
    onTestFinished(() => fetched.mockRestore());
    fetched.mockImplementationOnce(async () => new Response("", { status: 502 }));
    const unknown = await client.refresh(second.refresh_token, {}, world.at("home", { OAUTH_RSA_KEYS: NEW_KEY }));

    const statuses = [];
    for (const { access_token } of [first, first, second, unknown.body])
      statuses.push(await world.atMcp(access_token, server));
    expect(statuses).toEqual([503, 200, 200, 401]);
    expect(fetched.mock.calls.map(([url]) => String(url))).toEqual(Array(2).fill(`${PUBLIC_URL}/oauth/jwks`));
  });
});

describe("revocation", () => {
  test.each(["false", "true"])(
    "costs the KV calls that a session's does, with REVOCATION_JOURNAL=%s",
    async (journal) => {
      const { world, ada, client } = await oauthScene({ REVOCATION_JOURNAL: journal });
      const { access_token } = await client.tokens(ada);
      async function readsOf(guard, token) {
        const [server, reads] = [world.at("away"), []];
        for (const seconds of [0, 0, 5]) {
          world.advance(seconds);
          await keepBusy(server);
          const before = [world.kv.reads, world.d1.queries.length];
          expect([(await apiAt(server, guard)(token)).status, world.d1.queries.length]).toEqual([200, before[1]]);
          reads.push(world.kv.reads - before[0]);
        }
        return reads;
      }
      const ofSession = await readsOf(requireSession(), ada.token());
      expect(ofSession).toEqual(journal === "true" ? [0, 0, 0] : [1, 0, 1]);
      expect(await readsOf(requireAccessToken({ resource: MCP }), access_token)).toEqual(ofSession);
    },
  );

  test("of a grant, a client or an account reaches a busy Worker through the journal", async () => {
    const { world, ada, client } = await oauthScene({ REVOCATION_JOURNAL: "true" });
    const [other, server] = [await world.addClient(), world.at("away")];
    const held = [await client.tokens(ada), await other.tokens(ada), await client.tokens(ada)];
    const seen = [];
    for (const end of [
      () => {},
      () => client.send("revoke", { token: held[0].refresh_token }),
      () => world.call(`/v1/admin/oauth-clients/${other.id}`, undefined, { method: "DELETE" }),
      () => ada.post("sign-out", { everywhere: true }),
    ]) {
      await end();
      world.kv.propagate();
      world.advance(5);
      await keepBusy(server);
      seen.push(String(await Promise.all(held.map(({ access_token }) => world.atMcp(access_token, server)))));
    }
    expect(seen).toEqual(["200,200,200", "401,200,200", "401,401,200", "401,401,401"]);
  });

  test("that cannot be read is a 503, with no challenge that would start a sign-in", async () => {
    const { world, ada, client } = await oauthScene();
    const { access_token } = await client.tokens(ada);
    const call = apiAt(world, requireAccessToken({ resource: MCP }));
    await call(access_token);
    world.advance(5);
    world.kv.failReads = true;
    const { status, headers } = await call(access_token);
    expect([status, headers.get("WWW-Authenticate")]).toEqual([503, null]);
  });
});
