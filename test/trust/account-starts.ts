/** Requests that succeed, for the routes and pages of accounts. Each sends the cookies of its `browser`. */
import { ADA, BOB } from "../support/accounts.ts";
import { addPasskey, addTotp, assertion, authenticator, registration, totpCode } from "../support/factors.ts";
import { submit } from "../support/forms.ts";
import { NEW_PASSWORD, PASSWORD } from "../support/world.ts";
import { AUDIENCE } from "./scene.ts";

const password = PASSWORD;

/** `build` gets a signed-in browser, and the request is that browser's unless it names another. */
const owner = (build) => async (scene) => {
  const browser = await scene.signedIn();
  return { browser, ...(await build(browser, scene)) };
};
const ownerSends = (body) => owner(() => ({ body }));
const guest = (build) => async (scene) => {
  await scene.addAccount();
  return { body: await build(scene) };
};

async function verifyEmail(scene) {
  const browser = scene.browser();
  await browser.post("sign-up", { email: ADA, password });
  return { browser, body: { token: scene.mailedToken(), password } };
}

async function challenged(ada, scene) {
  const { code } = await addTotp(scene, ada);
  const browser = scene.browser();
  return { browser, body: { challenge: (await browser.signIn()).body.challenge, code: await code() } };
}

async function passkeySignIn(ada, scene) {
  const browser = scene.browser();
  return { browser, body: await assertion(browser, await addPasskey(ada)) };
}

const withNext = (start) => async (scene) => {
  const request = await start(scene);
  return { ...request, body: { ...request.body, next: "/welcome" } };
};

const signUp = () => ({ body: { email: BOB, password, name: "Bob" } });
const signIn = guest(() => ({ email: ADA, password }));
const askForMail = guest(() => ({ email: ADA }));
const resetPassword = guest(async (scene) => ({ token: await scene.resetLink(), password: NEW_PASSWORD }));
const magicCode = guest(async (scene) => ({ ...(await scene.magicLink()), token: undefined }));
const changePassword = ownerSends({ currentPassword: password, password: NEW_PASSWORD });
const changeEmail = ownerSends({ email: BOB, password });
const confirmEmail = owner(async (ada, scene) => {
  await ada.post("change-email", { email: BOB, password });
  return { body: { token: /\?token=(\S+)/.exec(scene.mail.findLast(({ to }) => to === BOB).text)[1] } };
});
const enableTotp = owner(async (ada, scene) => {
  const { setup, secret } = (await ada.post("totp/setup", { password })).body;
  return { body: { setup, code: await totpCode(secret, scene.time.ms) } };
});
const afterSecondFactor = owner(async (ada, scene) => {
  const { browser, body } = await challenged(ada, scene);
  await browser.post("mfa", body);
  return { browser };
});
const newPasskey = owner(async (ada) => ({ body: { ...(await registration(ada, await authenticator())), name: "a" } }));
const removalLink = owner(async (ada, scene) => {
  await addPasskey(ada);
  return { browser: scene.browser(), body: { token: scene.mailedToken() } };
});
const onPasskey = (body) => owner(async (ada) => ({ params: { id: (await addPasskey(ada)).id }, body }));
const otherDevice = (part) =>
  owner(async (ada, scene) => {
    await scene.browser().signIn();
    return { [part]: { id: (await ada.get("devices")).body.devices.find(({ current }) => !current).id } };
  });

async function invited(scene) {
  await scene.call("/v1/admin/invitations", { email: ADA });
  return { body: { token: scene.mailedToken(), password, name: "Ada" } };
}

/** `build` makes the body from what a required set-up offers. A page has the challenge in its cookie. */
const settingUp = (build, isPage) => async (scene) => {
  await scene.addAccount();
  const browser = scene.browser({}, scene.at("home", { REQUIRE_SECOND_FACTOR: "true" }));
  const { challenge } = (await browser.signIn()).body;
  const body = await build((await browser.post("mfa/setup", { challenge })).body, scene);
  if (!isPage) return { body: { ...body, challenge } };
  browser.jar.set("__Host-edgeseal_mfa_setup", challenge);
  return { browser, body };
};
const firstCode = async ({ secret }, scene) => ({ code: await totpCode(secret, scene.time.ms) });
const firstPasskey = async (offer) => ({ credential: (await (await authenticator()).create(offer)).credential });

async function replaceTotp(scene) {
  const { browser } = await afterSecondFactor(scene);
  const offer = (await browser.post("totp/setup", { replace: true })).body;
  return { browser, body: { setup: offer.setup, ...(await firstCode(offer, scene)) } };
}

