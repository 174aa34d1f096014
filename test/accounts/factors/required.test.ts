/** REQUIRE_SECOND_FACTOR. `lax` is a Worker with the same keys and database, and without the setting. */
import { beforeAll, describe, expect, test } from "vitest";
import { requireSession } from "../../../src/hono.ts";
import { getSession } from "../../../src/index.ts";
import { appIn, failure } from "../../client/apps.ts";
import { ADA, accountWorld, BOB } from "../../support/accounts.ts";
import { addPasskey, addTotp, assertion, authenticator, totpCode } from "../../support/factors.ts";
import { submit } from "../../support/forms.ts";
import { atEveryQuery, STORES } from "../../support/interleave.ts";
import { ownApp } from "../../support/own-app.ts";
import { s256 } from "../../support/providers/signing.ts";
import { GRACE, land, sendForm, where, withProviders } from "../../support/providers/world.ts";
import { rememberPbkdf2 } from "../../support/remember-pbkdf2.ts";
import { NEW_PASSWORD, PASSWORD, PUBLIC_URL } from "../../support/world.ts";
import sample from "./setup-sample.json";

beforeAll(rememberPbkdf2);

const ON = { REQUIRE_SECOND_FACTOR: "true" };
const VARS = { ...ON, APP_REDIRECT_URIS: "app:/back", ACCESS_TOKEN_AUDIENCES: "reports" };
const codeVerifier = "a-verifier-of-at-least-forty-three-characters";

const withGitLab = (vars) => withProviders(accountWorld, vars);

async function strictWorld(make = accountWorld) {
  const world = await make(VARS);
  const lax = world.at("home", { REQUIRE_SECOND_FACTOR: "false" });
  const challenge = async () => (await world.browser().signIn()).body.challenge;

  async function withCode(browser, given) {
    const { secret } = (await world.browser().post("mfa/setup", { challenge: given })).body;
    const body = { challenge: given, code: await totpCode(secret, world.time.ms) };
    return () => browser.post("mfa/enable", body);
  }
  async function withPasskey(browser, given) {
    const key = await authenticator();
    const { options } = (await world.browser().post("mfa/setup", { challenge: given })).body;
    const body = await key.create({ challenge: given, options });
    return Object.assign(() => browser.post("mfa/enable", body), { key });
  }
  /** Ada, signed in with the factor that she has just set up. */
  async function enrolled(prepare, fields) {
    const ada = Object.assign(world.browser(), { account: await world.addAccount(fields) });
    const enable = await prepare(ada, await challenge());
    expect((await enable()).status).toBe(200);
    return Object.assign(ada, { key: enable.key });
  }
  return Object.assign(world, { lax, challenge, withCode, withPasskey, enrolled });
}

const fromGitLab = { ...GRACE, email: ADA };
const methodsOf = async (browser) => (await browser.get("session")).body.methods;

/** Each is for an account that exists. */
const WAYS_IN = {
  "a password": ["pwd", (_, browser) => browser.signIn()],
  "a password, for a bearer token": ["pwd", (_, browser) => browser.signIn(ADA, PASSWORD, { transport: "bearer" })],
  "a reset password": [
    "pwd",
    async (world, browser) => {
      await browser.post("reset-password", { token: await world.resetLink(), password: NEW_PASSWORD });
      return browser.signIn(ADA, NEW_PASSWORD);
    },
  ],
  "a magic link": [
    "email",
    async (world, browser) => browser.post("magic-link/redeem", { token: (await world.magicLink()).token }),
  ],
  "a magic code": [
    "email",
    async (world, browser) => browser.post("magic-link/redeem", { ...(await world.magicLink()), token: undefined }),
  ],
  "an app's code from a provider": [
    "provider",
    async (world, browser) => {
      const query = new URLSearchParams({ next: VARS.APP_REDIRECT_URIS, codeChallenge: await s256(codeVerifier) });
      const back = new URL(where(await world.through(browser, "gitlab", fromGitLab, `?${query}`)));
      return browser.post("providers/redeem", { code: back.searchParams.get("code"), codeVerifier });
    },
  ],
};

