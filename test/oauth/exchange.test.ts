import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { race } from "../support/accounts.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { API, answerIn, errorOf, MCP, oauthScene, RETURN } from "./world.ts";

const DAY = 86_400;
const BOTH = { scope: "openid notes:read notes:write", resource: [MCP, API] };
const SERVICE = { grantTypes: ["client_credentials"], redirectUris: [] };
const reach = ({ access_token }) => (({ scope, aud }) => [scope, aud])(decodeJwt(access_token));

describe("a code", () => {
  test("works for one minute", async () => {
    const { world, ada, client } = await oauthScene();
    const [early, late] = [await client.code(ada), await client.code(ada)];
    world.advance(59);
    expect((await client.redeem(early)).status).toBe(200);
    world.advance(1);
    expect(errorOf(await client.redeem(late))).toBe("400 invalid_grant");
  });

  test("is bound to its client, redirect URI and resource, and a refusal does not spend it", async () => {
    const { world, ada, client } = await oauthScene({}, { redirectUris: [RETURN, `${RETURN}2`] });
    const code = await client.code(ada, { resource: MCP });
    expect(errorOf(await (await world.addClient()).redeem(code))).toBe("400 invalid_grant");
    expect(errorOf(await client.redeem(code, { redirect_uri: `${RETURN}2` }))).toBe("400 invalid_grant");
    expect(errorOf(await client.redeem(code, { resource: API }))).toBe("400 invalid_target");
    const { body } = await client.redeem(code, { resource: `${MCP}/`, scope: "notes:write" });
    expect(reach(body)).toEqual(["openid email notes:read", MCP]);
  });

  test("that someone without the verifier sends again leaves its grant alone", async () => {
    const { ada, client } = await oauthScene({}, { public: true });
    const code = await client.code(ada);
    const { refresh_token } = (await client.redeem(code)).body;
    expect(errorOf(await client.redeem(code, { code_verifier: "x".repeat(43) }))).toBe("400 invalid_grant");
    expect((await client.refresh(refresh_token)).status).toBe(200);
  });

  test.each(["home", "away"])(
    "dies with its session, and a reuse after that still ends its grant, at %s",
    async (location) => {
      const { world, ada, client } = await oauthScene();
      const [waiting, used, there] = [await client.code(ada), await client.code(ada), world.at(location)];
      const first = (await client.redeem(used)).body;
      await ada.post("sign-out");
      expect(errorOf(await client.redeem(waiting, {}, there))).toBe("400 invalid_grant");
      expect(world.logs.map(({ event }) => event)).not.toContain("oauth.reuse_detected");

      const { refresh_token } = (await client.refresh(first.refresh_token)).body;
      expect(refresh_token).toBeDefined();
      expect(errorOf(await client.redeem(used, {}, there))).toBe("400 invalid_grant");
      expect(errorOf(await client.refresh(refresh_token))).toBe("400 invalid_grant");
    },
  );

  test("that twenty requests race for is redeemed once, and the grant then ends", async () => {
    const { world, ada, client } = await oauthScene();
    const [code, answers] = [await client.code(ada), []];
    const counts = await race(async (index) => (answers[index] = await client.redeem(code, {}, world.at("home"))));
    expect(counts).toEqual({ 200: 1, 400: 19 });
    expect(world.kv.entries).toHaveLength(1);
    const { body } = answers.find(({ status }) => status === 200);
    expect(await world.atMcp(body.access_token, world.at("home"))).toBe(401);
    expect(errorOf(await client.refresh(body.refresh_token))).toBe("400 invalid_grant");
  });
});