/** On the page that a form for a mail leads to. */
async function afterSending(browser, path, fields) {
  const { searchParams } = new URL((await submit(browser, path, fields)).headers.get("Location"));
  return { browser, formPath: path, query: { sent: searchParams.get("sent") } };
}

export const ACCOUNT_STARTS = {
  "POST /v1/auth/sign-up": withNext(signUp),
  "POST /v1/auth/verify-email": verifyEmail,
  "POST /v1/auth/accept-invitation": invited,
  "POST /v1/auth/mfa/setup": settingUp(() => ({})),
  "POST /v1/auth/mfa/enable": settingUp(firstCode),
  "POST /v1/auth/sign-in": signIn,
  "POST /v1/auth/forgot-password": withNext(askForMail),
  "POST /v1/auth/reset-password": resetPassword,
  "POST /v1/auth/magic-link/request": withNext(askForMail),
  "POST /v1/auth/magic-link/redeem": magicCode,
  "POST /v1/auth/renew": owner((ada) => ({ browser: undefined, headers: { Authorization: `Bearer ${ada.token()}` } })),
  "POST /v1/auth/access-token": ownerSends({ audience: AUDIENCE }),
  "DELETE /v1/auth/account": ownerSends({ password }),
  "POST /v1/auth/change-password": changePassword,
  "POST /v1/auth/remove-password": ownerSends({ password }),
  "POST /v1/auth/change-email": withNext(changeEmail),
  "POST /v1/auth/confirm-email": confirmEmail,
  "POST /v1/auth/mfa": owner(challenged),
  "POST /v1/auth/totp/setup": ownerSends({ password }),
  "POST /v1/auth/totp/enable": enableTotp,
  "POST /v1/auth/totp/disable": afterSecondFactor,
  "POST /v1/auth/recovery-codes": afterSecondFactor,
  "POST /v1/auth/passkeys/sign-in": owner(passkeySignIn),
  "POST /v1/auth/passkeys": newPasskey,
  "PATCH /v1/auth/passkeys/{id}": onPasskey({ name: "Laptop" }),
  "DELETE /v1/auth/passkeys/{id}": onPasskey(),
  "POST /v1/auth/remove-passkey": removalLink,
  "DELETE /v1/auth/devices/{id}": otherDevice("params"),
};

/** By path, for both GET and POST. A page that is not here is visited by an owner, and posted with no fields. */
export const ACCOUNT_PAGE_STARTS = {
  "/sign-up": signUp,
  "/verify-email": verifyEmail,
  "/accept-invitation": invited,
  "/mfa/setup": settingUp(firstPasskey, true),
  "/mfa/setup/totp": settingUp(firstCode, true),
  "/account/totp/replace": replaceTotp,
  "/sign-in": signIn,
  "/sign-in/passkey": owner(passkeySignIn),
  "/mfa": owner(async (ada, scene) => {
    const { browser, body } = await challenged(ada, scene);
    browser.jar.set("__Host-edgeseal_mfa", body.challenge);
    return { browser, body: { code: body.code } };
  }),
  "/forgot-password": askForMail,
  "/reset-password": resetPassword,
  "/email-sign-in": askForMail,
  "/email-sign-up": () => ({ body: { email: BOB } }),
  "/email-sign-in/code": async (scene) => ({
    ...(await magicCode(scene)),
    ...(await afterSending(scene.browser(), "/email-sign-in", { email: ADA })),
  }),
  "/sign-up/sent": (scene) => afterSending(scene.browser(), "/sign-up", { email: BOB, password }),
  "/forgot-password/sent": (scene) => afterSending(scene.browser(), "/forgot-password", { email: ADA }),
  "/account/email/sent": owner((ada) => afterSending(ada, "/account/email", { email: BOB, password })),
  "/magic-link": guest(async (scene) => ({ token: (await scene.magicLink()).token })),
  "/confirm-email": confirmEmail,
  "/remove-passkey": removalLink,
  "/sign-out": ownerSends({ everywhere: "1" }),
  "/account": ownerSends({ name: "Ada" }),
  "/account/password": changePassword,
  "/account/password/remove": ownerSends({ password }),
  "/account/email": changeEmail,
  "/account/delete": ownerSends({ password }),
  "/account/devices/end": otherDevice("body"),
  "/account/totp": ownerSends({ password }),
  "/account/totp/enable": enableTotp,
  "/account/totp/disable": afterSecondFactor,
  "/account/recovery-codes": afterSecondFactor,
  "/account/passkeys": newPasskey,
  "/account/passkeys/{id}": onPasskey({ name: "Laptop", remove: "" }),
};
