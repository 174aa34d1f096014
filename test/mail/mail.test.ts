import { describe, expect, onTestFinished, test, vi } from "vitest";
import { readMailbox } from "../../src/mail/dev-mailbox.ts";
import { de } from "../../src/text/de.ts";
import { en } from "../../src/text/en.ts";
import { es } from "../../src/text/es.ts";
import { FAILURE_TEXTS } from "../../src/text/failures.ts";
import { fr } from "../../src/text/fr.ts";
import { ja } from "../../src/text/ja.ts";
import { pt } from "../../src/text/pt.ts";
import { ADA, accountWorld } from "../support/accounts.ts";
import { createWorld, START_MS } from "../support/world.ts";

async function forgot(vars, options, headers) {
  const world = await accountWorld(vars, options);
  await world.addAccount();
  return { ...world, answer: await world.browser(headers).post("forgot-password", { email: ADA }) };
}

test("a mail has the same link as text and as HTML, and settings stay text in it", async () => {
  const { mail, mailedToken } = await forgot({ APP_NAME: '<b>"A&B"</b>\r\nBcc: eve {app} $&', APP_COLOR: "fc0" });
  const [{ subject, html }] = mail;
  expect(subject).toBe('Reset your <b>"A&B"</b> Bcc: eve {app} $& password');
  expect(html).toContain(`href="https://auth.example.com/reset-password?token=${mailedToken()}"`);
  expect(html).toContain("&lt;b&gt;&quot;A&amp;B&quot;");
  expect(html).toContain("background:#ffcc00;color:#000000");
  expect(html).not.toContain("<b>");
});

test("the response does not wait for the mail", async () => {
  const sending = Promise.withResolvers();
  const world = await accountWorld({}, { mail: () => sending.promise });
  await world.addAccount();
  const init = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ email: ADA }),
  };
  const request = new Request(`${world.env.PUBLIC_URL}/v1/auth/forgot-password`, init);
  expect((await world.app.fetch(request, world.env, world.ctx)).status).toBe(202);
  sending.resolve();
  await world.settle();
});

describe("the send_email binding", () => {
  async function through(failures, MAIL_FROM = "Example <accounts@example.com>", code = "E_RATE_LIMIT_EXCEEDED") {
    const tries = [];
    async function send(message) {
      if (tries.push(message) <= failures) throw Object.assign(new Error(message.text), { code });
    }
    const world = await forgot({ EMAIL: { send }, MAIL_FROM }, { mail: undefined });
    return { ...world, tries, failed: world.logs.filter(({ event }) => event === "mail.failed") };
  }

  test.each([
    ["accounts@example.com", "Edgeseal"],
    ['"Example, Inc." <accounts@example.com>', "Example, Inc."],
  ])("sends from %s", async (from, name) => {
    const { tries } = await through(0, from);
    expect(tries).toMatchObject([{ to: ADA, from: { name, email: "accounts@example.com" } }]);
    expect(Object.keys(tries[0])).toEqual(["to", "from", "subject", "text", "html"]);
  });

  test("is retried while a try still fits in 30 seconds, and a failure is logged without the provider's words", async () => {
    const late = await through(5);
    expect([late.tries.length, late.failed]).toEqual([6, []]);
    const lost = await through(99);
    expect([lost.answer.status, lost.time.ms - START_MS]).toEqual([202, 22_000]);
    expect(lost.failed).toMatchObject([{ status: "E_RATE_LIMIT_EXCEEDED", tries: lost.tries.length }]);
    expect(JSON.stringify(lost.logs)).not.toContain("token");
  });

  test.each(["E_SENDER_NOT_VERIFIED", "E_RECIPIENT_SUPPRESSED", "E_VALIDATION_ERROR", "E_DAILY_LIMIT_EXCEEDED"])(
    "is not retried after %s",
    async (code) => {
      const { tries, failed } = await through(99, undefined, code);
      expect([tries.length, failed]).toMatchObject([1, [{ status: code }]]);
    },
  );

  test("is tried again when it does not answer in seven seconds", async () => {
    const later = setTimeout;
    const timers = vi.spyOn(globalThis, "setTimeout").mockImplementation((run, ms) => later(run, ms === 7000 ? 1 : ms));
    onTestFinished(() => timers.mockRestore());
    const send = vi.fn(async () => {}).mockReturnValueOnce(new Promise(() => {}));
    const { logs } = await forgot({ EMAIL: { send }, MAIL_FROM: "accounts@example.com" }, { mail: undefined });
    expect(send).toHaveBeenCalledTimes(2);
    expect(logs.map(({ event }) => event)).not.toContain("mail.failed");
  });
});