async function invitation(world, more = {}) {
  await world.call("/v1/admin/invitations", { email: ADA, ...more });
  return world.mailedToken();
}

const WAYS_TO_JOIN = {
  "a verification link": [
    "pwd",
    async (world, browser) => {
      await browser.post("sign-up", { email: ADA, password: PASSWORD });
      return browser.post("verify-email", { token: world.mailedToken() });
    },
  ],
  "a first magic link": [
    "email",
    async (world, browser) =>
      browser.post("magic-link/redeem", { token: (await world.magicLink(ADA, { signUp: true })).token }),
  ],
  "an invitation": [
    "email",
    async (world, browser) => browser.post("accept-invitation", { token: await invitation(world) }),
  ],
};

/** Ada as she was before the setting: with a password, an identity and a session of one factor. */
async function earlierAda(world) {
  await world.addAccount();
  const ada = world.browser({}, world.lax);
  await ada.signIn();
  await world.connect(ada, "gitlab", fromGitLab);
  return ada;
}

test.each(Object.entries({ ...WAYS_IN, ...WAYS_TO_JOIN }))(
  "%s gives no session until a second factor is set up",
  async (name, [method, enter]) => {
    const world = await strictWorld(withGitLab);
    if (name in WAYS_IN) await earlierAda(world);
    const ada = world.browser();
    const { status, body, cookies } = await enter(world, ada);
    expect([status, body.code, body.token, cookies]).toEqual([401, "mfa_setup_required", undefined, []]);
    const enabled = await (await world.withCode(ada, body.challenge))();
    expect([enabled.body.recoveryCodes.length, await methodsOf(ada)]).toEqual([10, [method, "otp", "mfa"]]);
  },
);

test.each(Object.entries(WAYS_IN))("%s does not get past an account's passkey", async (_, [, enter]) => {
  const world = await strictWorld(withGitLab);
  const [key, browser] = [await addPasskey(await earlierAda(world)), world.browser()];
  const { status, body } = await enter(world, browser);
  expect([status, body.code, body.challenge, browser.token()]).toEqual([401, "passkey_required", undefined, undefined]);
  await browser.post("passkeys/sign-in", await assertion(browser, key));
  expect(await methodsOf(browser)).toEqual(["passkey", "mfa"]);
});

/** Whether each thing that reads a session accepts this token. */
async function acceptedBy(world, isolate, token) {
  const headers = { Authorization: `Bearer ${token}` };
  const bearer = world.browser(headers, isolate);
  const own = ownApp({ REQUIRE_SECOND_FACTOR: isolate.env.REQUIRE_SECOND_FACTOR });
  own.app.get("/", requireSession(), (c) => c.text("in"));
  const cookie = world.browser({ Cookie: `__Host-edgeseal_session=${token}` }, isolate);
  const answers = [
    await own.visit("/", { headers }),
    await bearer.get("session"),
    await bearer.get("account"),
    await bearer.post("renew"),
    await bearer.post("access-token", { audience: "reports" }),
    await cookie.visit("/account"),
  ];
  const checks = [
    await isolate.post("/v1/sessions/verify", { token }),
    await isolate.post("/v1/sessions/renew", { token }),
    await isolate.post("/v1/access-tokens", { token, audience: "reports" }),
  ];
  const got = await getSession(new Request(PUBLIC_URL, { headers }), isolate.env, { clock: world.services.clock });
  return [
    ...new Set([...answers.map(({ status }) => status === 200), ...checks.map(({ valid }) => valid), got !== null]),
  ];
}

test("the challenge passes as a session nowhere, and a session of one factor ends with the setting", async () => {
  const world = await strictWorld(withGitLab);
  const earlier = (await earlierAda(world)).token();
  const [challenge, ada] = [await world.challenge(), world.browser()];
  expect([await acceptedBy(world, world, challenge), await acceptedBy(world, world.lax, challenge)]).toEqual([
    [false],
    [false],
  ]);
  expect([await acceptedBy(world, world, earlier), await acceptedBy(world, world.lax, earlier)]).toEqual([
    [false],
    [true],
  ]);
  expect((await ada.post("mfa", { challenge, code: "123456" })).body.code).toBe("invalid_token");
  expect((await ada.post("mfa/setup", { challenge: earlier })).body.code).toBe("invalid_token");

  await (await world.withPasskey(ada, challenge))();
  expect(await acceptedBy(world, world, ada.token())).toEqual([true]);
  const backends = await world.post("/v1/sessions", { subject: (await world.stored()).id });
  expect(await acceptedBy(world, world, backends.token)).toEqual([true]);
});

