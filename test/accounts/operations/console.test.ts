/** The console's rules, on each database. test/browser/console.test.ts drives it in Chromium. */
import { env as real } from "cloudflare:workers";
import { describe, expect, test } from "vitest";
import { createConsole } from "../../../src/pages/console/app.tsx";
import { resetAccountRows } from "../../../src/store/factors.ts";
import { OAUTH_VARS, RETURN } from "../../oauth/world.ts";
import { ADA, BOB, insertRows, TABLES } from "../../support/accounts.ts";
import { IS_D1 } from "../../support/database.ts";
import { addPasskey, addTotp, authenticator, registration, totpCode } from "../../support/factors.ts";
import { follow, hidden, post, submit } from "../../support/forms.ts";
import { STORES } from "../../support/interleave.ts";
import { withProviders } from "../../support/providers/world.ts";
import { NEW_PASSWORD, PASSWORD, PUBLIC_URL, SERVICE_TOKEN } from "../../support/world.ts";
import { DAY_SECONDS, HOOK, OPERATOR, operatedWorld, receiver } from "./world.ts";

const ROUTES = createConsole({}).routes.filter(({ method, path }) => method !== "ALL" && !/(\.css|\/)$/.test(path));
const ADA_PAGE = "/admin/accounts/a%2Fb%3F%25";

/** An operator, and something for each page to show. `requests` has every route, with its ids filled in. */
async function staffed(vars = {}) {
  // The mock of the providers answers the webhooks too, with a 404.
  const world = await withProviders(operatedWorld, { ...HOOK, ...OAUTH_VARS, ...vars });
  const [olga, ada] = [await world.operator(), await world.signedIn({ id: "a/b?%" })];
  await world.connect(ada, "gitlab");
  await addPasskey(ada);
  await world.admin("POST invitations", { email: BOB });
  const client = await world.admin("POST oauth-clients", { name: "Notes", redirectUris: [RETURN] });
  const first = async (table) => (await world.rows(table))[0];
  const { sessionId } = (await ada.get("session")).body;
  const [identity, invitation, webhook] = await Promise.all(["identities", "invitations", "webhooks"].map(first));
  const fill = (path) =>
    path
      .replace("/admin/accounts/:id", ADA_PAGE)
      .replace("invitations/:id", `invitations/${invitation.account_id}`)
      .replace("oauth-clients/:id", `oauth-clients/${client.body.clientId}`)
      .replace(":id/", `${webhook.id}/`)
      .replace(":sessionId", sessionId)
      .replace(":identityId", identity.id);
  const state = async () => JSON.stringify([await Promise.all(TABLES.map(world.rows)), world.mail.length]);
  return { world, olga, ada, state, requests: ROUTES.map(({ method, path }) => [method, fill(path)]) };
}

const FORM = { confirm: ADA, email: "new@example.com" };
const tokenOf = async (browser) => hidden((await browser.visit("/sign-out")).text, "_csrf");
const send = (browser, [method, path], _csrf, headers) =>
  method === "GET" ? browser.visit(path, { headers }) : post(browser, path, { ...FORM, _csrf }, headers);

/** Sends the form of a page, with its own hidden fields. */
async function fillIn(browser, path, text, fields) {
  const own = [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, ...pair]) => pair);
  return follow(browser, await post(browser, path, { ...Object.fromEntries(own), ...fields }));
}

