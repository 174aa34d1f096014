/** The way from an authorization request through the sign-in pages and back. */
import { decodeJwt } from "jose";
import { beforeAll, describe, expect, test } from "vitest";
import { ADA, BOB } from "../support/accounts.ts";
import { addPasskey, addTotp, assertion, totpCode } from "../support/factors.ts";
import { GRACE, land, sendForm, withProviders } from "../support/providers/world.ts";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { NEW_PASSWORD, PASSWORD, PUBLIC_URL } from "../support/world.ts";
import { oauthScene, oauthWorld, RETURN } from "./world.ts";

beforeAll(rememberPbkdf2);

const TRUSTED = { trusted: true };
const open = async (browser, url) => land(browser, await browser.visit(url), url);
const send = async (browser, ...form) => land(browser, await sendForm(browser, ...form));
const signIn = (browser, page, email = ADA, password = PASSWORD) =>
  send(browser, page, "/sign-in", { email, password });
const pathOf = ({ url }) => new URL(url, PUBLIC_URL).pathname;
const answerOf = ({ url }) => Object.fromEntries(new URL(url).searchParams);
const emailIn = ({ text }) => /<input[^>]*type="email"[^>]*>/.exec(text)[0].match(/value="([^"]*)"/)?.[1];

function linkTo({ text }, path) {
  const urls = [...text.matchAll(/href="([^"]*)"/g)].map(([, url]) => url.replaceAll("&amp;", "&"));
  return urls.find((url) => pathOf({ url }) === path);
}

async function idTokenOf(client, end) {
  expect(end.url).toMatch(new RegExp(`^${RETURN}\\?code=`));
  return decodeJwt((await client.redeem(answerOf(end).code)).body.id_token);
}

async function askForMail({ browser, page }, path, fields) {
  return send(browser, await open(browser, linkTo(page, path)), path, { email: ADA, ...fields });
}

async function openMail({ world, browser }, path, fields) {
  return send(browser, await open(browser, `${path}?token=${world.mailedToken()}`), path, fields);
}

/** Each starts on the sign-in page. */
const WAYS_IN = {
  "a password": [["pwd"], ({ browser, page }) => signIn(browser, page)],
  "a mailed link": [
    ["email"],
    async (visit) => (await askForMail(visit, "/email-sign-in")) && openMail(visit, "/magic-link"),
  ],
  "a mailed code": [
    ["email"],
    async (visit) => {
      const sent = await askForMail(visit, "/email-sign-in");
      return send(visit.browser, sent, "/email-sign-in/code", {
        code: /\d{8}$/m.exec(visit.world.mail.at(-1).text)[0],
      });
    },
  ],
  "a password that was just reset": [
    ["pwd"],
    async (visit) => {
      await askForMail(visit, "/forgot-password");
      return signIn(
        visit.browser,
        await openMail(visit, "/reset-password", { password: NEW_PASSWORD }),
        ADA,
        NEW_PASSWORD,
      );
    },
  ],
  "another provider": [
    ["provider"],
    async ({ world, browser, page }) => {
      const away = await open(browser, linkTo(page, "/sign-in/gitlab"));
      return open(browser, await world.agree(away.url, GRACE));
    },
  ],
};

async function arrive(more, prepare) {
  const world = await withProviders(oauthWorld);
  const [ada, client, browser] = [await world.person(), await world.addClient(TRUSTED), world.browser()];
  await world.connect(ada, "gitlab");
  const prepared = await prepare?.(world, ada);
  return { world, ada, client, browser, prepared, page: await open(browser, client.url(more)) };
}

