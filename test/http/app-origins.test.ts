/** Installed apps and extensions may call Edgeseal, and nobody is ever sent to one. */
import { env } from "cloudflare:workers";
import { beforeAll, expect, test } from "vitest";
import { issueUploadTicket } from "../../src/index.ts";
import { ADA, accountWorld } from "../support/accounts.ts";
import { assertion, authenticator, registration } from "../support/factors.ts";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { PASSWORD, PUBLIC_URL } from "../support/world.ts";

const WEBSITE = "https://app.example.com";
const APPS = [
  "capacitor://localhost",
  "ionic://localhost",
  "tauri://localhost",
  `chrome-extension://${"abcdefghijklmnop".repeat(2)}`,
  "moz-extension://0b0e7c3a-52a4-4c4b-8d0e-6f1d2a3b4c5d",
  "safari-web-extension://7d1c9f20-3b6e-4a85-9c47-e0a1b2c3d4e5",
];
/** Android gives the SHA-256 of the app's signing certificate, in base64url with no padding. */
const androidOrigin = (byte) =>
  `android:apk-key-hash:${new Uint8Array(32).fill(byte).toBase64({ alphabet: "base64url", omitPadding: true })}`;
const ANDROID = androidOrigin(251);
const appWorld = (vars) => accountWorld({ ALLOWED_ORIGINS: [WEBSITE, ...APPS, ANDROID], ...vars });

beforeAll(rememberPbkdf2);

test.each(APPS)("%s can sign in, and another app of its kind cannot", async (origin) => {
  const world = await appWorld({ ALLOWED_ORIGINS: `${origin}/` });
  await world.addAccount();
  async function from(Origin) {
    const app = world.browser({ Origin, "Sec-Fetch-Site": "cross-site" });
    const answers = [
      await app.visit("/v1/auth/sign-in", { method: "OPTIONS" }),
      await app.signIn(ADA, PASSWORD, { transport: "bearer" }),
    ];
    return answers.flatMap(({ status, headers }) => [status, headers.get("Access-Control-Allow-Origin")]);
  }
  expect(await from(origin)).toEqual([204, origin, 200, origin]);
  for (const other of [`${origin}x`, "null"]) expect(await from(other)).toEqual([204, null, 403, null]);
});

test.each([...APPS, ANDROID])("%s is no destination", async (origin) => {
  const world = await appWorld();
  const ada = await world.signedIn();
  for (const next of [origin, `${origin}/home`]) {
    const page = await ada.visit(`/sign-in?next=${encodeURIComponent(next)}`);
    expect(page.headers.get("Location")).toBe(`${PUBLIC_URL}/account`);
    expect((await ada.post("forgot-password", { email: ADA, next })).body.errors).toHaveProperty("next");
  }
  const ticket = issueUploadTicket(world.at("home", { FILES: env.FILES }).services, {
    folder: "a",
    types: ["png"],
    returnTo: `${origin}/`,
  });
  await expect(ticket).rejects.toThrow(/^returnTo: /);
  const linked = world.browser({}, world.at("home", { LINK_PAGES: `reset-password=${origin}/reset` }));
  expect((await linked.post("forgot-password", { email: ADA })).body.detail).toMatch(/^LINK_PAGES /);
});

test.each([ANDROID, APPS[3]])("a passkey works from %s, and not from an app that is not listed", async (origin) => {
  const world = await appWorld();
  const [ada, key, app] = [await world.signedIn(), await authenticator(), world.browser()];
  const unlisted = { origin: androidOrigin(1) };
  expect((await ada.post("passkeys", await registration(ada, key, unlisted))).status).toBe(422);
  expect((await ada.post("passkeys", await registration(ada, key, { origin }))).status).toBe(201);
  expect((await app.post("passkeys/sign-in", await assertion(app, key, unlisted))).status).toBe(401);
  expect((await app.post("passkeys/sign-in", await assertion(app, key, { origin }))).status).toBe(200);
});

test("only websites are related origins, and only their hosts can name the passkeys", async () => {
  const world = await appWorld();
  expect((await world.send("/sign-in")).status).toBe(200);
  expect((await world.send("/.well-known/webauthn")).body.origins).toEqual([PUBLIC_URL, WEBSITE]);
  const { body } = await world.at("home", { PASSKEY_RP_ID: "localhost" }).send("/health");
  expect(body.detail).toMatch(/^PASSKEY_RP_ID /);
});
