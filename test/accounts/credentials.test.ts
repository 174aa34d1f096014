/** Which passwords and codes an account can have. */
import { env } from "cloudflare:workers";
import { expect, onTestFinished, test, vi } from "vitest";
import { draftRecoveryCodes } from "../../src/accounts/factors/recovery-codes.ts";
import { ADA, accountWorld } from "../support/accounts.ts";
import { IS_D1 } from "../support/database.ts";
import { createWorld, PASSWORD } from "../support/world.ts";

const WAYS = {
  "sign-up": (_, ada, password) => ada.post("sign-up", { email: ADA, password }),
  "a change": (_, ada, password) => ada.post("change-password", { currentPassword: PASSWORD, password }),
  "a reset": async (world, ada, password) => ada.post("reset-password", { token: await world.resetLink(), password }),
  "an administrator": (world, ada, password) =>
    world.call(`/v1/admin/accounts/${ada.account.id}`, { password }, { method: "PATCH" }),
};

test.each(Object.entries(WAYS))("%s is held to the password policy", async (_, choose) => {
  const world = await accountWorld({ APP_NAME: "Lantern Works" });
  const ada = await world.signedIn();
  for (const [password, reason] of [
    ["fourteen chars", "too_short"],
    ["1qaz2wsx3edc4rfv", "common"],
    [`${PASSWORD} ${ADA}`, "contextual"],
    ["LanternWorks-2030", "contextual"],
  ]) {
    expect((await choose(world, ada, password)).body).toMatchObject({ status: 422, reason });
  }
  const long = `${PASSWORD} and then enough more words to go well past sixty-four letters`;
  expect((await choose(world, ada, long)).status).toBeLessThan(300);
});

test("a password does not expire", async () => {
  const world = await accountWorld();
  const ada = await world.signedIn();
  world.advance(10 * 365 * 86_400);
  await world.cron();
  expect([(await ada.signIn()).status, (await ada.get("account")).status]).toEqual([200, 200]);
});

test.runIf(IS_D1)("no migration makes an account", () => {
  const queries = env.MIGRATIONS.flatMap((migration) => migration.queries).join("\n");
  expect(queries).toContain("CREATE TABLE edgeseal_accounts");
  expect(queries).not.toMatch(/\bINTO\s+edgeseal_accounts/i);
});

test("signing up and recovery ask for no hint and no secret question", async () => {
  const { paths } = (await createWorld().send("/openapi.json")).body;
  const fields = ["sign-up", "forgot-password", "reset-password"].flatMap((route) =>
    Object.keys(paths[`/v1/auth/${route}`].post.requestBody.content["application/json"].schema.properties),
  );
  expect(new Set(fields)).toEqual(
    new Set(["email", "password", "name", "next", "token", "turnstileToken", "removePasskeys", "removeIdentities"]),
  );
});

test("a TOTP secret's 160 bits, a recovery code's 120 and a mailed code's 8 digits come from Web Crypto", async () => {
  const world = await accountWorld();
  const ada = await world.signedIn();
  const random = vi.spyOn(crypto, "getRandomValues").mockImplementation((array) => array.fill(0));
  onTestFinished(() => random.mockRestore());
  expect((await ada.post("totp/setup", { password: PASSWORD })).body.secret).toBe("A".repeat(32));

  // A draw of 63 picks the last of 32 symbols, and the fourth of ten.
  random.mockImplementation((array) => array.fill(63));
  expect((await draftRecoveryCodes(ada.account)).codes[0]).toBe("zzzzzz-zzzzzz-zzzzzz-zzzzzz");
  expect((await world.magicLink()).code).toBe("33333333");
});