describe("a refresh token", () => {
  test("rotates, is forgiven a retry for 60 seconds, and after that ends its grant and no other", async () => {
    const { world, ada, client } = await oauthScene();
    const [first, other] = [await client.tokens(ada), await client.tokens(ada)];
    const second = (await client.refresh(first.refresh_token)).body;
    expect(second.refresh_token).not.toBe(first.refresh_token);
    for (const seconds of [30, 30]) {
      world.advance(seconds);
      expect((await client.refresh(first.refresh_token)).status).toBe(200);
    }
    world.advance(1);
    expect(errorOf(await client.refresh(first.refresh_token))).toBe("400 invalid_grant");
    expect(errorOf(await client.refresh(second.refresh_token))).toBe("400 invalid_grant");
    expect(await world.atMcp(second.access_token)).toBe(401);
    expect(world.logs).toContainEqual(
      expect.objectContaining({ event: "oauth.reuse_detected", subject: ada.account.id }),
    );
    expect((await client.refresh(other.refresh_token)).status).toBe(200);
  });

  test("that is two generations old ends its grant at once", async () => {
    const { ada, client } = await oauthScene();
    const first = await client.tokens(ada);
    const third = (await client.refresh((await client.refresh(first.refresh_token)).body.refresh_token)).body;
    expect(errorOf(await client.refresh(first.refresh_token))).toBe("400 invalid_grant");
    expect(errorOf(await client.refresh(third.refresh_token))).toBe("400 invalid_grant");
  });

  test("that twenty requests race for serves them all, and its family does not fork", async () => {
    const { world, ada, client } = await oauthScene();
    const [{ refresh_token }, answers] = [await client.tokens(ada), []];
    const at = (index) => world.at(index % 2 ? "home" : "away", { skewMs: index * 20 });
    const counts = await race(async (index) => (answers[index] = await client.refresh(refresh_token, {}, at(index))));
    expect(counts).toEqual({ 200: 20 });
    expect(await world.rows("oauth_grants")).toMatchObject([{ generation: 2 }]);

    world.advance(120);
    const next = await client.refresh(answers[7].body.refresh_token);
    expect(next.status).toBe(200);
    world.advance(120);
    expect(await race((index) => client.refresh(answers[index].body.refresh_token, {}, world.at("home")))).toEqual({
      400: 20,
    });
    expect(errorOf(await client.refresh(next.body.refresh_token))).toBe("400 invalid_grant");
  });

  test("ends after 30 days without use, and after 90 however often it is used", async () => {
    const { world, ada, client } = await oauthScene();
    let [busy, idle] = [await client.tokens(ada), await client.tokens(ada)];
    world.advance(30 * DAY - 1);
    busy = (await client.refresh(busy.refresh_token)).body;
    world.advance(1);
    expect(errorOf(await client.refresh(idle.refresh_token))).toBe("400 invalid_grant");
    for (const seconds of [20 * DAY, 20 * DAY, 20 * DAY - 1]) {
      world.advance(seconds);
      busy = (await client.refresh(busy.refresh_token)).body;
      expect(busy).toHaveProperty("access_token");
    }
    world.advance(1);
    expect(errorOf(await client.refresh(busy.refresh_token))).toBe("400 invalid_grant");
  });

  test("fits the most scopes and resources that the settings allow", async () => {
    const resource = [..."abcde"].map((letter) => `https://api.example.com/`.padEnd(200, letter));
    const scopes = Array.from({ length: 38 }, (_, index) => `scope:${index}`.padEnd(18, "x"));
    const { world, client } = await oauthScene({ OAUTH_RESOURCES: resource.join(), OAUTH_SCOPES: scopes.join() });
    const browser = await world.person({ id: "i".repeat(256), email: "long@example.com" });
    const scope = ["openid profile email roles offline_access", ...scopes].join(" ");
    const { refresh_token } = await client.tokens(browser, { scope, resource });
    expect(reach((await client.refresh(refresh_token)).body)).toEqual([scope, resource]);
  });
});

describe("scopes and resources", () => {
  test("can narrow at a refresh, and never grow beyond the grant", async () => {
    const { ada, client } = await oauthScene();
    const wide = await client.tokens(ada, BOTH);
    expect(reach(wide)).toEqual([BOTH.scope, [MCP, API]]);
    const narrow = (await client.refresh(wide.refresh_token, { scope: "notes:read", resource: API })).body;
    expect([reach(narrow), narrow.id_token]).toEqual([["notes:read", API], undefined]);
    // RFC 6749, section 6: the new refresh token has the scope of the old one.
    expect(reach((await client.refresh(narrow.refresh_token)).body)).toEqual(reach(wide));

    const { refresh_token } = await client.tokens(ada, { scope: "notes:read", resource: MCP });
    for (const scope of ["notes:read notes:write", "notes:read email", "unknown"]) {
      expect(errorOf(await client.refresh(refresh_token, { scope }))).toBe("400 invalid_scope");
    }
    for (const resource of [API, [MCP, API], `${MCP}/more`, `${MCP}?a`, "https://mcp.example.com"]) {
      expect(errorOf(await client.refresh(refresh_token, { resource }))).toBe("400 invalid_target");
    }
    expect(reach((await client.refresh(refresh_token, { scope: "notes:read unknown" })).body)).toEqual([
      "notes:read",
      MCP,
    ]);
  });

  test("default to the site's own scopes and its first resource, and a mere sign-in opens no API", async () => {
    const { ada, client } = await oauthScene();
    expect(reach(await client.tokens(ada, { scope: undefined }))).toEqual(["notes:read notes:write", MCP]);
    expect(reach(await client.tokens(ada, { scope: "openid" }))).toEqual(["openid", `${PUBLIC_URL}/oauth/userinfo`]);
  });

  test("that a client may not use are withheld, and from its grants too once it is edited", async () => {
    const { world, ada, client } = await oauthScene();
    const { refresh_token } = await client.tokens(ada, BOTH);
    await world.call(
      `/v1/admin/oauth-clients/${client.id}`,
      { scopes: ["notes:read"], resources: [API] },
      { method: "PATCH" },
    );
    expect(reach((await client.refresh(refresh_token)).body)).toEqual(["notes:read", API]);
    expect(reach(await client.tokens(ada, { scope: BOTH.scope }))).toEqual(["notes:read", API]);
    expect(answerIn(await ada.visit(client.url({ resource: MCP }))).error).toBe("invalid_target");
  });
});

