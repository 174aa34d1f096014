/** The two React examples: installed from their lock files, type-checked, built by their own scripts, and then used. */
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startWorker } from "../../../miniflare.config.ts";
import { ROOT, run } from "../../support/command-line.ts";
import { PASSWORD, totpCode, useVisitors } from "../visitor.ts";
import { allowRefusals } from "./tabs.ts";

async function npm(cwd, line) {
  // Vitest's NODE_ENV would make a development build.
  const { code, text } = await run("npm", line.split(" "), { cwd, env: { NODE_ENV: "production" } });
  expect(code, text).toBe(0);
}

function modulesIn(folder, main) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => /\.(js|wasm)$/.test(path) && path !== main);
  return [main, ...paths].map((path) => ({
    type: path.endsWith(".js") ? "ESModule" : "CompiledWasm",
    path: `/${path}`,
    contents: readFileSync(join(folder, path)),
  }));
}

function useExample(name, built, vars = {}) {
  const folder = join(ROOT, "examples", name);
  const site = { url: "" };
  let worker = null;
  beforeAll(async () => {
    await npm(folder, "ci --include=dev --ignore-scripts --prefer-offline --loglevel=error");
    await npm(folder, "run build");
    const config = join(folder, built, "wrangler.json");
    worker = await startWorker({
      config,
      modules: modulesIn(dirname(config), JSON.parse(readFileSync(config, "utf8")).main),
      vars,
      publicUrl: (port) => `http://localhost:${port}/auth`,
      overrides: { handleStructuredLogs() {} },
    });
    site.url = new URL(worker.url).origin;
  });
  afterAll(() => worker?.stop());

  async function followMail({ page }) {
    const mailbox = () => fetch(`${worker.url}/dev/mail`, { headers: { Accept: "application/json" } });
    await page.goto(/http\S+token=\S+/.exec((await (await mailbox()).json()).messages[0].text)[0]);
    await page.locator("form button").first().click();
  }

  test("its lock file names no registry", () => {
    const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
    expect(Object.values(packages).flatMap(({ resolved }) => resolved ?? [])).toEqual(["../.."]);
  });
  return Object.assign(site, { followMail, visitor: useVisitors(site) });
}

async function sees(tab, heading) {
  await tab.page.getByRole("heading", { name: heading, exact: true }).waitFor();
  await tab.audit();
}

/** Presses a button that loads no page. */
async function submit({ page, control }, button, fields = {}) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await control(button).click();
}

const [Email, Password] = ["ada@example.com", PASSWORD];

beforeAll(() => npm(ROOT, "run build"));

describe("the single-page app", () => {
  const site = useExample("react-app", "dist/react_app");

  test("signs up, follows its other tabs, and signs in with a passkey and with a second factor", async () => {
    const tab = allowRefusals(await site.visitor());
    await tab.page.goto(`${site.url}/any/path`);
    await submit(tab, "Create an account");
    await submit(tab, "Sign up", { Email, Password });
    await tab.page.getByText("Check your mail").waitFor();
    await site.followMail(tab);
    await sees(tab, `Hello, ${Email}`);
    await tab.addAuthenticator();
    await submit(tab, "Add a passkey");
    await tab.page.getByText("Passkey added").waitFor();

    const other = allowRefusals(await tab.newTab("/auth/account"));
    await other.page.goto(site.url);
    await submit(other, "Save", { Name: "Ada" });
    await sees(tab, "Hello, Ada");
    await submit(other, "Sign out");
    await sees(tab, "Sign in");
    await tab.page.bringToFront();
    await submit(tab, "Use a passkey");
    await sees(other, "Hello, Ada");

    await other.open("/auth/account");
    await other.press("Save", { Name: "Ada L." });
    await sees(tab, "Hello, Ada L.");
    await other.open("/auth/account/security");
    const { secret } = await other.turnOnTotp();
    await other.open("/auth/sign-out");
    await other.press("Sign out");
    await submit(tab, "Sign in", { Email, Password: "not the password" });
    await tab.page.locator("output", { hasText: "password" }).waitFor();
    await submit(tab, "Sign in", { Password });
    await submit(tab, "Start again");
    await submit(tab, "Sign in", { Email, Password });
    await submit(tab, "Continue", { Code: totpCode(secret, 1) });
    await sees(tab, "Hello, Ada L.");
  });
});

describe("the server-rendered app", () => {
  // A cookie is renewed after a quarter of this.
  const site = useExample("react-router-app", "build/server", { SESSION_IDLE_SECONDS: "40" });

  test("guards its page on the server, hydrates, passes on a renewed cookie, and notices a sign-out", async () => {
    const tab = allowRefusals(await site.visitor());
    await tab.open("/private");
    expect(tab.page.url()).toContain("/auth/sign-in");
    await tab.open("/");
    await tab.press("Sign up");
    await tab.press("Create account", { Email, Password });
    await site.followMail(tab);
    await sees(tab, `Private page of ${Email}`);

    const { request } = tab.context;
    expect(await (await request.get(`${site.url}/private`)).text()).toContain(`Private page of <!-- -->${Email}`);
    const foreign = await request.post(`${site.url}/private`, { headers: { "Sec-Fetch-Site": "same-site" } });
    expect(foreign.status()).toBe(403);
    const renewal = async () => (await request.get(site.url)).headers()["set-cookie"];
    await expect.poll(renewal, { timeout: 30_000, interval: 1000 }).toMatch(/^edgeseal_session=\w/);

    await (await tab.newTab("/auth/sign-out")).press("Sign out");
    await sees(tab, "You are signed out");
    await tab.open("/");
    await sees(tab, "Hello, stranger");
  });
});
