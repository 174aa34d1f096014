/** The client in pages on other hosts than the Worker's. */
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { plainPage } from "../https-site.ts";
import { useProviderSite } from "../providers/provider-site.ts";
import { PASSWORD } from "../visitor.ts";
import { allowRefusals, returnTo } from "./tabs.ts";

const [SAME_SITE, OTHER_SITE] = ["https://app.example.com", "https://shop.example.org"];
const site = await useProviderSite({
  ALLOWED_ORIGINS: `${SAME_SITE},${OTHER_SITE}`,
  APP_REDIRECT_URIS: `${OTHER_SITE}/signed-in`,
});
const LIBRARY = buildSync({
  entryPoints: [join(import.meta.dirname, "../../../src/client/index.ts")],
  bundle: true,
  globalName: "library",
  write: false,
}).outputFiles[0].text;

/** A tab of an app whose every page has `client`, and `seen`: each state of the store. */
async function appAt(origin, options = "") {
  site.hosts[new URL(origin).host] = plainPage;
  const tab = allowRefusals(await site.visitor());
  await tab.context.addInitScript(`if (location.origin === "${origin}") {
    ${LIBRARY}
    window.client = library.createClient({ url: "${site.url}", ${options} });
    window.seen = [];
    client.session.subscribe((state) => state.isLoading || seen.push(state.account?.email ?? null));
  }`);
  await tab.open(`${origin}/orders`);
  await expectSeen(tab, [null]);
  return tab;
}

const expectSeen = ({ page }, states) => expect.poll(() => page.evaluate("seen"), { timeout: 20_000 }).toEqual(states);
const signIn = ({ page }, email) =>
  page.evaluate(
    (input) =>
      client.signIn(input).then(
        ({ account }) => account.email,
        ({ code, message }) => ({ code, message }),
      ),
    { email, password: PASSWORD },
  );

async function leaveFor(tab, script) {
  await tab.page.evaluate(`void ${script}`);
  await tab.page.waitForURL((url) => site.isOthers(url));
}

test("from another site the Worker answers 200, the browser drops the cookie, and the client says what to do", async () => {
  const tab = await appAt(OTHER_SITE);
  const answer = tab.page.waitForResponse((one) => one.url().endsWith("/sign-in") && one.request().method() === "POST");
  const { code, message } = await signIn(tab, await site.addAccount());
  expect([(await answer).status(), await tab.context.cookies(), code]).toEqual([200, [], "cookie_blocked"]);
  expect(message).toContain(`the page (${OTHER_SITE}) and Edgeseal (${site.url}) are on different sites`);
  expect(message).toContain("createClient({ url, storage: localStorage })");
  await expectSeen(tab, [null]);
});

test("that advice works: the session lasts through a reload, and a second tab follows it", async () => {
  const [tab, email] = [await appAt(OTHER_SITE, "storage: localStorage"), await site.addAccount()];
  expect(await signIn(tab, email)).toBe(email);
  site.passTime(6 * 24 * 60);
  await tab.page.evaluate(() => client.post("/v1/auth/renew"));
  site.passTime(6 * 24 * 60);
  await tab.page.reload();
  await expectSeen(tab, [email]);
  const other = await tab.newTab(OTHER_SITE);
  await other.page.evaluate(() => client.signOut());
  await expectSeen(tab, [email, null]);
});

test("on the same site the cookie holds, and the store follows a sign-out on the hosted pages", async () => {
  const [tab, email] = [await appAt(SAME_SITE), await site.addAccount()];
  expect(await signIn(tab, email)).toBe(email);
  await (await tab.newTab("/account")).press("Sign out");
  await returnTo(tab);
  await expectSeen(tab, [null, email, null]);
});

test("a mailed link leads back to a path of the app, not of the Worker", async () => {
  const [tab, email] = [await appAt(SAME_SITE), site.newAddress()];
  await tab.page.evaluate((input) => client.signUp(input), { email, password: PASSWORD, next: "/welcome" });
  await tab.open(site.mail(email).link);
  await tab.page.locator("form button").first().click();
  await tab.page.waitForURL(`${SAME_SITE}/welcome`);
  await expectSeen(tab, [email]);
});

test("a provider brings a cookie session back to the page that it left", async () => {
  const tab = await appAt(SAME_SITE);
  await leaveFor(tab, 'client.signInWith("acme", { remember: true })');
  await site.agree(tab, "ada@acme.example");
  expect(tab.page.url()).toBe(`${SAME_SITE}/orders`);
  await expectSeen(tab, ["ada@acme.example"]);
  expect((await tab.context.cookies()).find(({ name }) => name.endsWith("edgeseal_session")).expires).toBeGreaterThan(
    0,
  );
});

test("a provider brings a bearer session back to another site", async () => {
  const tab = await appAt(OTHER_SITE, "storage: localStorage");
  await leaveFor(tab, 'client.signInWith("acme", { next: "/signed-in" })');
  await site.agree(tab, "bob@acme.example");
  await expectSeen(tab, [null]);
  await tab.page.evaluate(() => client.finishProviderFlow(location.href));
  await expectSeen(tab, [null, "bob@acme.example"]);
});
