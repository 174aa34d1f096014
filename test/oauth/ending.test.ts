/** Whatever ends a grant, as each endpoint and a resource server see it. */
import { describe, expect, test } from "vitest";
import { BOB } from "../support/accounts.ts";
import { UNBOUND, UNWATCHED } from "../support/database.ts";
import { atEveryQuery } from "../support/interleave.ts";
import { NEW_PASSWORD, PUBLIC_URL } from "../support/world.ts";
import { API, errorOf, MCP, oauthScene, press } from "./world.ts";

const admin = (at, method, path, body) => at.call(`/v1/admin/${path}`, body, { method });
const introspect = async (client, token, at) => (await client.send("introspect", { token }, at)).body;

/** Each is sent to the isolate `at`. */
const ENDINGS = Object.entries({
  "signing out everywhere": ({ ada }, at) => ada.copy(at).post("sign-out", { everywhere: true }),
  "a password reset": async ({ world }, at) =>
    world.browser({}, at).post("reset-password", { token: await world.resetLink(), password: NEW_PASSWORD }),
  "a backend's revocation of the subject": ({ ada }, at) => at.call("/v1/revocations", { subject: ada.account.id }),
  "a revocation of everything": (_, at) => at.call("/v1/revocations", { all: true }),
  "disabling the account": ({ ada }, at) => admin(at, "PATCH", `accounts/${ada.account.id}`, { disabled: true }),
  "deleting the account": ({ ada }, at) => admin(at, "DELETE", `accounts/${ada.account.id}`),
  "deleting the client": ({ client }, at) => admin(at, "DELETE", `oauth-clients/${client.id}`),
  "disconnecting the app": ({ ada, client }, at) => ada.copy(at).delete(`connected-apps/${client.id}`),
  "revoking the refresh token": ({ client, tokens }, at) => client.send("revoke", { token: tokens.refresh_token }, at),
  "revoking the access token": ({ client, tokens }, at) => client.send("revoke", { token: tokens.access_token }, at),
});

async function granted(vars) {
  const scene = await oauthScene(vars);
  const tokens = await scene.client.tokens(scene.ada);
  scene.world.advance(1);
  return { ...scene, tokens };
}

test.each(ENDINGS)(
  "%s ends a grant at once for the endpoints, and for a resource server once KV has it",
  async (_, end) => {
    const scene = await granted();
    const { world, client, tokens } = scene;
    const [away, server, api] = [world.at("away"), world.at("away", UNBOUND), await world.addClient()];
    expect(await introspect(api, tokens.access_token, away)).toMatchObject({ active: true });

    expect((await end(scene, world)).status).toBeLessThan(300);
    expect(await world.atMcp(tokens.access_token)).toBe(401);
    expect(await world.atMcp(tokens.access_token, server)).toBe(200);
    expect(errorOf(await world.userInfo(tokens.access_token, away))).toBe("401 invalid_token");
    expect(await introspect(api, tokens.access_token, away)).toEqual({ active: false });
    expect(errorOf(await client.refresh(tokens.refresh_token, {}, away))).toMatch(/invalid_(grant|client)/);

    world.kv.propagate();
    world.advance(5);
    expect(await world.atMcp(tokens.access_token, server)).toBe(401);
    // By now the marks and the keys that expire are gone.
    world.advance(29 * 86_400);
    await world.cron();
    expect(errorOf(await client.refresh(tokens.refresh_token, {}, world.at("away")))).toMatch(/invalid_(grant|client)/);
  },
);

test.each(ENDINGS.filter(([name]) => /everywhere|deleting|disconnecting/.test(name)))(
  "%s at any moment of a refresh leaves no token that works",
  async (_, end) => {
    const positions = await atEveryQuery(async () => {
      const scene = await granted();
      const { world, client, tokens } = scene;
      return {
        world,
        outer: () => client.refresh(tokens.refresh_token),
        inner: () => end(scene, world.at("home", UNWATCHED)),
        async check({ status, body }, ended) {
          expect([status < 500, ended.status < 300]).toEqual([true, true]);
          expect(await world.atMcp(body.access_token, world.at("home"))).toBe(401);
          expect((await client.refresh(body.refresh_token ?? tokens.refresh_token)).status).not.toBe(200);
        },
      };
    });
    expect(positions).toBe(2);
  },
);

test("a grant that is allowed while its account is deleted leaves no row", async () => {
  const positions = await atEveryQuery(async () => {
    const { world, ada, client } = await oauthScene();
    const page = await ada.visit(client.url());
    return {
      world,
      outer: () => press(ada, page, { decision: "allow" }),
      inner: () => admin(world.at("away", UNWATCHED), "DELETE", `accounts/${ada.account.id}`),
      check: async () =>
        expect([await world.rows("oauth_grants"), await world.rows("oauth_consents")]).toEqual([[], []]),
    };
  });
  expect(positions).toBeGreaterThan(3);
});