test("no page shows or changes anything for anyone but an operator with two factors", async () => {
  const ALLOWED_ORIGINS = "https://app.example.com,capacitor://localhost,chrome-extension://abcdef";
  const { world, olga, state, requests } = await staffed({ ALLOWED_ORIGINS });
  expect(requests.length).toBeGreaterThan(30);
  const oneFactor = world.browser();
  await oneFactor.signIn(OPERATOR);
  const noRole = await world.operator({ email: "no-role@example.com", roles: ["Admin", "admins"] });
  const [demoted, factorless] = [
    await world.operator({ email: "d@example.com" }),
    await world.operator({ email: "f@example.com" }),
  ];
  // As an app's own code might: the session stays, and still claims the role.
  await world.accounts.store.update(demoted.account.id, demoted.account.epoch, { roles: [] });
  await resetAccountRows(world.accounts, [factorless.account.id]);
  const minted = await world.post("/v1/sessions", {
    subject: olga.account.id,
    claims: { roles: ["admin"], amr: ["mfa"] },
  });
  await world.settle();

  const before = await state();
  for (const [who, browser, status, headers] of [
    ["a guest", world.browser(), 303],
    ["a service token", world.browser(), 303, { Authorization: `Bearer ${SERVICE_TOKEN}` }],
    ["a backend's session", world.browser(), 403, { Authorization: `Bearer ${minted.token}` }],
    ["one factor", oneFactor, 403],
    ["no role", noRole, 403],
    ["a role that was taken away", demoted, 403],
    ["a factor that was removed", factorless, 403],
    ["an allowed origin", olga, 403, { Origin: "https://app.example.com" }],
    ["an allowed app", olga, 403, { Origin: "capacitor://localhost" }],
    ["an allowed extension", olga, 403, { Origin: "chrome-extension://abcdef" }],
  ]) {
    const token = await tokenOf(browser);
    for (const request of requests) {
      const answer = await send(browser, request, token, headers);
      expect([answer.status, answer.text.includes(ADA)], `${who}: ${request}`).toEqual([status, false]);
    }
  }
  for (const request of requests.filter(([method]) => method === "POST")) {
    expect((await send(olga, request, "")).status, `no CSRF token: ${request}`).toBe(403);
  }
  expect(await state()).toBe(before);
});

test("every page opens without changing anything or showing a secret, and reads no whole table", async () => {
  const { world, olga, state, requests } = await staffed();
  const searches = [
    "q=ada",
    "q=a&filter=disabled",
    "role=admin",
    ...["roles", "unverified", "disabled", "pending"].map((name) => `filter=${name}`),
  ];
  const paths = [
    ...requests.filter(([method]) => method === "GET").map(([, path]) => path),
    ...searches.map((query) => `/admin/accounts?${query}`),
    "/admin/audit?target=7",
    "/admin/audit?actor=7",
  ];
  const before = await state();
  world.d1.queries.length = 0;
  for (const path of paths) {
    const { status, text, headers } = await olga.visit(path);
    expect([status, headers.get("Cache-Control"), headers.get("X-Frame-Options")], path).toEqual([
      200,
      "no-store",
      "DENY",
    ]);
    expect(text, path).not.toMatch(new RegExp(`${SERVICE_TOKEN}|pbkdf2|whsec_`));
  }
  expect(await state()).toBe(before);

  await world.cron();
  // A server plans by what its tables hold, so its plans are checked on full ones, in test/databases.
  for (const query of IS_D1 ? new Set(world.d1.queries.flatMap((batch) => batch.split(";\n"))) : []) {
    const values = (query.match(/\?/g) ?? []).map(() => 1);
    const { results } = await real.DB.prepare(`EXPLAIN QUERY PLAN ${query}`)
      .bind(...values)
      .all();
    const plan = results.map(({ detail }) => detail).join("\n");
    expect(plan, query).not.toMatch(/^SCAN edgeseal_(?!.*_unpublished)/m);
    if (query.includes("LIMIT")) expect(plan, query).not.toContain("TEMP B-TREE");
    // The index of all accounts would serve a filter too, by reading past every row that it leaves out.
    if (/WHERE (roles|status|email_verified).* DESC/.test(query)) expect(plan, query).not.toContain("_newest");
  }
});

test("after ten minutes an operator can still look, and has to sign in again to change an account", async () => {
  const { world, olga, state, requests } = await staffed();
  const [token, before] = [await tokenOf(olga), await state()];
  world.advance(601);
  const changing = requests.filter(([method, path]) => method === "POST" && !path.includes("webhooks"));
  expect(changing).toHaveLength(17);
  for (const [, path] of changing) {
    for (const method of ["GET", "POST"]) {
      const { headers } = await send(olga, [method, path], token);
      expect(headers.get("Location")).toBe(
        `${PUBLIC_URL}/sign-in?${new URLSearchParams({ next: path, confirm: "1" })}`,
      );
    }
  }
  expect([(await olga.visit(ADA_PAGE)).status, await state()]).toEqual([200, before]);
});