test("a wrong code or passkey spends nothing, and the challenge is good once", async () => {
  const world = await strictWorld();
  await world.addAccount();
  const [challenge, ada] = [await world.challenge(), world.browser()];
  for (const wrong of [{}, { code: "12345" }, { credential: {} }, { code: "123456", credential: {} }]) {
    expect((await ada.post("mfa/enable", { challenge, ...wrong })).status).toBe(422);
  }
  const enable = await world.withCode(ada, challenge);
  expect([(await enable()).status, (await enable()).status]).toEqual([200, 400]);
  expect(world.mail.map(({ subject }) => subject)).toContain("An authenticator app was added to your Edgeseal account");
  expect((await world.browser().signIn()).body.code).toBe("mfa_required");
});

test.each([
  ["15 minutes", (world) => world.advance(900)],
  [
    "a reset",
    async (world) => world.browser().post("reset-password", { token: await world.resetLink(), password: NEW_PASSWORD }),
  ],
  [
    "disabling the account",
    (world, id) => world.call(`/v1/admin/accounts/${id}`, { disabled: true }, { method: "PATCH" }),
  ],
  ["revoking everything", (world) => world.call("/v1/revocations", { all: true })],
  ["another set-up", async (world) => (await world.withPasskey(world.browser(), await world.challenge()))()],
])("the challenge ends after %s", async (_, change) => {
  const world = await strictWorld();
  const { id } = await world.addAccount();
  const enable = await world.withCode(world.browser(), await world.challenge());
  await change(world, id);
  expect([(await enable()).body.code, await world.rows("totp")]).toEqual(["invalid_token", []]);
});

test("a frozen challenge still opens", async () => {
  const world = await accountWorld(ON);
  await world.addAccount({ id: sample.id });
  expect((await world.browser().post("mfa/setup", { challenge: sample.challenge })).body.secret).toBe(sample.secret);
});

describe.each(STORES)("with %s store", (_, make) => {
  test.each([
    ["withCode", "withPasskey"],
    ["withPasskey", "withCode"],
  ])("of two people who know the password, one sets up a factor: %s against %s", async (first, second) => {
    await atEveryQuery(async () => {
      const world = await strictWorld(make);
      await world.addAccount();
      return {
        world,
        outer: await world[first](world.browser(), await world.challenge()),
        inner: await world[second](world.browser({}, world.at("home")), await world.challenge()),
        async check(one, other, query) {
          const stored = [...(await world.rows("totp")), ...(await world.rows("passkeys"))];
          expect([[one.status, other.status].sort(), stored.length], query).toEqual([[200, 400], 1]);
        },
      };
    });
  });
});

