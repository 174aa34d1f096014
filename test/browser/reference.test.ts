import { expect, test } from "vitest";
import { run } from "../support/command-line.ts";
import { useSite } from "./site.ts";
import { WITH_AND_WITHOUT_SCRIPT } from "./visitor.ts";

const SERVICE_TOKEN = "a-service-token-for-the-reference-only";
const site = useSite({ path: "/auth", vars: { SERVICE_TOKENS: SERVICE_TOKEN } });

test.each(WITH_AND_WITHOUT_SCRIPT)("%s, the filter and the sidebar lead to a route", async (_, options) => {
  const { open, page, press, hasScript } = await site.visitor(options);
  await open("/reference?q=health");
  const names = () => page.locator("h3:visible").allInnerTexts();
  expect(await names()).toEqual(["GET /health"]);

  if (hasScript) await page.getByLabel("Filter").fill("PASSWORDS  check");
  else await press("Find", { Filter: "PASSWORDS  check" });
  expect(await names()).toContain("POST /v1/passwords/check");
  expect(await page.locator("h2:visible").allInnerTexts()).toEqual(["Passwords"]);
  expect(await page.getByRole("status").innerText()).toBe(`Routes shown: ${(await names()).length}`);

  await page.getByRole("navigation").getByRole("link", { name: "/passwords/check" }).click();
  await expect
    .poll(() => page.locator("details[open]").innerText())
    .toMatch(/curl -X POST.*string \| \(string \| null\)\[\].*422\s+validation_failed/s);
});

test("on a phone in the dark, open routes fit the screen and pass axe", async () => {
  const { open, page, audit } = await site.visitor({ colorScheme: "dark", viewport: { width: 320, height: 640 } });
  await open("/reference?q=account#getAdminAccounts");
  await page.evaluate("for (const fold of document.querySelectorAll('details')) fold.open = true");
  await audit();
  expect(await page.locator("#getAdminAccounts pre").isVisible()).toBe(true);
});

test("the examples run in a shell as they are shown", async () => {
  const { open, page } = await site.visitor({ javaScriptEnabled: false });
  await open("/reference");
  async function example(id, env) {
    const command = await page.locator(`#${id} pre`).textContent();
    return JSON.parse((await run("sh", ["-c", command], { env: { SERVICE_TOKEN, ...env } })).stdout);
  }
  const { account } = await example("postAdminAccounts");
  await example("patchAdminAccountsId", { ID: account.id });
  const { token } = await example("postAuthSignIn");
  expect(await example("getAuthAccount", { SESSION_TOKEN: token })).toMatchObject({ account: { id: account.id } });
});
