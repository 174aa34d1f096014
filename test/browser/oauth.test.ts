/** Edgeseal as a provider in Chromium, for an app on another site. */
import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { newRsaKey } from "../../src/cli/project/secrets.ts";
import { useHttpsSite } from "./https-site.ts";
import { PASSWORD, WITH_AND_WITHOUT_SCRIPT } from "./visitor.ts";

const APP = "https://notes.example.org";
const CALLBACK = `${APP}/callback`;
const TOKEN = "a-service-token-for-the-test-of-the-provider";
const VERIFIER = "a-verifier-of-at-least-forty-three-characters";
const STATE = `a b+"<é>&`;
const CONSENT = "Allow Notes to use your Edgeseal account?";
const HOSTILE = `"'></title></h1><img src=x onerror=alert(1)>{app}$&\u202e${"W".repeat(90)}`;
const LOOKS = [
  { viewport: { width: 1280, height: 800 }, colorScheme: "light" },
  { viewport: { width: 360, height: 740 }, colorScheme: "dark" },
];

/** What the app's callback has been sent, oldest first. */
const answers = [];

/** Its home page has `to` as a link, as a form that posts, and as a pop-up. Its callback tells the opener. */
async function notesApp(request) {
  const url = new URL(request.url);
  let body = "";
  if (url.pathname === "/callback") {
    const fields = request.method === "POST" ? new URLSearchParams(await request.text()) : url.searchParams;
    answers.push({ method: request.method, ...Object.fromEntries(fields) });
    body = `<script>opener?.postMessage(location.search, "${APP}")</script>`;
  } else if (url.searchParams.has("to")) {
    const to = new URL(url.searchParams.get("to"));
    const quoted = (text) => text.replaceAll("&", "&amp;").replaceAll('"', "&quot;");
    const inputs = [...to.searchParams].map(
      ([name, value]) => `<input type="hidden" name="${name}" value="${quoted(value)}">`,
    );
    body = `<a href="${quoted(to.href)}">Go</a>
      <form method="post" action="${to.origin}${to.pathname}">${inputs.join("")}<button>Post</button></form>
      <button onclick="popUp = open(document.links[0].href, 'id', 'width=480,height=720')">Pop up</button>
      <script>onmessage = ({ data }) => (heard = data)</script>`;
  }
  const page = `<!doctype html><html lang="en"><title>Notes</title><link rel="icon" href="data:,"><h1>Notes</h1>${body}`;
  return new Response(page, { headers: { "Content-Type": "text/html" } });
}

const site = useHttpsSite(
  {
    SERVICE_TOKENS: TOKEN,
    OAUTH_PROVIDER: "true",
    OAUTH_REGISTRATION: "true",
    OAUTH_RSA_KEYS: newRsaKey(),
    OAUTH_RESOURCES: "https://api.example.com/mcp",
    OAUTH_SCOPES: "notes:read",
  },
  { has: (url) => url.origin === APP, fetch: notesApp },
);

/** Calls Edgeseal as the app's own script would, from a page at `origin`. */
async function callFrom(origin, path, init) {
  const { page } = await site.visitor();
  page.removeAllListeners("console");
  await page.goto(origin);
  return page.evaluate(([url, init]) => fetch(url, init).then((response) => response.json()), [site.url + path, init]);
}

const asJson = (body, headers) => ({
  method: "POST",
  headers: { "Content-Type": "application/json", ...headers },
  body: JSON.stringify(body),
});

function clientOf(client_id) {
  const token = (fields) =>
    callFrom(APP, "/oauth/token", {
      method: "POST",
      headers: { "Content-Type": "application/x-www-form-urlencoded" },
      body: String(new URLSearchParams({ client_id, ...fields })),
    });
  const homeFor = (path, fields) =>
    `${APP}/?to=${encodeURIComponent(`${site.url}${path}?${new URLSearchParams({ client_id, state: STATE, ...fields })}`)}`;
  return {
    home: (more) =>
      homeFor("/oauth/authorize", {
        response_type: "code",
        redirect_uri: CALLBACK,
        scope: "openid email profile notes:read",
        code_challenge: createHash("sha256").update(VERIFIER).digest("base64url"),
        code_challenge_method: "S256",
        ...more,
      }),
    logout: (more) => homeFor("/oauth/logout", { post_logout_redirect_uri: CALLBACK, ...more }),
    redeem: (code) =>
      token({ grant_type: "authorization_code", code, redirect_uri: CALLBACK, code_verifier: VERIFIER }),
    refresh: (refresh_token) => token({ grant_type: "refresh_token", refresh_token }),
  };
}

let notesId = "";
async function notes() {
  const init = asJson({ name: "Notes", redirectUris: [CALLBACK], public: true }, { Authorization: `Bearer ${TOKEN}` });
  notesId ||= (await callFrom(`${site.url}/sign-in`, "/v1/admin/oauth-clients", init)).clientId;
  return clientOf(notesId);
}

/** Someone new who has come from the app and signed in. */
async function atConsent(home, options) {
  const [email, visitor] = [await site.addAccount(), await site.visitor(options)];
  answers.length = 0;
  await visitor.open(home);
  await visitor.press("Go");
  await visitor.press("Sign in", { Email: email, Password: PASSWORD });
  return { ...visitor, email };
}

const granted = (method = "GET") => ({ method, code: expect.any(String), state: STATE, iss: site.url });
const atApp = ({ page }) => page.waitForURL((url) => url.href.startsWith(CALLBACK));

