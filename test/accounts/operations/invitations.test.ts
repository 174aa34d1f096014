import { describe, expect, test } from "vitest";
import { createAccounts } from "../../../src/index.ts";
import { ADA, BOB, race } from "../../support/accounts.ts";
import { authenticator, registration } from "../../support/factors.ts";
import { follow, hidden, post } from "../../support/forms.ts";
import { atEveryQuery, STORES } from "../../support/interleave.ts";
import { land, sendForm, where, withProviders } from "../../support/providers/world.ts";
import { PASSWORD, PUBLIC_URL } from "../../support/world.ts";
import { DAY_SECONDS, operatedWorld, receiver } from "./world.ts";

async function invited(world, more = {}) {
  const { status, body } = await world.admin("POST invitations", { email: ADA, ...more });
  expect(status).toBe(201);
  return { ...body.invitation, token: world.mailedToken() };
}

const accept = (browser, token, more = { password: PASSWORD }) => browser.post("accept-invitation", { token, ...more });
const closed = (make) => operatedWorld({ SIGN_UP: "false" }, {}, make);

describe.each(STORES)("with %s store", (_, make) => {
  test("with sign-up closed it makes a verified account, once, and opens no other way in before that", async () => {
    const world = await closed(make);
    const { id, token } = await invited(world, { email: " Ada@Example.com", name: "Ada", roles: ["editor"] });
    expect(world.mail).toMatchObject([{ to: ADA, subject: "You are invited to Edgeseal" }]);
    expect(world.mail[0].text).toContain(`${PUBLIC_URL}/accept-invitation?token=`);
    for (const route of ["forgot-password", "magic-link/request"]) await world.browser().post(route, { email: ADA });
    expect([world.mail.length, await world.stored()]).toEqual([1, undefined]);

    expect((await accept(world.browser(), token, { password: "short" })).status).toBe(422);
    expect(await race(() => accept(world.browser(), token, {}))).toEqual({ 200: 1, 400: 19 });
    expect(await world.stored()).toMatchObject({
      id,
      name: "Ada",
      roles: ["editor"],
      emailVerified: true,
      passwordHash: null,
    });
    await world.admin(`DELETE accounts/${id}`);
    expect([(await accept(world.browser(), token)).status, await world.rows("invitations")]).toEqual([400, []]);
  });
});

test("it lasts a week, and is listed for 30 days, in which it can be sent again", async () => {
  const world = await closed();
  const [{ token }, bob] = [await invited(world), await invited(world, { email: BOB })];
  await invited(world, { email: "cy@example.com" });
  world.advance(7 * DAY_SECONDS - 1);
  await world.cron();
  const ada = world.browser();
  expect([(await accept(ada, token)).status, await ada.isSignedIn(), (await ada.signIn()).status]).toEqual([
    200,
    true,
    200,
  ]);
  world.advance(2);
  expect((await accept(world.browser(), bob.token)).body.reason).toBe("expired");
  await world.admin(`POST invitations/${bob.id}/resend`);
  world.advance(23 * DAY_SECONDS);
  await world.cron();
  expect((await world.admin("GET invitations")).body.invitations).toMatchObject([{ id: bob.id }]);
});

test("sending it again, inviting again, withdrawing it or another account at the address ends its link", async () => {
  const world = await closed();
  const first = await invited(world, { roles: ["admin"] });
  await world.admin(`POST invitations/${first.id}/resend`);
  const second = world.mailedToken();
  const third = await invited(world);
  const [withdrawn, overtaken] = [
    await invited(world, { email: BOB }),
    await invited(world, { email: "cy@example.com" }),
  ];
  expect((await world.admin(`DELETE invitations/${withdrawn.id}`)).status).toBe(204);
  await world.addAccount({ email: overtaken.email });
  for (const token of [first.token, second, withdrawn.token, overtaken.token, await world.resetLink(overtaken.email)]) {
    expect((await accept(world.browser(), token)).body.code).toBe("invalid_token");
  }
  const { text } = await (await world.operator()).visit("/admin/invitations");
  expect(text.match(/Waiting|Joined another way/g).sort()).toEqual(["Joined another way", "Waiting"]);
  expect((await accept(world.browser(), third.token)).body.account).toMatchObject({ id: first.id, roles: [] });
  expect((await world.audited(`?target=${first.id}`)).map(({ action }) => action)).toEqual([
    "invitation.resent",
    "invitation.resent",
    "invitation.sent",
  ]);
});