describe("the last second factor", () => {
  const refusal = { status: 409, body: { reason: "last_second_factor" } };

  test("stays, whether its owner, a reset link or a removal link asks", async () => {
    const world = await strictWorld();
    const ada = await world.enrolled(world.withPasskey);
    expect(await ada.delete(`passkeys/${ada.key.id}`)).toMatchObject(refusal);
    const second = await addPasskey(ada);
    const removal = { token: world.mailedToken() };
    expect(await ada.post("remove-passkey", { ...removal, removePasskeys: true })).toMatchObject(refusal);
    expect((await ada.delete(`passkeys/${ada.key.id}`)).status).toBe(204);
    expect(await ada.post("remove-passkey", removal)).toMatchObject(refusal);

    const reset = { token: await world.resetLink(), password: NEW_PASSWORD };
    expect(await ada.post("reset-password", { ...reset, removePasskeys: true })).toMatchObject(refusal);
    const { text } = await land(ada, await ada.visit(`/reset-password?token=${reset.token}`));
    expect([text.includes("You will still need"), text.includes("removePasskeys")]).toEqual([true, false]);

    await addTotp(world, ada);
    expect((await ada.delete(`passkeys/${second.id}`)).status).toBe(204);
    expect(await ada.post("totp/disable")).toMatchObject(refusal);
  });

  test("stays when both kinds are removed at once", async () => {
    await atEveryQuery(async () => {
      const world = await strictWorld();
      const ada = await world.enrolled(world.withCode);
      const { id } = await addPasskey(ada);
      return {
        world,
        outer: () => ada.post("totp/disable"),
        inner: () => ada.copy(world.at("home")).delete(`passkeys/${id}`),
        check: async (one, other, query) => expect([one.status, other.status].sort(), query).toEqual([204, 409]),
      };
    });
  });

  test("can be replaced after a lost phone, and works until the new one does", async () => {
    const world = await strictWorld();
    await world.addAccount();
    const ada = world.browser();
    const { recoveryCodes } = (await (await world.withCode(ada, await world.challenge()))()).body;
    const enter = async (code) => (await ada.post("mfa", { challenge: await world.challenge(), code })).status;
    world.advance(601);
    expect((await ada.post("totp/setup", { replace: true })).status).toBe(403);
    expect(await enter(recoveryCodes[0])).toBe(200);

    expect((await ada.visit("/account/security")).text).toContain("/account/totp/replace");
    const [before, page] = [await world.rows("totp"), await ada.visit("/account/totp/replace")];
    const secret = secretOn(page);
    const wrong = await sendForm(ada, page, "/account/totp/replace", { code: "12345" });
    expect([secretOn(wrong), await world.rows("totp")]).toEqual([secret, before]);
    const code = await totpCode(secret, world.time.ms);
    expect((await land(ada, await sendForm(ada, wrong, "/account/totp/replace", { code }))).text).toContain(
      "I have saved them",
    );
    world.advance(30);
    expect([await enter(recoveryCodes[1]), await enter(await totpCode(secret, world.time.ms))]).toEqual([401, 200]);
  });

  test("is removed by an administrator, and the person then sets up another", async () => {
    const world = await strictWorld();
    const ada = await world.enrolled(world.withPasskey);
    await world.call(`/v1/admin/accounts/${ada.account.id}/second-factors`, undefined, { method: "DELETE" });
    expect([await ada.isSignedIn(), (await ada.signIn()).body.code]).toEqual([false, "mfa_setup_required"]);
  });

  test("goes if a stranger added it before the address was verified", async () => {
    const world = await strictWorld();
    const stranger = await world.enrolled(world.withPasskey, { emailVerified: false });
    const ada = world.browser();
    const { body } = await ada.post("magic-link/redeem", { token: (await world.magicLink()).token });
    expect([await stranger.isSignedIn(), await world.rows("passkeys")]).toEqual([false, []]);
    expect((await (await world.withCode(ada, body.challenge))()).status).toBe(200);
  });
});

function secretOn({ text }) {
  return /<code>(.*?)</.exec(text)[1].replaceAll(" ", "");
}