test("deleting an account takes its rows and nobody else's, and its id inherits nothing", async () => {
  const { world, ada, client, tokens } = await granted();
  const bob = await world.person({ email: BOB });
  const bobs = await client.tokens(bob);
  await admin(world, "DELETE", `accounts/${ada.account.id}`);
  for (const table of ["oauth_grants", "oauth_consents"]) {
    expect(await world.rows(table)).toMatchObject([{ account_id: bob.account.id }]);
  }
  const heir = await world.person({ id: ada.account.id });
  expect(await world.appsOf(heir)).toEqual([]);
  expect([
    (await client.refresh(tokens.refresh_token)).status,
    (await client.refresh(bobs.refresh_token)).status,
  ]).toEqual([400, 200]);
});

test("enabling an account again brings no grant back, and a new grant in the same millisecond works", async () => {
  const { world, ada, client, tokens } = await granted();
  for (const disabled of [true, false]) await admin(world, "PATCH", `accounts/${ada.account.id}`, { disabled });
  expect(errorOf(await client.refresh(tokens.refresh_token))).toBe("400 invalid_grant");
  const fresh = await client.tokens(await world.browserOf(ada.account));
  expect([await world.atMcp(fresh.access_token), (await client.refresh(fresh.refresh_token)).status]).toEqual([
    200, 200,
  ]);
});

test("turning REQUIRE_SECOND_FACTOR on stops the grants that began with one factor, and no others", async () => {
  const { world, ada, client, tokens } = await granted();
  const code = await client.code(ada);
  const strong = await client.tokens(await world.browserOf(ada.account, ["pwd", "otp", "mfa"]));
  const job = await world.addClient({ grantTypes: ["client_credentials"] });
  const own = (await job.send("token", { grant_type: "client_credentials" })).body;
  const strict = world.at("home", { REQUIRE_SECOND_FACTOR: "true" });
  const verdicts = async ({ access_token, refresh_token }) => [
    await world.atMcp(access_token, strict),
    (await world.userInfo(access_token, strict)).status,
    (await introspect(client, refresh_token, strict)).active,
    (await client.refresh(refresh_token, {}, strict)).status,
  ];
  expect(await verdicts(tokens)).toEqual([401, 401, false, 400]);
  expect(errorOf(await client.redeem(code, {}, strict))).toBe("400 invalid_grant");
  expect(await verdicts(strong)).toEqual([200, 200, true, 200]);
  expect(await world.atMcp(own.access_token, strict)).toBe(200);
});

test("the list of apps leaves out a grant that was revoked longer ago than any session lasts", async () => {
  const { world, ada, client } = await oauthScene({ SESSION_MAX_SECONDS: "3600" }, { trusted: true });
  await client.tokens(ada);
  expect(await world.appsOf(ada)).toHaveLength(1);
  await world.call("/v1/revocations", { all: true });
  world.advance(7200);
  expect(await world.appsOf(await world.browserOf(ada.account))).toEqual([]);
});

test("the cron trigger drops grants and consents when they expire, and no sooner", async () => {
  const { world, ada, client } = await granted();
  await client.code(ada);
  const counts = [];
  for (const days of [0, 1, 30, 335]) {
    world.advance(days * 86_400);
    await world.cron();
    counts.push([(await world.rows("oauth_grants")).length, (await world.rows("oauth_consents")).length]);
  }
  expect(counts).toEqual([
    [2, 1],
    [1, 1],
    [0, 1],
    [0, 0],
  ]);
});

test("revocation needs the token's own client, and says 200 to what is no token or has ended", async () => {
  const { world, client, tokens } = await granted();
  const other = await world.addClient();
  for (const token of [tokens.access_token, tokens.refresh_token]) {
    expect(errorOf(await other.send("revoke", { token }))).toBe("400 invalid_grant");
    expect(errorOf(await client.send("revoke", { token, client_secret: undefined }))).toBe("401 invalid_client");
  }
  for (const token of ["no token", tokens.id_token]) expect((await client.send("revoke", { token })).status).toBe(200);
  expect(errorOf(await client.send("revoke", {}))).toBe("400 invalid_request");
  expect(await world.atMcp(tokens.access_token)).toBe(200);

  const revoke = () => client.send("revoke", { token: tokens.refresh_token, token_type_hint: "access_token" });
  expect([(await revoke()).status, (await revoke()).status, await world.atMcp(tokens.access_token)]).toEqual([
    200, 200, 401,
  ]);
});