test("each action does what it says, in the operator's name, and leaves their browser out of the account's activity", async () => {
  const { world, olga, ada, requests } = await staffed();
  const act = async (part, fields) => {
    world.advance(2);
    const [, path] = requests.find(([method, one]) => method === "POST" && one.includes(part));
    return submit(olga, path, fields, { "User-Agent": "Firefox/1 (Linux)" });
  };
  await act("/sessions/");
  expect(await ada.isSignedIn()).toBe(false);
  await act("/reset-link");
  expect(world.mail.at(-1)).toMatchObject({ to: ADA, subject: expect.stringMatching(/^Reset/) });
  await act("/identities/");
  await act("/remove-factors");
  expect([await world.rows("identities"), (await world.rows("passkeys")).length]).toEqual([[], 1]);
  await act("/disable");
  expect((await ada.signIn()).status).toBe(401);
  await act("/enable");
  expect((await ada.signIn()).status).toBe(200);
  await act("/end-sessions");
  expect([await ada.isSignedIn(), JSON.stringify(await world.rows("events"))]).toEqual([
    false,
    expect.not.stringContaining("Firefox"),
  ]);
  await act("/remove-password");
  expect((await ada.signIn()).status).toBe(401);
  expect([(await act("/delete", { confirm: BOB })).status, Boolean(await world.stored())]).toEqual([422, true]);
  await act("/delete", { confirm: " ADA@example.com" });
  await act("/invitations/new", { email: ADA, roles: "a\r\n\r\nb, c", language: " de " });
  for (const part of ["/resend", "/withdraw"]) await act(part);
  expect((await follow(olga, await act("/webhooks/"))).text).toContain("It failed again: HTTP 404");
  expect([await world.stored(), await world.rows("invitations")]).toMatchObject([
    undefined,
    [{ email: ADA, roles: '["a","b, c"]', language: "de" }],
  ]);

  const entries = (await world.audited(`?actor=${olga.account.id}`)).reverse();
  expect(entries[0].actor).toEqual({ kind: "console", id: olga.account.id, label: OPERATOR });
  expect(entries.map(({ action }) => action.replace("account.", "")).join(" ")).toBe(
    "session_ended reset_sent identity_removed factors_removed disabled enabled sessions_ended edited deleted invitation.sent invitation.resent invitation.withdrawn webhook.resent",
  );
  expect(await olga.visit(ADA_PAGE)).toMatchObject({
    status: 404,
    text: expect.stringContaining("No account has this id"),
  });
});

describe.each(STORES)("with %s store", (_, make) => {
  test("an edit changes only what was typed, so an old tab undoes nothing", async () => {
    const world = await operatedWorld({}, {}, make);
    const olga = await world.operator();
    await world.admin("POST accounts", {
      id: "7",
      email: ADA,
      roles: ["a", "b"],
      emailVerified: true,
      metadata: { n: 1 },
    });
    const path = "/admin/accounts/7/edit";
    const { text } = await olga.visit(path);
    await world.admin("PATCH accounts/7", { roles: [], metadata: { n: 2 } });
    const shown = { name: "", email: ADA, emailVerified: "on", roles: "a\r\nb", metadata: '{\r\n  "n": 1\r\n}' };
    const account = async () => (await world.admin("GET accounts/7")).body.account;

    for (const metadata of ["{", "[1]", "false"]) {
      const refused = await fillIn(olga, path, text, { ...shown, name: "Ada", metadata });
      expect([refused.status, (await account()).name]).toEqual([422, null]);
    }
    expect((await fillIn(olga, path, text, { ...shown, name: "Ada" })).text).toContain("Your changes are saved.");
    expect(await account()).toMatchObject({ name: "Ada", roles: [], emailVerified: true, metadata: { n: 2 } });
    await fillIn(olga, path, text, { ...shown, email: BOB, roles: "c", metadata: "" });
    expect(await account()).toEqual(
      expect.objectContaining({ email: BOB, emailVerified: false, roles: ["c"], metadata: {} }),
    );
  });
});

