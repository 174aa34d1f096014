import { describe, expect, test } from "vitest";
import { ADA, BOB } from "../support/accounts.ts";
import { hidden, post } from "../support/forms.ts";
import { where } from "../support/providers/world.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { API, answerIn, errorOf, MCP, oauthScene, press, RETURN } from "./world.ts";

const isAsked = async (browser, client, more) => (await browser.visit(client.url(more))).status === 200;

test("the page names the app, the account, what is asked and the host, and cannot be framed", async () => {
  const { ada, client } = await oauthScene({}, { name: "<b>Notes</b> {app}" });
  const { text, headers } = await ada.visit(client.url());
  const parts = [
    "&lt;b&gt;Notes&lt;/b&gt; {app}",
    ADA,
    "See your email address",
    "notes:read",
    MCP,
    "<strong>notes.example.org",
    "can keep this access while you are away",
  ];
  for (const part of parts) expect(text).toContain(part);
  expect(text).not.toMatch(/See your name|vetted/);
  expect([headers.get("X-Frame-Options"), headers.get("Cache-Control")]).toEqual(["DENY", "no-store"]);
});

test("Deny tells the client, and stores nothing", async () => {
  const { world, ada, client } = await oauthScene();
  const answer = answerIn(await press(ada, await ada.visit(client.url()), { decision: "deny" }));
  expect(answer).toEqual({
    error: "access_denied",
    error_description: expect.any(String),
    state: "af0ifjsldkj",
    iss: PUBLIC_URL,
  });
  expect([await world.rows("oauth_grants"), await world.rows("oauth_consents")]).toEqual([[], []]);
});

test("a script at an allowed origin, which can read the form, cannot answer it", async () => {
  const origins = ["https://app.example.com", "chrome-extension://abcdef"];
  const { world, ada, client } = await oauthScene({ ALLOWED_ORIGINS: [...origins, PUBLIC_URL].join() });
  const page = await ada.visit(client.url());
  for (const Origin of origins) {
    for (const decision of ["allow", "deny"])
      expect((await press(ada, page, { decision }, { Origin })).status).toBe(403);
  }
  expect(await world.rows("oauth_grants")).toEqual([]);
  expect(answerIn(await press(ada, page, { decision: "allow" }))).toHaveProperty("code");
});

test("Allow counts only from our own form, for the account that it was shown to", async () => {
  const { world, ada, client } = await oauthScene();
  const page = await ada.visit(client.url());
  const action = `/oauth/consent?${new URLSearchParams({ request: client.url().split("?")[1] })}`;
  const allow = { decision: "allow", _csrf: hidden(page.text, "_csrf") };
  expect((await post(ada, action, { decision: "allow" })).status).toBe(403);
  expect((await post(ada, action, allow, { Origin: "https://notes.example.org" })).status).toBe(403);
  expect((await ada.visit(`${action}&${new URLSearchParams(allow)}`)).status).toBe(200);

  const switched = ada.copy();
  for (const cookie of (await world.person({ email: BOB })).jar) switched.jar.set(...cookie);
  const refused = await post(switched, action, allow);
  expect([refused.status, refused.text]).toEqual([403, expect.stringContaining(`Signed in as ${BOB}`)]);
  expect(await world.rows("oauth_grants")).toEqual([]);
  expect(answerIn(await post(ada, action, allow))).toHaveProperty("code");
});

test("a session that has ended elsewhere gets no code, though KV does not show it yet", async () => {
  const { world, ada, client } = await oauthScene();
  const [page, away] = [await ada.visit(client.url()), ada.copy(world.at("away"))];
  await ada.post("sign-out");
  expect(where(await press(away, page, { decision: "allow" }))).toContain(`${PUBLIC_URL}/sign-in?`);
  expect(await world.rows("oauth_grants")).toEqual([]);
});

describe("consent", () => {
  test("is remembered for a year, for that person, that client and no more than was allowed", async () => {
    const { world, ada, client } = await oauthScene();
    expect(answerIn(await ada.visit(client.url({ prompt: "none" }))).error).toBe("consent_required");
    await client.code(ada);
    for (const more of [{}, { scope: "openid" }, { prompt: "none" }]) {
      expect(answerIn(await ada.visit(client.url(more)))).toHaveProperty("code");
    }
    for (const more of [
      { scope: "openid profile" },
      { scope: "notes:write" },
      { resource: API },
      { prompt: "consent" },
    ]) {
      expect(await isAsked(ada, client, more)).toBe(true);
    }
    expect(await isAsked(await world.person({ email: BOB }), client)).toBe(true);
    expect(await isAsked(ada, await world.addClient())).toBe(true);

    world.advance(365 * 86_400 - 1);
    const later = await world.browserOf(ada.account);
    expect(await isAsked(later, client)).toBe(false);
    world.advance(1);
    expect(await isAsked(later, client)).toBe(true);
  });

  test("adds up, but a scope for one resource is no consent to it at another", async () => {
    const { ada, client } = await oauthScene();
    await client.code(ada, { scope: "email notes:read" });
    await client.code(ada, { scope: "profile notes:write" });
    expect(await isAsked(ada, client, { scope: "email profile notes:read notes:write" })).toBe(false);
    await client.code(ada, { scope: "notes:read", resource: API });
    expect(await isAsked(ada, client, { scope: "notes:write", resource: API })).toBe(true);
  });
});