test("an invitation that an account overtook stays dead when that account is deleted or moves", async () => {
  const world = await closed();
  for (const [method, body] of [["DELETE"], ["PATCH", { email: BOB }]]) {
    const { token } = await invited(world, { roles: ["admin"] });
    const { id } = (await world.admin("POST accounts", { email: ADA })).body.account;
    await world.admin(`${method} accounts/${id}`, body);
    expect([await world.stored(), (await accept(world.browser(), token, {})).status], method).toEqual([undefined, 400]);
  }
});

test("what cannot be sent is refused by name, and stores nothing", async () => {
  const world = await closed();
  await world.addAccount({ email: BOB });
  for (const [body, status, field] of [
    [{ email: BOB }, 409, "email"],
    [{ email: "ada" }, 422, "email"],
    [{ email: ADA, next: "https://elsewhere.example/" }, 422, "next"],
    [{ email: ADA, roles: [""] }, 422, "roles"],
  ]) {
    expect(await world.admin("POST invitations", body)).toMatchObject({ status, body: { errors: { [field]: {} } } });
  }
  const mute = await operatedWorld({}, { mail: undefined });
  expect([(await mute.admin("POST invitations", { email: ADA })).status, await world.rows("invitations")]).toEqual([
    501,
    [],
  ]);
});

test("a withdrawal that succeeds at any moment of an acceptance leaves no account", async () => {
  const outcomes = new Set();
  await atEveryQuery(async () => {
    const world = await closed();
    const { id, token } = await invited(world);
    return {
      world,
      outer: () => accept(world.browser(), token, {}),
      inner: () => world.at("home").call(`/v1/admin/invitations/${id}`, undefined, { method: "DELETE" }),
      check: async (accepted, withdrawal) =>
        outcomes.add(`${accepted.status} ${withdrawal.status} ${Boolean(await world.stored())}`),
    };
  });
  expect([...outcomes].sort()).toEqual(["200 404 true", "200 409 true", "400 204 false"]);
});