test("the dev mailbox takes the mail in place of any real transport", async () => {
  const world = await forgot({ DEV_MAILBOX: "true", PUBLIC_URL: "http://localhost:8787" });
  expect([world.mail, await readMailbox(world.services)]).toMatchObject([[], [{ to: ADA }]]);
  expect(await readMailbox({ ...world.services, env: { ...world.env } })).toMatchObject([{ to: ADA }]);
});

test.each([
  [{ DEV_MAILBOX: "true" }, "DEV_MAILBOX"],
  [{ RESEND_API_KEY: "re_key" }, "MAIL_FROM"],
  [{ MAIL_FROM: "a@example.com\r\nBcc: b@example.com" }, "MAIL_FROM"],
  [{ APP_COLOR: "red;x" }, "APP_COLOR"],
  [{ TURNSTILE_SITE_KEY: "site" }, "TURNSTILE_SECRET_KEY"],
])("%j is a 500 that names %s", async (vars, name) => {
  expect((await createWorld(vars).send("/health")).body).toMatchObject({
    status: 500,
    detail: expect.stringContaining(name),
  });
});

describe("languages", () => {
  const builtIn = { en, de, es, fr, ja, pt };
  const placeholders = (texts) =>
    Object.fromEntries(Object.entries(texts).map(([key, text]) => [key, text.match(/\{\w+\}/g)?.sort() ?? []]));

  test("the error page has the same languages as the other pages", () => {
    expect(Object.keys(FAILURE_TEXTS).sort()).toEqual(Object.keys(builtIn).sort());
  });

  test.each(Object.keys(builtIn).filter((language) => language !== "en"))(
    "%s has every English text, with the same placeholders",
    (language) => {
      expect(placeholders(builtIn[language])).toEqual(placeholders(en));
      expect(placeholders(FAILURE_TEXTS[language])).toEqual(placeholders(FAILURE_TEXTS.en));
    },
  );

  test.each([
    ...Object.keys(builtIn).map((language) => [language, language]),
    ["de-AT", "de"],
    ["es-419", "es"],
    ["fr-CA", "fr"],
    ["ja-JP", "ja"],
    ["pt-BR", "pt"],
    ["PT-pt", "pt"],
    ["nl, fr;q=0.5, de;q=0.8", "de"],
  ])("Accept-Language %s gets a page, an error page and a mail in %s", async (wanted, language) => {
    const [texts, headers] = [builtIn[language], { "Accept-Language": wanted }];
    const { browser, mail } = await forgot({}, {}, headers);
    const page = await browser(headers).visit("/sign-in");
    const missing = await browser(headers).visit("/nowhere", { headers: { Accept: "text/html" } });
    expect(page.text).toContain(texts["signIn.title"]);
    expect(missing.text).toContain(FAILURE_TEXTS[language]["failure.not_found"]);
    expect(mail[0].subject).toBe(texts["mail.reset.subject"].replace("{app}", "Edgeseal"));
    expect(mail[0].text).toContain(texts["mail.reset.body"]);
    for (const html of [page.text, missing.text, mail[0].html]) expect(html).toContain(`<html lang="${language}"`);
  });

  const catalogues = {
    "pt-BR": { "mail.reset.subject": "Senha de {app}" },
    de: { "mail.reset.subject": "Dein Passwort für {app}" },
    nl: { "mail.reset.subject": "Wachtwoord voor {app}" },
    en: { "mail.ignore": "Ignore it." },
  };
  test.each([
    ["it, es-MX;q=0.8, en;q=0.5", "es", es["mail.reset.subject"], es["mail.ignore"]],
    ["es;q=0, constructor, *", "en", en["mail.reset.subject"], "Ignore it."],
    ["PT-br", "pt-BR", "Senha de {app}", pt["mail.ignore"]],
    ["pt-PT", "pt", pt["mail.reset.subject"], pt["mail.ignore"]],
    ["de-AT", "de", "Dein Passwort für {app}", de["mail.ignore"]],
    ["nl", "nl", "Wachtwoord voor {app}", "Ignore it."],
  ])("Accept-Language %s gets %s, with an app's own texts on top", async (wanted, language, subject, footnote) => {
    const [mail] = (await forgot({}, { catalogues }, { "Accept-Language": wanted })).mail;
    expect(mail.subject).toBe(subject.replace("{app}", "Edgeseal"));
    expect(mail.text).toContain(footnote);
    expect(mail.html).toContain(`<html lang="${language}">`);
  });
});