test("the owner is told of a new app once, sees it listed, and can disconnect it, which nobody else can", async () => {
  const { world, ada, client } = await oauthScene();
  const [bob, other] = [await world.person({ email: BOB }), await world.addClient({ name: "Other" })];
  const held = [await client.tokens(ada), await client.tokens(ada, { scope: "profile" })];
  const waiting = await client.code(ada);
  expect(world.mail).toMatchObject([{ to: ADA, subject: "An app was given access to your Edgeseal account" }]);
  const now = new Date(world.time.ms).toISOString();
  const [listed] = await world.appsOf(ada);
  expect({ ...listed, scopes: listed.scopes.toSorted() }).toEqual({
    ...{ id: client.id, name: "Notes", host: "notes.example.org", vetted: true, connectedAt: now, lastUsedAt: now },
    ...{ scopes: ["email", "notes:read", "openid", "profile"], resources: [MCP] },
  });
  expect((await bob.delete(`connected-apps/${client.id}`)).status).toBe(404);

  const [bobs, others] = [await client.tokens(bob), await other.tokens(ada)];
  expect((await ada.delete(`connected-apps/${client.id}`)).status).toBe(204);
  expect(await world.appsOf(ada)).toMatchObject([{ name: "Other" }]);
  const statuses = await Promise.all([...held, bobs, others].map(({ access_token }) => world.atMcp(access_token)));
  expect(statuses).toEqual([401, 401, 200, 200]);
  expect([errorOf(await client.redeem(waiting)), await isAsked(ada, client)]).toEqual(["400 invalid_grant", true]);
});

test("an answer keeps the URI's own query and the state, in each response mode", async () => {
  const [uri, state] = [`${RETURN}?tenant=a%20b`, 'a b+&="<é>'];
  const { ada, client } = await oauthScene({}, { trusted: true, redirectUris: [uri] });
  const visit = (response_mode) => ada.visit(client.url({ state, response_mode }));
  const fields = { code: expect.any(String), state, iss: PUBLIC_URL };
  expect(answerIn(await visit("query"))).toEqual({ tenant: "a b", ...fields });
  const [before, fragment] = where(await visit("fragment")).split("#");
  expect([before, Object.fromEntries(new URLSearchParams(fragment))]).toEqual([uri, fields]);
  const { text } = await visit("form_post");
  expect(text).toContain(`<form method="post" action="${uri}"`);
  expect([hidden(text, "state"), hidden(text, "_csrf")]).toEqual(["a b+&amp;=&quot;&lt;é&gt;", undefined]);
  expect((await client.redeem(hidden(text, "code"))).status).toBe(200);
});

describe("a sign-out that a client starts", () => {
  const BYE = "https://notes.example.org/bye";
  const logout = (fields) =>
    `/oauth/logout?${new URLSearchParams({ post_logout_redirect_uri: BYE, state: "s", ...fields })}`;
  async function signedInToApp() {
    const scene = await oauthScene({ OAUTH_REGISTRATION: "true" }, { postLogoutRedirectUris: [BYE] });
    return { ...scene, tokens: await scene.client.tokens(scene.ada) };
  }

  test("needs no question with an ID token of this session, however old", async () => {
    const { world, ada, tokens } = await signedInToApp();
    const [copy, other] = [ada.copy(), await world.browserOf(ada.account)];
    world.advance(86_400);
    for (const _ of ["signed in", "signed out"]) {
      expect(where(await ada.visit(logout({ id_token_hint: tokens.id_token })))).toBe(`${BYE}?state=s`);
    }
    expect([ada.token(), await copy.isSignedIn(), await other.isSignedIn()]).toEqual([undefined, false, true]);
  });

  test("asks first with no ID token, with another session's, or with that of a client nobody has vetted", async () => {
    const { world, ada, client, tokens } = await signedInToApp();
    const agent = await world.register({ post_logout_redirect_uris: [BYE] });
    const others = await client.tokens(await world.browserOf(ada.account));
    const hints = [others, await agent.tokens(ada)].map(({ id_token }) => logout({ id_token_hint: id_token }));
    for (const url of ["/oauth/logout", logout({ client_id: client.id }), ...hints]) {
      expect([(await ada.visit(url)).text, await ada.isSignedIn()]).toEqual([
        expect.stringMatching(/Sign out of Edgeseal\?.*Signed in as ada@example.com.*Back to your account/s),
        true,
      ]);
    }
    const proved = new URLSearchParams({ request: `id_token_hint=${tokens.id_token}` });
    const forged = await post(ada, `/oauth/logout/confirm?${proved}`, {});
    expect([forged.status, await ada.isSignedIn()]).toEqual([403, true]);
    expect(where(await press(ada, await ada.visit(hints[1])))).toBe(`${BYE}?state=s`);
    expect(await ada.isSignedIn()).toBe(false);
    expect(where(await ada.visit(hints[1]))).toBeNull();
  });

  test("leads to no URI that the client has not listed, and a bad one still offers to sign out", async () => {
    const { world, ada, client, tokens } = await signedInToApp();
    const id_token_hint = tokens.id_token;
    for (const fields of [
      {},
      { id_token_hint, post_logout_redirect_uri: `${BYE}?more` },
      { id_token_hint, client_id: (await world.addClient({ postLogoutRedirectUris: [BYE] })).id },
      { id_token_hint: tokens.access_token, client_id: client.id },
    ]) {
      expect([(await ada.visit(logout(fields))).status, await ada.isSignedIn()]).toEqual([400, true]);
    }
    expect(where(await press(ada, await ada.visit(logout({}))))).toBe(`${PUBLIC_URL}/sign-in`);
    expect(await ada.isSignedIn()).toBe(false);
  });
});

test("a person's copy of their data lists the apps that they connected", async () => {
  const { ada, client } = await oauthScene();
  await client.tokens(ada);
  const { connectedApps } = (await ada.get("export")).body;
  expect(connectedApps).toEqual((await ada.get("connected-apps")).body.apps);
  expect(connectedApps).toMatchObject([{ name: "Notes", scopes: ["openid", "email", "notes:read"] }]);
});