test.each([
  [{ password: PASSWORD }, /^https:\/\/auth.example.com\/welcome$/],
  [{ way: "passkey" }, /\/account\/passkeys\?onward=1&next=.*welcome$/],
  [{ way: "gitlab" }, /^https:\/\/gitlab.com\//],
])("on the page, %j makes the account and leads on", async (choice, destination) => {
  const world = await withProviders(operatedWorld, { SIGN_UP: "false" });
  const { token } = await invited(world, { next: "/welcome" });
  const ada = world.browser();
  const { text } = await follow(ada, await ada.visit(`/accept-invitation?token=${token}`));
  const form = { _csrf: hidden(text, "_csrf"), token: hidden(text, "token") };
  for (const wrong of [{ password: "" }, { way: "nowhere" }])
    await post(ada, "/accept-invitation", { ...form, ...wrong });
  expect(await world.stored()).toBeUndefined();

  const answer = await post(ada, "/accept-invitation", { ...form, ...choice });
  expect([where(answer), await ada.isSignedIn()]).toEqual([expect.stringMatching(destination), true]);
  if (choice.way !== "gitlab") return;
  await ada.visit(await world.agree(where(answer)));
  expect((await ada.get("identities")).body.identities).toMatchObject([{ provider: "gitlab" }]);
});

const direct = (world, more = {}) =>
  createAccounts(world.env, undefined, { clock: world.services.clock, log() {}, mail: world.accounts.mail, ...more });
const open = async (browser, token) => land(browser, await browser.visit(`/accept-invitation?token=${token}`));

test("opening the link spends nothing, a refused form keeps the name, and a used link says what to do", async () => {
  const world = await closed();
  const { token } = await invited(world, { name: "<b>Ada" });
  const before = await world.rows("invitations");
  const [ada, bob] = [world.browser(), await world.signedIn({ email: BOB })];
  const page = await open(ada, token);
  expect([page.url, await world.rows("invitations")]).toEqual([`${PUBLIC_URL}/accept-invitation`, before]);
  expect(page.text).toContain('value="&lt;b&gt;Ada"');

  const refused = await sendForm(ada, page, "/accept-invitation", { name: "Ada L.", password: "short" });
  expect([refused.status, refused.text]).toEqual([422, expect.stringContaining('value="Ada L."')]);
  // Bob has left his session in the browser that she uses in the end.
  const earlier = bob.copy();
  const fields = { name: "Ada L.", password: PASSWORD, remember: "on" };
  const { cookies } = await sendForm(bob, await open(bob, token), "/accept-invitation", fields);
  expect(cookies.find((cookie) => cookie.includes("_session="))).toContain("Max-Age");
  expect([(await bob.get("account")).body.account.name, await earlier.isSignedIn()]).toEqual(["Ada L.", false]);

  const dead = await open(ada, token);
  expect([dead.status, dead.text]).toEqual([400, expect.stringContaining("If you have accepted it, sign in.")]);
  expect(dead.text).not.toContain("Get a new link");
});

test("someone who picks a passkey goes on to next once it is added", async () => {
  const world = await closed();
  const [{ token }, ada] = [await invited(world, { next: "/welcome" }), world.browser()];
  const page = await land(ada, await sendForm(ada, await open(ada, token), "/accept-invitation", { way: "passkey" }));
  expect(page.text).toContain("Set a password");
  const { challenge, credential } = await registration(ada, await authenticator());
  const added = await sendForm(ada, page, "/account/passkeys", { challenge, credential: JSON.stringify(credential) });
  expect([where(added), (await ada.get("factors")).body]).toMatchObject([`${PUBLIC_URL}/welcome`, { passkeys: 1 }]);
});

test("a provider that cannot be reached costs no invitation", async () => {
  const acme = { OIDC_PROVIDERS: "acme", OIDC_ACME_ISSUER: "http://127.0.0.1/acme", OIDC_ACME_CLIENT_ID: "a" };
  const world = await operatedWorld({ ...acme, OIDC_ACME_CLIENT_SECRET: "b" });
  receiver().status = 503;
  const [{ token }, ada] = [await invited(world), world.browser()];
  const answer = await sendForm(ada, await open(ada, token), "/accept-invitation", { way: "acme" });
  expect([answer.status, await world.stored()]).toEqual([503, undefined]);
  expect((await accept(ada, token, {})).status).toBe(200);
});

test("the mail is in the language that was asked for, also when it is sent again", async () => {
  const world = await closed();
  const catalogues = { it: { "mail.invitation.subject": "Invito a {app}" } };
  const languages = ["de", "es", "fr", "ja", "pt-BR", "it", "nl"];
  for (const language of languages) {
    await direct(world, { catalogues }).invite({ email: `${language}@example.com`, language });
  }
  const { id } = (await world.admin("GET invitations")).body.invitations.find(({ email }) => email.startsWith("de"));
  await world.admin(`POST invitations/${id}/resend`);
  expect(world.mail.map(({ subject, html }) => `${/lang="(.*?)"/.exec(html)[1]} ${subject}`)).toEqual([
    "de Ihre Einladung zu Edgeseal",
    "es Te han invitado a Edgeseal",
    "fr Votre invitation à rejoindre Edgeseal",
    "ja Edgeseal への招待",
    "pt Seu convite para Edgeseal",
    "it Invito a Edgeseal",
    "en You are invited to Edgeseal",
    "de Ihre Einladung zu Edgeseal",
  ]);
});

test("LINK_PAGES sends the link to the app's page, with next", async () => {
  const world = await operatedWorld({ LINK_PAGES: "accept-invitation=/join" });
  await invited(world, { next: "/welcome" });
  const link = new URL(/https:\S+/.exec(world.mail[0].text)[0]);
  expect([link.pathname, link.searchParams.get("next")]).toEqual(["/join", `${PUBLIC_URL}/welcome`]);
  const { body, cookies } = await accept(world.browser(), link.searchParams.get("token"), { transport: "bearer" });
  expect([cookies, await world.browser({ Authorization: `Bearer ${body.token}` }).isSignedIn()]).toEqual([[], true]);
});

test("a next that the link could not carry is refused, and not dropped", async () => {
  const answer = await (await closed()).admin("POST invitations", { email: ADA, next: `/${"a".repeat(800)}` });
  expect(answer).toMatchObject({ status: 422, body: { errors: { next: {} } } });
});