describe("a guest comes back to the client", () => {
  test.each(Object.keys(WAYS_IN))("after signing in with %s", async (way) => {
    const [[amr, enter], visit] = [WAYS_IN[way], await arrive()];
    visit.world.advance(3600);
    expect(await idTokenOf(visit.client, await enter(visit))).toMatchObject({ sub: visit.ada.account.id, amr });
  });

  test.each(Object.keys(WAYS_IN))("with a long request after %s, and not before the second factor", async (way) => {
    const state = "s".repeat(3000);
    const visit = await arrive({ state }, addTotp);
    const { browser, client, prepared: totp } = visit;
    const asked = await WAYS_IN[way][1](visit);
    expect(pathOf(asked)).toBe("/mfa");
    expect(answerOf(await open(browser, client.url({ prompt: "none" }))).error).toBe("login_required");

    const end = await send(browser, asked, "/mfa", { code: await totp.code() });
    expect(answerOf(end).state).toBe(state);
    expect((await idTokenOf(client, end)).amr).toEqual([...WAYS_IN[way][0], "otp", "mfa"]);
  });

  test("after signing in with a passkey", async () => {
    const { browser, client, page, prepared: key } = await arrive({}, (_, ada) => addPasskey(ada));
    const { challenge, credential } = await assertion(browser, key);
    const end = await send(browser, page, "/sign-in/passkey", { challenge, credential: JSON.stringify(credential) });
    expect((await idTokenOf(client, end)).amr).toContain("passkey");
  });

  test("with REQUIRE_SECOND_FACTOR only after setting one up", async () => {
    const world = await oauthWorld({ REQUIRE_SECOND_FACTOR: "true" });
    const [, client, browser] = [await world.addAccount(), await world.addClient(TRUSTED), world.browser()];
    const choice = await signIn(browser, await open(browser, client.url()));
    expect(answerOf(await open(browser, client.url({ prompt: "none" }))).error).toBe("login_required");

    const scan = await open(browser, linkTo(choice, "/mfa/setup/totp"));
    const code = await totpCode(/secret=([A-Z2-7]+)/.exec(scan.text)[1], world.time.ms);
    const codes = await send(browser, scan, "/mfa/setup/totp", { code });
    const end = await open(browser, linkTo(codes, "/oauth/authorize"));
    expect((await idTokenOf(client, end)).amr).toContain("mfa");
  });

  test("after signing up, which prompt=create starts with", async () => {
    const visit = await arrive({ prompt: "create" });
    await send(visit.browser, visit.page, "/sign-up", { email: BOB, password: PASSWORD });
    const claims = await idTokenOf(visit.client, await openMail(visit, "/verify-email"));
    expect(claims).toMatchObject({ email: BOB, email_verified: true });
  });
});

test("an address that nobody has proved is not called verified", async () => {
  const world = await oauthWorld({ VERIFY_EMAIL: "false" });
  const tokens = await (await world.addClient()).tokens(await world.person({ emailVerified: false }));
  const claims = [decodeJwt(tokens.id_token), (await world.userInfo(tokens.access_token)).body];
  expect(claims).toMatchObject([{ email_verified: false }, { email_verified: false }]);
});

describe("a long request", () => {
  test("waits in each of two tabs, and another browser is told to start again", async () => {
    const { world, client } = await oauthScene({}, TRUSTED);
    const [browser, states] = [world.browser(), ["a".repeat(2000), "b".repeat(2000)]];
    const tabs = [
      await open(browser, client.url({ state: states[0] })),
      await open(browser, client.url({ state: states[1] })),
    ];
    expect((await open(world.browser(), answerOf(tabs[0]).next)).text).toContain("Start signing in again from the app");
    expect(answerOf(await signIn(browser, tabs[0])).state).toBe(states[0]);
    expect(answerOf(await open(browser, tabs[1].url)).state).toBe(states[1]);
  });

  test("of 8,000 characters gets through, one more is refused, and many do not pile up cookies", async () => {
    const { world, client } = await oauthScene({}, TRUSTED);
    const browser = world.browser();
    const ofLength = (length, letter) =>
      `${client.url({ prompt: "login" })}&padding=`.padEnd("/oauth/authorize?".length + length, letter);
    expect((await browser.visit(ofLength(8001, "x"))).status).toBe(400);
    for (const letter of "abcd") await browser.visit(ofLength(5000, letter));
    const page = await open(browser, ofLength(8000, "x"));
    expect([...browser.jar].flat().join("").length).toBeLessThan(12_500);
    expect(answerOf(await signIn(browser, page))).toHaveProperty("code");
  });
});