describe("on the pages", () => {
  test("a new person from a provider is led through the set-up, to their codes and on to next", async () => {
    const world = await strictWorld(withGitLab);
    const grace = world.browser();
    const choice = await land(grace, await world.through(grace, "gitlab", GRACE, "?next=/orders&remember=1"));
    expect([new URL(choice.url).pathname, grace.token()]).toEqual(["/mfa/setup", undefined]);
    const url = /href="([^"]*mfa\/setup\/totp[^"]*)"/.exec(choice.text)[1].replaceAll("&amp;", "&");
    const [scan, reloaded] = [await grace.visit(url), await grace.visit(url)];
    const code = await totpCode(secretOn(reloaded), world.time.ms);
    const answer = await sendForm(grace, scan, "/mfa/setup/totp", { code });
    expect(answer.cookies.find((cookie) => cookie.includes("_session="))).toContain("Max-Age");
    expect((await land(grace, answer)).text).toContain(`href="${PUBLIC_URL}/orders">I have saved them`);
    expect((await land(grace, await grace.visit(url))).url).toBe(`${PUBLIC_URL}/orders`);
    expect(world.mail.map(({ subject }) => subject)).not.toContain("New sign-in to your Edgeseal account");
  });

  test("an invited person who picks a provider connects it after the set-up", async () => {
    const world = await strictWorld(withGitLab);
    const ada = world.browser();
    const page = await land(ada, await ada.visit(`/accept-invitation?token=${await invitation(world)}`));
    const choice = await land(ada, await sendForm(ada, page, "/accept-invitation", { way: "gitlab" }));
    const offer = JSON.parse(/data-offer="(.*?)"/.exec(choice.text)[1].replaceAll("&quot;", '"'));
    const credential = JSON.stringify((await (await authenticator()).create(offer)).credential);
    const connect = await land(ada, await sendForm(ada, choice, "/mfa/setup", { credential }));
    await ada.visit(await world.agree(where(await sendForm(ada, connect, "/sign-in/gitlab/connect"))));
    expect((await ada.get("factors")).body).toMatchObject({ passkeys: 1, identities: 1 });
  });

  test("a password leads to the passkey, and a set-up that took too long leads back to sign in", async () => {
    const world = await strictWorld();
    await world.enrolled(world.withPasskey);
    await world.addAccount({ email: BOB });
    const browser = world.browser();
    const signIn = async (email) => where(await submit(browser, "/sign-in", { email, password: PASSWORD }));
    expect([await signIn(ADA), await signIn(BOB)]).toEqual([`${PUBLIC_URL}/mfa/passkey`, `${PUBLIC_URL}/mfa/setup`]);
    world.advance(900);
    const { status, text } = await browser.visit("/mfa/setup");
    expect([status, text]).toEqual([400, expect.stringMatching(/That took too long.*Back to sign in/)]);
  });
});

test("the client accepts an invitation and sets up either factor, for a bearer session", async () => {
  const world = await strictWorld();
  const key = await authenticator();
  const create = async (options) => (await key.create({ options })).credential;
  const app = appIn(world, { authenticator: { create } });
  const { code, challenge } = await failure(app.acceptInvitation({ token: await invitation(world) }));
  expect([code, await app.getToken()]).toEqual(["mfa_setup_required", null]);
  await app.signInWithNewPasskey({ challenge, name: "Phone" });
  expect(await app.exportData()).toMatchObject({ account: { email: ADA }, passkeys: [{ name: "Phone" }] });

  await world.addAccount({ email: BOB });
  const asked = { challenge: (await failure(app.signIn({ email: BOB, password: PASSWORD }))).challenge };
  const { secret } = await app.setUpSecondFactor(asked);
  const { recoveryCodes } = await app.enableSecondFactor({ ...asked, code: await totpCode(secret, world.time.ms) });
  expect([recoveryCodes.length, (await app.getAccount()).email]).toEqual([10, BOB]);
});

test("a wrong value of the setting is named, and lets no session of one factor through", async () => {
  const world = await accountWorld();
  const ada = await world.signedIn();
  const isolate = world.at("home", { REQUIRE_SECOND_FACTOR: "yes" });
  const named = { status: 500, body: { detail: expect.stringContaining("REQUIRE_SECOND_FACTOR") } };
  expect([await isolate.send("/health"), await ada.copy(isolate).get("session")]).toMatchObject([named, named]);
});

test("a script at an allowed origin can neither read nor finish a first set-up on our pages", async () => {
  const headers = { Origin: "https://app.example.com" };
  const world = await accountWorld({ ...ON, ALLOWED_ORIGINS: headers.Origin });
  await world.addAccount();
  const ada = world.browser();
  await submit(ada, "/sign-in", { email: ADA, password: PASSWORD });
  const secret = /<code>([A-Z2-7 ]+)</.exec((await ada.visit("/mfa/setup/totp")).text)[1].replaceAll(" ", "");
  const code = await totpCode(secret, world.time.ms);
  for (const path of ["/mfa/setup", "/mfa/setup/totp"]) {
    expect((await ada.visit(path, { headers })).status, path).toBe(403);
    expect((await submit(ada, path, { code }, headers)).status, path).toBe(403);
  }
  expect(await world.rows("totp")).toEqual([]);
  expect((await submit(ada, "/mfa/setup/totp", { code })).status).toBe(303);
});
