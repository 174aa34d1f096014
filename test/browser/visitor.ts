/** People in Chromium. Every page that they land on is checked with axe, and the console has to stay clean. */
import { execFileSync } from "node:child_process";
import { createHmac } from "node:crypto";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";

export const PASSWORD = "plum tractor window salad";
export const NEW_PASSWORD = "violet anchor biscuit moon";
export const WITH_AND_WITHOUT_SCRIPT = [
  ["with JavaScript", { javaScriptEnabled: true }],
  ["without JavaScript", { javaScriptEnabled: false }],
];

const OFFLINE_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--no-proxy-server",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** RFC 6238, apart from the code under test. */
export function totpCode(base32, stepsAhead = 0) {
  const bits = [...base32.replaceAll(" ", "")].map((c) =>
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(c).toString(2).padStart(5, "0"),
  );
  const key = Buffer.from(
    bits
      .join("")
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  );
  const counter = Buffer.alloc(8);
  counter.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + stepsAhead));
  const mac = createHmac("sha1", key).update(counter).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

export const codeIn = ({ text }) => /: (\d{8})$/m.exec(text)[1];

/** All that axe's verdict depends on, apart from the words. It runs in the page. */
function outline() {
  const parts = [...document.querySelectorAll("body *")].map(
    (one) => `${one.tagName}${one.getAttributeNames()}${one.classList}`,
  );
  return [location.pathname, innerWidth, matchMedia("(prefers-color-scheme: dark)").matches, parts].join();
}

/** A timeout names only the control that was missing, and not the page that came in its place. */
async function printPage(page) {
  const text = await page.innerText("body", { timeout: 2000 }).catch(String);
  console.error(`The test ended at ${page.url()}, which says:\n${text.slice(0, 1000)}`);
}

/** Returns a function that opens a fresh browser profile. Paths are below `site.url`. */
export function useVisitors(site, flags = () => []) {
  const [contexts, complaints, audited] = [[], [], new Set()];
  let browser = null;

  beforeAll(async () => {
    const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
    browser = await chromium.launch({ executablePath, args: [...OFFLINE_FLAGS, ...flags()] });
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === "fail") await Promise.all(contexts.flatMap((context) => context.pages()).map(printPage));
    await Promise.all(contexts.splice(0).map((context) => context.close()));
    expect(complaints.splice(0)).toEqual([]);
  });
  afterAll(() => browser?.close());

  async function openTab(context, hasScript) {
    const page = await context.newPage();
    page.setDefaultTimeout(30_000);
    const requests = [];
    page.on("request", (request) => requests.push(request));
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("console", (message) => {
      // Chromium reports the status of an error page, or of a form that is shown again. That status is meant.
      const isOwnStatus =
        /status of [45]\d\d/.test(message.text()) &&
        requests.some((one) => one.isNavigationRequest() && message.location().url.startsWith(one.url()));
      if (["error", "warning"].includes(message.type()) && !isOwnStatus) complaints.push(message.text());
    });

    async function audit() {
      await page.waitForLoadState();
      if (!hasScript || site.isOthers?.(page.url())) return;
      expect(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url()).toBe(true);
      const shape = await page.evaluate(outline);
      if (audited.has(shape)) return;
      audited.add(shape);
      await page.evaluate(`void (window.axe ?? eval(${JSON.stringify(axe.source)}))`);
      const { violations } = await page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] })");
      expect(violations.map(({ id, nodes }) => `${page.url()} ${id} ${nodes[0].html}`)).toEqual([]);
    }

    async function open(to) {
      const response = await page.goto(to.startsWith("/") ? site.url + to : to);
      await audit();
      return response;
    }

    const control = (name) =>
      page
        .getByRole("button", { name, exact: true })
        .or(page.getByRole("link", { name, exact: true }))
        .first();

    /** Fills in fields by label, then presses a button or follows a link. */
    async function press(name, fields = {}) {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
      await Promise.all([page.waitForEvent("load"), control(name).click()]);
      await audit();
    }

    async function signIn(email, password = PASSWORD) {
      await open("/sign-in");
      await press("Sign in", { Email: email, Password: password });
    }

    /** Another tab of the same browser. */
    async function newTab(to) {
      const tab = await openTab(context, hasScript);
      await tab.open(to);
      return tab;
    }

    /** From the Security section to the recovery codes. */
    async function turnOnTotp() {
      await press("Set up");
      await press("Continue", { "Current password": PASSWORD });
      const secret = await page.locator(".secret code").innerText();
      await press("Turn on", { Code: totpCode(secret) });
      return { secret, codes: await page.locator(".codes li").allInnerTexts() };
    }

    /** A virtual one, which answers every request by itself. */
    async function addAuthenticator() {
      const cdp = await context.newCDPSession(page);
      await cdp.send("WebAuthn.enable");
      const { authenticatorId } = await cdp.send("WebAuthn.addVirtualAuthenticator", {
        options: {
          protocol: "ctap2",
          transport: "internal",
          hasResidentKey: true,
          hasUserVerification: true,
          isUserVerified: true,
        },
      });
      return (method, given) => cdp.send(`WebAuthn.${method}`, { authenticatorId, ...given });
    }

    return {
      page,
      context,
      requests,
      hasScript,
      open,
      control,
      press,
      signIn,
      newTab,
      turnOnTotp,
      addAuthenticator,
      audit,
      heading: () => page.locator("h1").innerText(),
      text: () => page.locator("main").innerText(),
    };
  }

  return async ({ javaScriptEnabled = true, ...options } = {}) => {
    const context = await browser.newContext({ javaScriptEnabled, ...options });
    contexts.push(context);
    return openTab(context, javaScriptEnabled);
  };
}