describe("someone who is signed in", () => {
  test.each([{ prompt: "login" }, { max_age: "0" }, { max_age: "100" }])("signs in again for %j", async (more) => {
    const { world, ada, client } = await oauthScene({}, TRUSTED);
    world.advance(101);
    const page = await open(ada, client.url(more));
    expect([pathOf(page), emailIn(page)]).toEqual(["/sign-in", ADA]);
    const { next } = answerOf(page);
    expect(pathOf(await open(ada, next))).toBe("/sign-in");
    const consent = `/oauth/consent?${new URLSearchParams({ request: new URL(next).search.slice(1) })}`;
    expect(pathOf(await open(ada, consent))).toBe("/sign-in");

    world.advance(3600);
    expect((await idTokenOf(client, await signIn(ada, page))).auth_time).toBe(world.time.ms / 1000);
    // From the browser's history.
    world.advance(600);
    expect(pathOf(await open(ada, next))).toBe("/sign-in");
  });

  test("is not asked within max_age, and prompt=none is refused beyond it", async () => {
    const { world, ada, client } = await oauthScene({}, TRUSTED);
    const signedInAt = world.time.ms / 1000;
    world.advance(99);
    expect((await idTokenOf(client, await open(ada, client.url({ max_age: "100" })))).auth_time).toBe(signedInAt);
    expect(answerOf(await open(ada, client.url({ max_age: "98", prompt: "none" }))).error).toBe("login_required");
  });

  test("cannot answer prompt=login with the sign-in of another request, or of the same second", async () => {
    const { ada, client } = await oauthScene({}, TRUSTED);
    const page = await open(ada, client.url({ prompt: "login" }));
    const { next } = answerOf(page);
    expect(pathOf(await open(ada, next))).toBe("/sign-in");
    await signIn(ada, page);
    expect(pathOf(await open(ada, next.replace("af0ifjsldkj", "another")))).toBe("/sign-in");
  });

  test("gets a code for an old id_token_hint that names them, and for no other account's or client's", async () => {
    const { world, ada, client } = await oauthScene({}, TRUSTED);
    const [{ id_token: id_token_hint }, bob] = [await client.tokens(ada), await world.person({ email: BOB })];
    world.advance(86_400);
    const silently = async (browser, asker = client) =>
      answerOf(await open(browser, asker.url({ id_token_hint, prompt: "none" })));
    expect(await silently(ada)).toHaveProperty("code");
    expect((await silently(bob)).error).toBe("login_required");
    expect((await silently(ada, await world.addClient(TRUSTED))).error).toBe("invalid_request");

    const asked = () => open(bob, client.url({ id_token_hint }));
    expect(answerOf(await signIn(bob, await asked(), BOB)).error).toBe("login_required");
    expect((await idTokenOf(client, await signIn(bob, await asked()))).sub).toBe(ada.account.id);
  });

  test("can choose another account with prompt=select_account", async () => {
    const { world, ada, client } = await oauthScene({}, TRUSTED);
    const bob = await world.addAccount({ email: BOB });
    const asked = await open(ada, client.url({ prompt: "select_account" }));
    const again = await signIn(ada, await open(ada, linkTo(asked, "/oauth/switch-account")), BOB);
    expect(again.text).toContain(`Signed in as ${BOB}`);
    expect((await idTokenOf(client, await send(ada, again, "/oauth/consent", { decision: "allow" }))).sub).toBe(bob.id);
  });
});

test("login_hint fills in the address, in the same way whether or not it has an account", async () => {
  const { world, client } = await oauthScene();
  const shown = async (login_hint) => emailIn(await open(world.browser(), client.url({ login_hint })));
  expect([await shown(ADA), await shown(BOB), await shown("+1 555 0100")]).toEqual([ADA, BOB, undefined]);
  expect(await shown('"><b>@example.com')).toBe("&quot;&gt;&lt;b&gt;@example.com");
});