test("introspection describes a live token to its client and its resource's, and to nobody else", async () => {
  const { world, ada, client, tokens } = await granted({ OAUTH_REGISTRATION: "true" });
  const facts = { active: true, iss: PUBLIC_URL, sub: ada.account.id, client_id: client.id, scope: tokens.scope };
  const [ofMcp, ofApi] = [await world.addClient({ resources: [MCP] }), await world.addClient({ resources: [API] })];
  const stranger = await world.register({ token_endpoint_auth_method: "client_secret_post" });
  for (const asker of [client, ofMcp]) {
    expect(await introspect(asker, tokens.access_token)).toMatchObject({ ...facts, aud: MCP, token_type: "Bearer" });
  }
  for (const asker of [ofApi, stranger])
    expect(await introspect(asker, tokens.access_token)).toEqual({ active: false });
  expect(await introspect(await world.addClient({ public: true }), tokens.access_token)).toMatchObject({
    error: "invalid_client",
  });

  expect(await introspect(client, tokens.refresh_token)).toMatchObject(facts);
  expect(await introspect(ofMcp, tokens.refresh_token)).toEqual({ active: false });
  const next = (await client.refresh(tokens.refresh_token)).body;
  world.advance(299);
  for (const token of [tokens.refresh_token, tokens.access_token, "no token"]) {
    expect(await introspect(client, token)).toEqual({ active: false });
  }
  expect((await client.refresh(next.refresh_token)).status).toBe(200);
});

describe("in an outage", () => {
  const OUTAGES = {
    KV: (world, isDown) => Object.assign(world.kv, { failReads: isDown }),
    "the database": ({ d1 }, isDown) =>
      Object.assign(d1, { before: isDown ? () => Promise.reject(new Error("Network connection lost.")) : undefined }),
  };

  test.each(Object.entries(OUTAGES))(
    "of %s each endpoint is a 503, and no code or token is lost",
    async (_, setDown) => {
      const { world, ada, client, tokens } = await granted();
      const [code, consent] = [await client.code(ada), await ada.visit(client.url({ prompt: "consent" }))];
      const cold = () => world.at("home");
      setDown(world, true);
      for (const answer of [
        await client.redeem(code, {}, cold()),
        await client.refresh(tokens.refresh_token, {}, cold()),
        await world.userInfo(tokens.access_token, cold()),
        await client.send("introspect", { token: tokens.access_token }, cold()),
        await client.send("introspect", { token: tokens.refresh_token }, cold()),
      ]) {
        expect(errorOf(answer)).toBe("503 temporarily_unavailable");
      }
      for (const { status, cookies } of [
        await ada.copy(cold()).visit(client.url()),
        await ada.copy(cold()).visit(client.url({ prompt: "none" })),
        await ada.copy(cold()).visit(`/oauth/logout?id_token_hint=${tokens.id_token}`),
        await ada.copy(cold()).visit("/account/apps"),
        await press(ada.copy(cold()), consent, { decision: "allow" }),
      ]) {
        expect([status, cookies.join()]).toEqual([503, expect.not.stringContaining("edgeseal_session=;")]);
      }
      setDown(world, false);
      expect((await client.redeem(code)).status).toBe(200);
      world.advance(120);
      expect((await client.refresh(tokens.refresh_token)).status).toBe(200);
    },
  );

  test.each(ENDINGS.slice(-4))("of KV's writes, %s is a 503 and works at the second try", async (_, end) => {
    const scene = await granted();
    const { world, tokens } = scene;
    world.kv.failWrites = true;
    expect((await end(scene, world)).status).toBe(503);
    world.kv.failWrites = false;
    expect((await end(scene, world)).status).toBeLessThan(300);
    expect(await world.atMcp(tokens.access_token, world.at("home"))).toBe(401);
  });

  test("of KV's writes, the end of a grant whose token was reused is retried after the 503", async () => {
    const { world, client, tokens } = await granted();
    const next = (await client.refresh(tokens.refresh_token)).body;
    world.advance(61);
    let refusals = 5;
    world.kv.before = () => (refusals-- > 0 ? Promise.reject(new Error("KV PUT failed: 500")) : undefined);
    expect((await client.refresh(tokens.refresh_token)).status).toBe(503);
    expect(await world.atMcp(next.access_token, world.at("home"))).toBe(401);
  });

  test("a refresh whose answer from the database is lost can be sent again", async () => {
    const { world, client, tokens } = await granted();
    world.d1.after = (sql) => (/UPDATE/.test(sql) ? Promise.reject(new Error("Network connection lost.")) : undefined);
    expect((await client.refresh(tokens.refresh_token)).status).toBe(503);
    world.d1.after = undefined;
    const { refresh_token } = (await client.refresh(tokens.refresh_token)).body;
    expect((await client.refresh(refresh_token)).status).toBe(200);
  });
});