test("an operator cannot shut themselves out, and another can", async () => {
  const world = await operatedWorld();
  const [olga, other] = [await world.operator({ id: "1" }), await world.operator({ email: BOB })];
  const before = await world.stored(OPERATOR);
  for (const action of ["disable", "delete", "remove-factors", "remove-password", "edit"]) {
    const { status, text } = await submit(olga, `/admin/accounts/1/${action}`, { confirm: OPERATOR, roles: "editor" });
    expect([status, text], action).toEqual([409, expect.stringContaining("Ask another operator")]);
  }
  expect([await world.stored(OPERATOR), (await olga.visit("/admin")).status]).toEqual([before, 200]);
  await submit(other, "/admin/accounts/1/disable", {});
  expect((await olga.visit("/admin")).status).toBe(303);
});

test("an operator's password or mailbox alone cannot put another second factor beside or in place of their passkey", async () => {
  const world = await operatedWorld();
  const olga = await world.signedIn({ email: OPERATOR, roles: ["admin"] });
  const { setup, secret } = (await olga.post("totp/setup", { password: PASSWORD })).body;
  const begun = await registration(olga, await authenticator());
  const { id } = await addPasskey(olga);
  const removal = world.mailedToken();

  const added = [
    await olga.post("passkeys/registration-options"),
    await olga.post("passkeys", begun),
    await olga.post("totp/setup", { password: PASSWORD }),
    await olga.post("totp/enable", { setup, code: await totpCode(secret, world.time.ms) }),
  ];
  expect(added.map(({ body }) => body.code)).toEqual(Array(4).fill("reauthentication_required"));
  for (const path of ["/account/passkeys", "/account/totp"]) {
    expect((await follow(olga, await olga.visit(path))).text, path).toContain("Use your passkey");
  }
  const reset = { token: await world.resetLink(OPERATOR), password: NEW_PASSWORD, removePasskeys: true };
  const removed = [
    await olga.delete(`passkeys/${id}`),
    await world.browser().post("remove-passkey", { token: removal }),
    await world.browser().post("reset-password", reset),
  ];
  expect(removed.map(({ body }) => body.reason)).toEqual(Array(3).fill("last_second_factor"));
  expect([(await world.rows("passkeys")).length, await world.rows("totp")]).toEqual([1, []]);

  await addPasskey(await world.operator({ email: BOB }));
});

describe.each(["https://app.example.com", "chrome-extension://abcdef"])("a script at %s", (Origin) => {
  const allowing = () => operatedWorld({ ALLOWED_ORIGINS: `${Origin},${PUBLIC_URL}` });
  const from = { Origin };

  /** Every way for a session to get a second factor. The first steps are taken on our own origin. */
  async function addingFactors(world, owner, headers) {
    const { setup, secret } = (await owner.post("totp/setup", { password: PASSWORD })).body;
    const begun = await registration(owner, await authenticator());
    const answers = [
      await owner.post("passkeys/registration-options", {}, headers),
      await owner.post("passkeys", begun, headers),
      await owner.post("totp/setup", { password: PASSWORD }, headers),
      await owner.post("totp/enable", { setup, code: await totpCode(secret, world.time.ms) }, headers),
      await owner.post("totp/setup", { replace: true }, headers),
      await owner.post("recovery-codes", {}, headers),
    ];
    return answers.map(({ status, body }) => body.reason ?? status);
  }
  const ADDED = [200, 201, 200, 200, 200, 200];

  test("gets no second factor with an operator's cookie", async () => {
    const world = await allowing();
    const olga = await world.operator();
    expect(await addingFactors(world, olga, from)).toEqual(Array(6).fill("cross_site"));
    expect(world.logs.filter(({ event }) => event === "cross_site.refused")).toHaveLength(6);
    expect([(await world.rows("passkeys")).length, await world.rows("totp")]).toEqual([1, []]);

    await addTotp(world, olga);
    const codes = await follow(olga, await post(olga, "/account/recovery-codes", { _csrf: await tokenOf(olga) }));
    expect(codes.text).toContain('class="codes"');
    for (const path of ["/account/recovery-codes", "/account/totp/replace", "/account/passkeys"]) {
      expect((await olga.visit(path, { headers: from })).status, path).toBe(403);
    }
  });

  test("still serves an operator's profile, an operator's bearer session, and everyone else", async () => {
    const world = await allowing();
    const olga = await world.operator();
    expect((await olga.patch("account", { name: "Olga" }, from)).status).toBe(200);
    const bearer = { ...from, Cookie: "", Authorization: `Bearer ${olga.token()}` };
    expect(await addingFactors(world, olga, bearer)).toEqual(ADDED);

    const ada = await world.operator({ email: ADA, roles: [] });
    expect(await addingFactors(world, ada, from)).toEqual(ADDED);
    expect((await ada.visit("/account/passkeys", { headers: from })).status).toBe(200);
  });
});