describe.each(WITH_AND_WITHOUT_SCRIPT)("%s", (_, options) => {
  test("a person signs in, allows the app, is not asked again, and disconnects it", async () => {
    const client = await notes();
    const { open, press, heading, text, email } = await atConsent(client.home(), options);
    expect(await heading()).toBe(CONSENT);
    expect(await text()).toMatch(/See your name\s+See your email address[\s\S]+go back to notes\.example\.org/);
    await press("Allow");
    expect(answers).toEqual([granted()]);
    const tokens = await client.redeem(answers[0].code);
    const bearer = { headers: { Authorization: `Bearer ${tokens.access_token}` } };
    expect(await callFrom(APP, "/oauth/userinfo", bearer)).toMatchObject({ email });

    // A post from another site brings no cookie.
    await open(client.home());
    await press("Post");
    expect(answers).toEqual([granted(), granted()]);

    await open("/account");
    await press("Apps");
    expect(await text()).toMatch(/Notes\s+notes\.example\.org/);
    await press("Disconnect Notes");
    expect(await text()).toContain("No app can use your account.");
    expect((await client.refresh(tokens.refresh_token)).error).toBe("invalid_grant");
    await open(client.home());
    await press("Go");
    expect(await heading()).toBe(CONSENT);
  });

  test("the consent page survives a reload, an hour, Deny and Back", async () => {
    const client = await notes();
    const { page, press, heading } = await atConsent(client.home(), options);
    await page.reload();
    expect(await heading()).toBe(CONSENT);
    await press("Deny");
    expect(answers).toMatchObject([{ error: "access_denied", state: STATE, iss: site.url }]);

    await page.goBack();
    expect(await heading()).toBe(CONSENT);
    site.passTime(61);
    await press("Allow");
    expect(answers.slice(1)).toEqual([granted()]);
    expect(await client.redeem(answers[1].code)).toHaveProperty("id_token");
  });

  test("form_post posts the code to the app", async () => {
    const client = await notes();
    const visitor = await atConsent(client.home({ response_mode: "form_post" }), options);
    await visitor.control("Allow").click();
    if (!visitor.hasScript) await visitor.control("Go back to notes.example.org").click();
    await atApp(visitor);
    expect(await client.redeem(answers[0].code)).toHaveProperty("id_token");
    if (visitor.hasScript) {
      // After Back the page waits, or the person could never go further back.
      await visitor.page.goBack();
      await visitor.control("Go back to notes.example.org").waitFor();
      await visitor.audit();
    }
    expect(answers).toEqual([granted("POST")]);
  });

  test("the app signs the person out: at once with its ID token, and otherwise after a question", async () => {
    const client = await notes();
    const { open, press, heading, signIn, email } = await atConsent(client.home(), options);
    await press("Allow");
    const { id_token } = await client.redeem(answers[0].code);
    async function expectSignedOut() {
      expect(answers.splice(0).at(-1)).toEqual({ method: "GET", state: STATE });
      await open("/account");
      expect(await heading()).toBe("Welcome back");
    }
    await open(client.logout({ id_token_hint: id_token }));
    await press("Post");
    await expectSignedOut();

    await signIn(email);
    await open(client.logout());
    await press("Go");
    expect(await heading()).toBe("Sign out of Edgeseal?");
    await press("Sign out");
    await expectSignedOut();
  });
});

test("a pop-up keeps its opener through sign-in and consent", async () => {
  const [client, email, { page, open, control }] = [await notes(), await site.addAccount(), await site.visitor()];
  await open(client.home());
  const [popUp] = await Promise.all([page.waitForEvent("popup"), control("Pop up").click()]);
  await popUp.getByLabel("Email", { exact: true }).fill(email);
  await popUp.getByLabel("Password", { exact: true }).fill(PASSWORD);
  // Libraries take a pop-up that seems closed for a cancelled sign-in.
  expect(await page.evaluate("popUp.closed")).toBe(false);
  await popUp.getByRole("button", { name: "Sign in", exact: true }).click();
  await popUp.getByRole("button", { name: "Allow" }).click();
  await expect.poll(() => page.evaluate("window.heard"), { timeout: 20_000 }).toContain("code=");
  const code = new URLSearchParams(await page.evaluate("heard")).get("code");
  expect(await client.redeem(code)).toHaveProperty("id_token");
});

test("a double click on Allow gives the app a code that works", async () => {
  const client = await notes();
  const visitor = await atConsent(client.home());
  await visitor.control("Allow").dblclick();
  await atApp(visitor);
  expect(await client.redeem(answers.at(-1).code)).toHaveProperty("id_token");
});

test.each(LOOKS)("a hostile name stays text and fits the page, in $colorScheme", async (look) => {
  const metadata = { client_name: HOSTILE, redirect_uris: [CALLBACK], token_endpoint_auth_method: "none" };
  const { client_id, client_name } = await callFrom(APP, "/oauth/register", asJson(metadata));
  const client = clientOf(client_id);
  const { page, open, press, heading, text } = await atConsent(client.home(), look);
  expect(client_name).toContain("<img src=x onerror=alert(1)>{app}$&");
  expect(await heading()).toBe(`Allow ${client_name} to use your Edgeseal account?`);
  expect(await text()).toContain("Nobody at Edgeseal has vetted this app");
  await press("Allow");
  await client.redeem(answers[0].code);

  await open("/account/apps");
  expect(await text()).toContain(client_name);
  expect(await text()).toContain("Not vetted");

  await open(client.home({ redirect_uri: "https://other.example.org/callback" }));
  await press("Go");
  expect([await heading(), new URL(page.url()).origin]).toEqual(["The app’s request did not work", site.url]);
});
