import { expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { ADA, accountWorld, BOB } from "../support/accounts.ts";
import { NEW_PASSWORD, PASSWORD } from "../support/world.ts";
import { appIn, failure, holdAnswer, memoryStorage } from "./apps.ts";

const [HOUR, DAY] = [3600, 86_400];
const SESSION_KEY = "edgeseal.session.https___auth.example.com";
const renewals = (app) => app.wire.sent.filter(({ route }) => route === "renew").length;

async function signedIn(options = {}, vars = {}) {
  const world = await accountWorld(vars);
  await world.addAccount();
  const app = appIn(world, options);
  await app.signIn({ email: ADA, password: PASSWORD });
  return { world, app };
}

test.each([
  ["sync storage", { storage: memoryStorage(false) }],
  ["async storage", { storage: memoryStorage(true) }],
  ["a clock that is a month ahead", { skewMs: 30 * DAY * 1000 }],
  ["a clock that is a month behind", { skewMs: -30 * DAY * 1000 }],
])("an app with %s that is opened every few days stays signed in until the absolute limit", async (_, options) => {
  const { world, app } = await signedIn(options);
  const reopened = () => appIn(world, { ...options, storage: app.storage });
  for (let day = 4; day < 30; day += 4) {
    world.advance(4 * DAY);
    expect((await reopened().getAccount())?.email, `day ${day}`).toBe(ADA);
  }
  world.advance(2 * DAY + 1);
  expect(await reopened().getAccount()).toBeNull();
  expect(app.storage.items.has(SESSION_KEY)).toBe(false);
});

test.each([
  [HOUR, {}],
  [150, { SESSION_IDLE_SECONDS: "600" }],
])("a token is renewed after %i seconds, once for all the calls that wait", async (seconds, vars) => {
  const { world, app } = await signedIn({}, vars);
  const first = await app.getToken();
  world.advance(seconds - 1);
  expect([await app.getToken(), renewals(app)]).toEqual([first, 0]);
  world.advance(1);
  const [next] = await Promise.all([app.getToken(), app.getAccount(), app.listDevices()]);
  expect([next === first, renewals(app)]).toEqual([false, 1]);
  expect(app.wire.sent.at(-1).headers.get("Authorization")).toBe(`Bearer ${next}`);
});

test("an outage signs nobody out, and a sign-out that failed can be tried again", async () => {
  const { world, app } = await signedIn();
  const token = await app.getToken();
  world.advance(DAY);
  world.kv.failReads = true;
  expect(await failure(app.getAccount())).toMatchObject({ status: 503 });
  world.kv.failReads = false;
  app.wire.answer = () => Promise.reject(new TypeError("Offline"));
  await expect(app.signOut()).rejects.toThrow("Offline");
  expect(await app.getToken()).toBe(token);

  app.wire.answer = (_route, real) => real();
  await app.signOut();
  expect([await app.getToken(), await app.getSession({ token })]).toEqual([null, null]);
});

test.each(["renew", "account"])("a late answer from %s does not undo another tab's sign-in", async (route) => {
  const { world, app } = await signedIn();
  await world.addAccount({ email: BOB });
  if (route === "renew") world.advance(HOUR);
  else await app.signOut({}, { token: await app.getToken() });
  const { answered, release } = holdAnswer(app, route);
  const slow = app.getAccount();
  await answered;
  await appIn(world, { storage: app.storage }).signIn({ email: BOB, password: PASSWORD });
  release();
  await slow;
  expect((await app.getAccount()).email).toBe(BOB);
});

test("a session's successor is kept, and an access token or a wrong password changes nothing", async () => {
  const { app } = await signedIn({}, { ACCESS_TOKEN_AUDIENCES: "api" });
  const first = await app.getToken();
  await app.getAccessToken({ audience: "api" });
  await failure(app.changePassword({ currentPassword: "wrong", password: NEW_PASSWORD }));
  expect(await app.getToken()).toBe(first);
  await app.post("/v1/auth/change-password", { currentPassword: PASSWORD, password: NEW_PASSWORD });
  expect([await app.getSession({ token: first }), (await app.getAccount()).email]).toEqual([null, ADA]);
});

test("the device stays known after a sign-out, and no cookie is ever sent", async () => {
  const { world, app } = await signedIn();
  await app.signOut();
  world.mail.length = 0;
  await app.signIn({ email: ADA, password: PASSWORD });
  expect(world.mail).toEqual([]);
  await appIn(world).signIn({ email: ADA, password: PASSWORD });
  expect(world.mail).toHaveLength(1);
  expect(new Set(app.wire.sent.map(({ credentials }) => credentials))).toEqual(new Set(["omit"]));
});

test("storage that cannot be written fails the sign-in with its own error", async () => {
  const storage = { ...memoryStorage(), setItem: () => Promise.reject(new Error("Disk full")) };
  await expect(signedIn({ storage })).rejects.toThrow("Disk full");
});

test("version 1 of the stored session opens, for its own deployment only, and damage is a sign-out", async () => {
  const frozen = '{"version":1,"token":"t1","expiresAt":"2030-01-08T00:00:00.000Z","savedAtMs":1893456000000}';
  const world = await accountWorld();
  const holding = (text) => memoryStorage(false, new Map([[SESSION_KEY, text]]));
  expect(await appIn(world, { storage: holding(frozen) }).getToken()).toBe("t1");
  expect(await appIn(world, { storage: holding(frozen), url: "https://staging.example.com" }).getToken()).toBeNull();
  for (const text of ["", "{", "null", frozen.replace(":1,", ":2,")]) {
    expect(await appIn(world, { storage: holding(text) }).getToken()).toBeNull();
  }
});

test("a token beside storage is refused", () => {
  expect(() => createClient({ url: "/auth", token: "t", storage: memoryStorage() })).toThrow("not both");
});