test("a script on an allowed host of the same Worker is refused too, though it names no origin", async () => {
  const WWW = "https://www.example.com";
  const world = await operatedWorld({ ALLOWED_ORIGINS: WWW });
  const olga = await world.operator();
  await addTotp(world, olga);
  const _csrf = await tokenOf(olga);
  const at = async (host) => {
    const headers = { "Sec-Fetch-Site": "same-origin" };
    const answers = [
      await olga.visit(`${host}/admin/accounts?moved=1`, { headers }),
      await olga.visit(`${host}/account/totp/replace?moved=1`, { headers }),
      await post(olga, `${host}/account/recovery-codes`, { _csrf }, { ...headers, Origin: "null" }),
    ];
    return answers.map(({ status }) => status);
  };
  expect(await at(WWW)).toEqual([403, 403, 403]);
  expect(await at("https://behind-a-proxy.example.net")).toEqual([200, 200, 303]);
  expect((await follow(olga, await olga.visit(`${WWW}/admin/accounts`))).text).toContain(OPERATOR);
});

test("the overview counts sign-ups and sign-ins by day and way in", async () => {
  const world = await operatedWorld();
  const ada = world.browser();
  await ada.post("sign-up", { email: ADA, password: PASSWORD });
  await ada.post("verify-email", { token: world.mailedToken() });
  world.advance(DAY_SECONDS);
  await ada.post("magic-link/redeem", { token: (await world.magicLink()).token });
  const { code } = await addTotp(world, ada);
  await ada.post("mfa", { challenge: (await ada.signIn()).body.challenge, code: await code() });
  await ada.signIn(ADA, "a wrong password");
  const { text } = await (await world.operator()).visit("/admin?days=7");
  expect(text).toMatch(/Sign-ups by day\. Dec 27: 0;[^"]* Dec 31: 0; Jan 1: 1; Jan 2: 0"/);
  expect(text).toMatch(/Sign-ins by day\.[^"]* Dec 31: 0; Jan 1: 1; Jan 2: 4"/);
  expect(text.replace(/<.*?>/g, " ").replace(/ +/g, " ")).toContain(
    "Password 3 · 60% Passkey 1 · 20% Mailed link or code 1 · 20% Another provider 0",
  );
});

test("the overview warns of failing mail, waiting revocations and webhooks, and a missing key", async () => {
  const [hook, mailer] = [receiver(), { fails: false }];
  const mail = async () => mailer.fails && Promise.reject({ permanent: true });
  const world = await operatedWorld({ ...HOOK, RATE_LIMITER: { limit: async () => ({ success: true }) } }, { mail });
  const olga = await world.operator();
  expect((await olga.visit("/admin")).text).toContain("Nothing needs attention");

  await world.admin("POST accounts", { id: "7", email: ADA });
  [mailer.fails, hook.status, world.kv.failWrites] = [true, 500, true];
  await world.admin("PATCH accounts/7", { email: BOB });
  await insertRows({ totp: [{ account_id: "7", sealed_secret: "x", key_id: "zzgone", last_step: 0 }] });
  world.advance(31);
  const { text } = await olga.visit("/admin");
  for (const warning of ["Mail is failing", "Revocations that wait: 1", "Undelivered webhooks: 1", "the key zzgone"]) {
    expect(text).toContain(warning);
  }
  expect((await world.admin("GET status")).body.mailFailedAt).toMatch(/^2030/);
});

test("without ADMIN_ROLE there is no console, an app keeps its own /admin, and nothing is counted", async () => {
  const world = await operatedWorld({ ADMIN_ROLE: "" });
  world.app.all("/admin/accounts", (c) => c.text("The app's own"));
  const olga = await world.operator();
  expect((await olga.visit("/admin/accounts", { method: "PUT" })).text).toBe("The app's own");
  expect([(await olga.visit("/admin")).status, (await olga.visit("/admin/accounts")).text]).toEqual([
    404,
    "The app's own",
  ]);
  expect(await world.rows("statistics")).toEqual([]);
});
