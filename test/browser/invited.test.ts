/** From an invitation to a downloaded file, on a site that is closed and requires a second factor. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { useSite } from "./site.ts";
import { PASSWORD, totpCode } from "./visitor.ts";

const SERVICE_TOKENS = "the-service-token-of-the-invitation-test-0123456789";
const GITLAB = { GITLAB_CLIENT_ID: "id", GITLAB_CLIENT_SECRET: "secret" };
const site = useSite({ vars: { SIGN_UP: "false", REQUIRE_SECOND_FACTOR: "true", SERVICE_TOKENS, ...GITLAB } });

async function invited(options) {
  const [visitor, email] = [await site.visitor(options), site.newAddress()];
  const body = JSON.stringify({ email, name: "<i>Ada", next: "/account?welcome" });
  const headers = { Authorization: `Bearer ${SERVICE_TOKENS}` };
  expect((await fetch(`${site.url}/v1/admin/invitations`, { method: "POST", headers, body })).status).toBe(201);
  await visitor.open((await site.mail(email)).link);
  return { ...visitor, email };
}

test("a passkey is picked, added and then asked for, and the data is downloaded", async () => {
  const { page, press, open, control, heading, addAuthenticator, email } = await invited();
  await page.addInitScript("PublicKeyCredential.isConditionalMediationAvailable = async () => false");
  await addAuthenticator();
  await press("Use a passkey");
  await press("Use an authenticator app");
  await press("Choose another way");
  await press("Add a passkey");
  expect(page.url()).toBe(`${site.url}/account?welcome`);

  await press("Sign out");
  await press("Email me a link");
  await press("Send the link", { Email: email });
  await open((await site.mail(email)).link);
  await press("Sign in");
  expect(await heading()).toBe("Use your passkey");
  await press("Use a passkey");

  await press("Download");
  const [download] = await Promise.all([page.waitForEvent("download"), control("Download").click()]);
  expect(JSON.parse(readFileSync(await download.path(), "utf8")).account).toMatchObject({ email, name: "<i>Ada" });
});

test("without JavaScript, a password and an authenticator app are set up, and the app is replaced", async () => {
  const phone = { javaScriptEnabled: false, viewport: { width: 375, height: 700 }, colorScheme: "dark" };
  const { page, press, text } = await invited(phone);
  expect(await text()).not.toContain("passkey");
  await press("Accept the invitation", { Password: PASSWORD });
  async function turnOn() {
    await press("Turn on", { Code: totpCode(await page.locator(".secret code").innerText()) });
    expect(await page.locator(".codes li").count()).toBe(10);
    await press("I have saved them");
  }
  await press("Use an authenticator app");
  await turnOn();
  expect(page.url()).toBe(`${site.url}/account?welcome`);
  await press("Security");
  await press("Replace");
  await turnOn();
  expect(await text()).toContain("Authenticator app turned on");
});
