/** The named methods, as a native app calls them. test/browser/client has them with cookies. */
import { describe, expect, test } from "vitest";
import { FlowError } from "../../src/client/index.ts";
import { ADA, accountWorld, BOB } from "../support/accounts.ts";
import { authenticator, totpCode } from "../support/factors.ts";
import { GRACE, providerWorld, where } from "../support/providers/world.ts";
import { NEW_PASSWORD, PASSWORD } from "../support/world.ts";
import { appIn, clientIn, failure } from "./apps.ts";

const CREDENTIALS = { email: ADA, password: PASSWORD };

test("an account's life, from sign-up to deletion", async () => {
  const world = await accountWorld();
  const app = appIn(world);
  await app.signUp(CREDENTIALS);
  await app.verifyEmail({ token: world.mailedToken(), password: PASSWORD });
  await app.updateAccount({ name: "Ada" });
  await app.changeEmail({ email: BOB, password: PASSWORD });
  await app.confirmEmail({ token: world.mailedToken() });
  expect(await app.getAccount()).toMatchObject({ email: BOB, name: "Ada" });

  await app.forgotPassword({ email: BOB });
  await app.resetPassword({ token: world.mailedToken(), password: NEW_PASSWORD });
  expect(await app.getAccount()).toBeNull();
  await app.signIn({ email: BOB, password: NEW_PASSWORD });
  await app.changePassword({ currentPassword: NEW_PASSWORD, password: PASSWORD });
  await app.endOtherDevices();
  expect((await app.listActivity()).events.length).toBeGreaterThan(3);
  await app.deleteAccount({ password: PASSWORD });
  expect([await app.getToken(), await world.stored(BOB)]).toEqual([null, undefined]);
});

test("a mailed link, then a second factor", async () => {
  const world = await accountWorld({ MAGIC_LINKS: "true" });
  await world.addAccount();
  const app = appIn(world);
  await app.requestMagicLink({ email: ADA });
  await app.signInWithMagicLink({ token: world.mailedToken() });
  const { setup, secret } = await app.setUpTotp({ password: PASSWORD });
  const { recoveryCodes } = await app.enableTotp({ setup, code: await totpCode(secret, world.time.ms) });
  const { devices } = await app.listDevices();
  await app.endDevice({ id: devices.find(({ current }) => current).id });
  expect(await app.getSession()).toBeNull();

  const { challenge } = await failure(app.signIn(CREDENTIALS));
  await app.verifySecondFactor({ challenge, code: recoveryCodes[0] });
  await app.replaceRecoveryCodes();
  expect(await app.getFactors()).toMatchObject({ totp: true, recoveryCodesLeft: 10 });
  await app.disableTotp();
  await app.removePassword({ password: PASSWORD });
  expect(await app.getFactors()).toMatchObject({ totp: false, password: false });
});

test("passkeys, through the app's own authenticator", async () => {
  const [world, key] = [await accountWorld(), await authenticator()];
  await world.addAccount();
  const native = (ceremony) => async (options) => (await key[ceremony]({ options })).credential;
  const app = appIn(world, { authenticator: { create: native("create"), get: native("get") } });
  await app.signIn(CREDENTIALS);
  const { passkey } = await app.addPasskey({ name: "Phone" });
  await app.signOut();
  await app.signInWithPasskey();
  expect((await app.getSession()).methods).toContain("passkey");
  await app.renamePasskey({ id: passkey.id, name: "Old phone" });
  expect((await app.listPasskeys()).passkeys).toMatchObject([{ name: "Old phone" }]);
  await app.removePasskey({ id: passkey.id });
  await app.addPasskey();
  await app.removePasskeyByLink({ token: world.mailedToken() });
  expect([await app.getAccount(), await world.rows("passkeys")]).toEqual([null, []]);
});

describe("a provider", () => {
  const next = "com.example.app:/signed-in";

  async function scene() {
    const world = await providerWorld({ APP_REDIRECT_URIS: next });
    const app = appIn(world);
    /** Runs a method that opens the system's browser. Returns the URL that the app is then opened with. */
    async function visit(method, person = GRACE) {
      const browser = world.browser();
      let answer = null;
      async function open(url) {
        answer = await browser.visit(await world.agree(where(await browser.visit(url)), person));
      }
      await app[method]("github", { next, open });
      return where(answer);
    }
    return { world, app, visit };
  }

  test("signs in an app that was closed meanwhile, even if it handles the URL twice at once", async () => {
    const { world, app, visit } = await scene();
    expect((await app.getProviders()).providers.map(({ id }) => id)).toContain("github");
    const url = await visit("signInWith");
    const reopened = appIn(world, { storage: app.storage });
    await Promise.all([reopened.finishProviderFlow(url), reopened.finishProviderFlow(url)]);
    expect((await reopened.getAccount()).email).toBe(GRACE.email);
    expect(await failure(reopened.finishProviderFlow(url))).toMatchObject({ code: "unknown_flow" });
  });

  test("is connected and disconnected", async () => {
    const { world, app, visit } = await scene();
    await world.addAccount();
    await app.signIn(CREDENTIALS);
    const { identity } = await app.finishProviderFlow(await visit("connectIdentity"));
    expect((await app.listIdentities()).identities).toMatchObject([{ provider: "github" }]);
    await app.disconnectIdentity({ id: identity.id });
    await app.finishProviderFlow(await visit("connectIdentity"));
    await app.removeIdentityByLink({ token: world.mailedToken() });
    expect(await world.rows("identities")).toEqual([]);
  });

  test("a URL from another flow or with an error is refused, and the real one still works", async () => {
    const { app, visit } = await scene();
    const [older, newer] = [await visit("signInWith"), await visit("signInWith")];
    expect(await failure(app.finishProviderFlow(older))).toBeInstanceOf(FlowError);
    const denied = await failure(app.finishProviderFlow(newer.replace(/code=[^&]+/, "error=provider_denied")));
    expect(denied).toMatchObject({ code: "provider_failed", reason: "provider_denied" });
    expect(app.wire.sent).toEqual([]);
    expect((await app.finishProviderFlow(`${newer}#_=_`)).account.email).toBe(GRACE.email);
  });

  test("version 1 of the stored flow and device opens", async () => {
    const app = appIn(await accountWorld());
    const put = (name, text) => app.storage.items.set(`edgeseal.${name}.https___auth.example.com`, text);
    put("flow", '{"version":1,"codeVerifier":"v1","state":"s1","connects":false}');
    put("device", '{"version":1,"token":"d1"}');
    await failure(app.finishProviderFlow(`${next}?code=c1&state=s1`));
    expect(JSON.parse(app.wire.sent[0].body)).toEqual({ code: "c1", codeVerifier: "v1", deviceToken: "d1" });
  });

  test("what is missing is named", async () => {
    const world = await accountWorld();
    await expect(appIn(world).signInWith("github")).rejects.toThrow("APP_REDIRECT_URIS");
    await expect(clientIn(world).signInWith("github", { next })).rejects.toThrow("pass `next` and `open`");
    await expect(clientIn(world).signInWith("../account")).rejects.toThrow("a provider's id");
  });
});