test("a client gets only the grants that it was given, and nobody the password grant", async () => {
  const { world, ada, client } = await oauthScene({}, { grantTypes: ["authorization_code"] });
  expect(await client.tokens(ada, { scope: "openid offline_access" })).not.toHaveProperty("refresh_token");
  const errors = {};
  for (const grant_type of ["refresh_token", "client_credentials", "password", "implicit", "constructor", ""]) {
    errors[grant_type] = (await client.send("token", { grant_type })).body.error;
  }
  expect(errors).toEqual({
    ...{ refresh_token: "unauthorized_client", client_credentials: "unauthorized_client", "": "invalid_request" },
    ...{
      password: "unsupported_grant_type",
      implicit: "unsupported_grant_type",
      constructor: "unsupported_grant_type",
    },
  });
  const service = await world.addClient({ ...SERVICE, redirectUris: [RETURN] });
  expect(answerIn(await ada.visit(service.url())).error).toBe("unauthorized_client");
});

test("client credentials give an access token for the client itself, which is no person and is stored nowhere", async () => {
  const { world, client } = await oauthScene({}, { ...SERVICE, scopes: ["openid", "notes:read"] });
  const ask = (more) => client.send("token", { grant_type: "client_credentials", ...more });
  const { body } = await ask({ scope: "openid notes:read notes:write" });
  expect(body).toEqual({
    access_token: expect.any(String),
    token_type: "Bearer",
    expires_in: 300,
    scope: "notes:read",
  });
  expect(decodeJwt(body.access_token)).toMatchObject({ sub: client.id, client_id: client.id, aud: MCP });
  expect([await world.atMcp(body.access_token), (await world.userInfo(body.access_token)).status]).toEqual([200, 403]);
  expect(await world.rows("oauth_grants")).toEqual([]);
  expect(errorOf(await ask({ client_secret: undefined }))).toBe("401 invalid_client");

  const other = (await ask()).body;
  await client.send("revoke", { token: body.access_token });
  expect([await world.atMcp(body.access_token), await world.atMcp(other.access_token)]).toEqual([401, 200]);
});

describe("the limit of 50 grants to a client", () => {
  test("is not used up by codes that nobody redeems", async () => {
    const { world, ada, client } = await oauthScene({}, { trusted: true });
    const { refresh_token } = await client.tokens(ada);
    world.advance(1);
    for (let count = 0; count < 52; count++) await client.code(ada);
    expect(await world.rows("oauth_grants")).toHaveLength(51);
    expect((await client.refresh(refresh_token)).status).toBe(200);
  });

  test("ends the grant that has gone unused for longest, with its access token", async () => {
    const { world, ada, client } = await oauthScene({}, { trusted: true });
    const held = [];
    for (let count = 0; count < 51; count++) {
      held.push(await client.tokens(ada));
      world.advance(1);
    }
    const { refresh_token } = (await client.refresh(held[0].refresh_token)).body;
    await client.code(ada);
    expect([await world.atMcp(held[1].access_token), await world.atMcp(held[2].access_token)]).toEqual([401, 200]);
    expect([
      (await client.refresh(held[1].refresh_token)).status,
      (await client.refresh(refresh_token)).status,
    ]).toEqual([400, 200]);
  });
});
