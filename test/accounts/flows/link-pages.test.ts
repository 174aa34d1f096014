/** Where a mailed link leads, and where the person goes after it. */
import { beforeAll, describe, expect, test } from "vitest";
import { ADA, accountWorld, BOB } from "../../support/accounts.ts";
import { addPasskey } from "../../support/factors.ts";
import { follow, hidden, post } from "../../support/forms.ts";
import { rememberPbkdf2 } from "../../support/remember-pbkdf2.ts";
import { NEW_PASSWORD, PASSWORD, PUBLIC_URL } from "../../support/world.ts";

const APP = "https://app.example.com";
const NEXT = `${APP}/cart?item=1&size=m`;
const password = PASSWORD;

/** By the link's page: the route that mails it, that route's body, and the route and fields that use the link. */
const LINKS = {
  "verify-email": ["sign-up", { email: BOB, password }, "verify-email"],
  "reset-password": ["forgot-password", { email: ADA }, "reset-password", { password: NEW_PASSWORD }],
  "magic-link": ["magic-link/request", { email: ADA }, "magic-link/redeem"],
  "confirm-email": ["change-email", { email: BOB, password }, "confirm-email"],
};
const linkTo = ({ mail }, email) => new URL(/https:\S+/.exec(mail.findLast(({ to }) => to === email).text)[0]);

beforeAll(rememberPbkdf2);

describe.each(Object.entries(LINKS))("the link to %s", (page, [route, body, finish, fields]) => {
  async function ask(next, vars) {
    const world = await accountWorld({ ALLOWED_ORIGINS: APP, ...vars });
    const browser = await world.signedIn();
    return { world, browser, answer: await browser.post(route, { ...body, next }) };
  }

  test.each([
    [NEXT, NEXT],
    ["/welcome", `${PUBLIC_URL}/welcome`],
  ])("goes on to %s", async (next, expected) => {
    const { world, browser } = await ask(next);
    const link = linkTo(world, body.email);
    expect([link.origin + link.pathname, ...link.searchParams.keys()]).toEqual([`${PUBLIC_URL}/${page}`, "token"]);
    const { text } = await follow(browser, await browser.visit(link.href));
    const form = { _csrf: hidden(text, "_csrf"), token: hidden(text, "token"), ...fields };
    const target = (await post(browser, `/${page}`, form)).headers.get("Location");
    // A reset signs nobody in, so the sign-in page comes first.
    expect(page === "reset-password" ? new URL(target).searchParams.get("next") : target).toBe(expected);
  });

  test("is not mailed with a next that is foreign, or too long for it", async () => {
    const { world, browser } = await ask("https://other.example/");
    for (const next of ["//other.example", `${APP}@other.example/`, "welcome", `/${"a".repeat(768)}`]) {
      expect(Object.keys((await browser.post(route, { ...body, next })).body.errors)).toEqual(["next"]);
    }
    expect(world.mail).toEqual([]);
  });

  test("can lead to the app's own page, which finishes through JSON", async () => {
    const { world, browser } = await ask(NEXT, { LINK_PAGES: `${page}=${APP}/link?step=2` });
    const link = linkTo(world, body.email);
    const { token, ...rest } = Object.fromEntries(link.searchParams);
    expect([link.origin + link.pathname, rest]).toEqual([`${APP}/link`, { step: "2", next: NEXT }]);
    expect((await browser.post(finish, { token, ...fields })).status).toBeOneOf([200, 204]);
  });

  test("reports a wrong LINK_PAGES in the answer", async () => {
    const { world, answer } = await ask(NEXT, { LINK_PAGES: `${page}=https://other.example/link` });
    expect([answer.status, answer.body.detail, world.mail]).toEqual([500, expect.stringMatching(/^LINK_PAGES /), []]);
  });
});

test.each([true, false])("a taken address is sent to sign in and on, with VERIFY_EMAIL=%s", async (VERIFY_EMAIL) => {
  const world = await accountWorld({ ALLOWED_ORIGINS: APP, LINK_PAGES: "sign-in=/login", VERIFY_EMAIL });
  await world.addAccount();
  await world.browser().post("sign-up", { email: ADA, password, next: NEXT });
  expect(linkTo(world, ADA).href).toBe(`${PUBLIC_URL}/login?next=${encodeURIComponent(NEXT)}`);
});

test("a link that removes a passkey can lead to the app, and one that is not listed stays ours", async () => {
  const world = await accountWorld({ LINK_PAGES: ["remove-passkey=/not-me", "sign-in=/login"] });
  await addPasskey(await world.signedIn());
  const link = linkTo(world, ADA);
  expect(link.pathname).toBe("/not-me");
  expect((await world.browser().post("remove-passkey", { token: link.searchParams.get("token") })).status).toBe(204);
  await world.resetLink();
  expect(linkTo(world, ADA).pathname).toBe("/reset-password");
});

test.each([
  "reset=/reset",
  `${APP}/reset`,
  "reset-password=",
  "reset-password=reset",
  "reset-password=//other.example",
])("LINK_PAGES = %s is named as misconfigured", async (LINK_PAGES) => {
  const world = await accountWorld({ ALLOWED_ORIGINS: APP, LINK_PAGES });
  const { body } = await world.browser().post("forgot-password", { email: ADA });
  expect(body).toMatchObject({ code: "misconfigured", detail: expect.stringMatching(/^LINK_PAGES /) });
});

/** It must keep working, so it is never made again. */
const FROZEN_CONFIRMATION =
  "eyJhbGciOiJIUzI1NiIsInR5cCI6ImVkZ2VzZWFsLnYxLmFjY291bnQuY29uZmlybS1lbWFpbCIsImtpZCI6Im5wS0VNS0FQIn0.eyJzdWIiOiJhZGEiLCJpYXQiOjE4OTM0NTYwMDAsImV4cCI6MTg5MzQ1OTYwMCwiZXAiOlsxODkzNDU1OTk5NTAwLDE4OTM0NTU5OTk1MDBdLCJzdCI6ImhfRGJRX0JRT1MxYzZuMU1od0RrNDczRU9LS1pWVWVPIiwiZGF0YSI6ImJvYkBleGFtcGxlLmNvbSIsIm5leHQiOiJodHRwczovL2F1dGguZXhhbXBsZS5jb20vd2VsY29tZSIsImlzcyI6Imh0dHBzOi8vYXV0aC5leGFtcGxlLmNvbSJ9.IYnmsqOZ6wKMWAMUBdEK807M8c1dR9XCYqGELhjotuI";

test("a frozen link that confirms an address still goes on to its next", async () => {
  const world = await accountWorld();
  await world.addAccount({ id: "ada", passwordHash: null });
  const ada = world.browser();
  await ada.post("magic-link/redeem", { token: (await world.magicLink()).token });
  // On the same clock, this stores the request that the link is bound to.
  await ada.post("change-email", { email: BOB });
  const { text } = await follow(ada, await ada.visit(`/confirm-email?token=${FROZEN_CONFIRMATION}`));
  const done = await post(ada, "/confirm-email", { _csrf: hidden(text, "_csrf"), token: FROZEN_CONFIRMATION });
  expect([done.headers.get("Location"), (await world.stored(BOB)).id]).toEqual([`${PUBLIC_URL}/welcome`, "ada"]);
});
