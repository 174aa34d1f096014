/** The console in Chromium. */
import { expect, test } from "vitest";
import { newRsaKey } from "../../src/cli/project/secrets.ts";
import { useSite } from "./site.ts";
import { PASSWORD } from "./visitor.ts";

const TOKEN = "a-service-token-for-the-test-of-the-console";
// A secret that is too short fails each webhook without a request.
const site = useSite({
  path: "/auth",
  vars: {
    ADMIN_ROLE: "admin",
    APP_NAME: `</title><img src=x>${"W".repeat(30)}`,
    OAUTH_PROVIDER: "true",
    OAUTH_RSA_KEYS: newRsaKey(),
    SERVICE_TOKENS: TOKEN,
    WEBHOOK_URL: "http://127.0.0.1/hook",
    WEBHOOK_SECRET: "whsec_none",
  },
});

const HOSTILE = `"'></textarea></pre></title><img src=x onerror=alert(1)>{app}$&\u202e${"W".repeat(90)}`;
const EMAIL = `'&lt{app}$&${"w".repeat(50)}@${"w".repeat(60)}.example.com`;
const PLACE = "<img src=x onerror=alert(2)>";
const LOOKS = [
  [{ width: 1280, height: 800 }, "light"],
  [{ width: 360, height: 740 }, "dark"],
];

async function call(path, body, headers = { Authorization: `Bearer ${TOKEN}` }) {
  const response = await fetch(`${site.url}/v1/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  expect(response.ok, await response.clone().text()).toBe(true);
  return response.json();
}

/** Someone who was given the role, and whom the console leads to a passkey and to a sign-in with it. */
async function operator() {
  const visitor = await site.visitor();
  const { page, open, press, heading } = visitor;
  const email = site.newAddress();
  await page.addInitScript("PublicKeyCredential.isConditionalMediationAvailable = async () => false");
  await call("admin/accounts", { email, password: PASSWORD, emailVerified: true, roles: ["admin"] });
  await visitor.addAuthenticator();
  await open("/admin");
  await press("Sign in", { Email: email, Password: PASSWORD });
  await press("Add a second factor");
  await press("Add a passkey");
  await press("Continue");
  await open("/admin");
  expect(await heading()).toBe("Sign in with two factors");
  await press("Sign in again");
  await press("Use a passkey");
  expect(await heading()).toBe("Overview");
  return visitor;
}

test("every page keeps hostile text as text, passes axe and fits a phone", async () => {
  const passkeys = [{ id: "a2V5", name: HOSTILE, publicKey: "pQEC", counter: 0, createdAtMs: 0, lastUsedAtMs: null }];
  const identities = [{ provider: "gitlab", issuer: "https://gitlab.com", subject: "7", email: HOSTILE }];
  const asHostile = { Authorization: `Bearer ${TOKEN}`, "Edgeseal-Actor": HOSTILE.replace("\u202e", "") };
  const fields = {
    id: `${HOSTILE}/?#%`,
    email: EMAIL,
    name: HOSTILE,
    roles: [HOSTILE],
    metadata: { [HOSTILE]: HOSTILE },
  };
  const row = { ...fields, secondFactors: { passkeys }, identities, formatVersion: 3 };
  expect(await call("admin/accounts/import", row, asHostile)).toMatchObject({ imported: 1 });
  const path = `/admin/accounts/${encodeURIComponent(fields.id)}`;
  const body = JSON.stringify({ password: PASSWORD, roles: [HOSTILE, "b"] });
  await fetch(`${site.url}/v1${path}`, { method: "PATCH", headers: asHostile, body });
  await call(
    "auth/sign-in",
    { email: EMAIL, password: PASSWORD },
    { "User-Agent": "Firefox/<img src=x> (Linux)", "MF-CF-Blob": JSON.stringify({ city: PLACE }) },
  );
  const { invitation } = await call(
    "admin/invitations",
    { email: `i${EMAIL}`, name: HOSTILE, roles: [HOSTILE] },
    asHostile,
  );
  const [clientName, uri] = [HOSTILE.slice(0, 100), `https://example.org/"><img/src=x>${"w".repeat(200)}`];
  const { clientId } = await call("admin/oauth-clients", { name: clientName, redirectUris: [uri] }, asHostile);

  const { page, open, press, text } = await operator();
  const query = encodeURIComponent(HOSTILE);
  const pages = {
    "/admin": "Needs attention",
    "/admin/accounts": HOSTILE,
    [`/admin/accounts?q=${query}&role=${query}`]: "No account matches",
    [path]: HOSTILE,
    [`${path}/edit`]: EMAIL,
    [`${path}/delete`]: HOSTILE,
    "/admin/invitations": HOSTILE,
    "/admin/invitations/new": "Invite someone",
    [`/admin/invitations/${invitation.id}/withdraw`]: HOSTILE,
    "/admin/webhooks": EMAIL,
    "/admin/oauth-clients": clientName,
    [`/admin/oauth-clients/${clientId}`]: uri,
    [`/admin/oauth-clients/${clientId}/edit`]: clientName,
    "/admin/audit": HOSTILE,
    [`/admin/audit?target=${query}`]: HOSTILE,
    "/admin/accounts/nobody": "No account has this id",
  };
  for (const [viewport, colorScheme] of LOOKS) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    for (const [to, shown] of Object.entries(pages)) {
      await open(to);
      expect([await text(), await page.locator("img[src=x]").count()], to).toEqual([expect.stringContaining(shown), 0]);
    }
  }
  // On the phone, every section is in sight, and a client's values have their whole column.
  await open(`/admin/oauth-clients/${clientId}`);
  const nav = page.getByRole("navigation", { name: "Console" });
  expect(await nav.evaluate((one) => one.scrollWidth - one.clientWidth)).toBe(0);
  const [first, second] = await Promise.all(
    ["authorization_code", "refresh_token"].map((grant) => page.getByText(grant).boundingBox()),
  );
  expect([first.x, first.height]).toEqual([second.x, second.height]);
  // The narrowest window in which the lists are tables.
  await page.setViewportSize({ width: 1100, height: 800 });
  for (const list of ["accounts", "invitations", "webhooks", "oauth-clients", "audit"]) await open(`/admin/${list}`);
  for (const action of ["End session Firefox (Linux)", "Disconnect gitlab", "Remove the password"]) {
    await open(path);
    expect(await text()).toContain(PLACE);
    await press(action);
    expect([await text(), await page.locator("img[src=x]").count()]).toEqual([expect.stringContaining(HOSTILE), 0]);
  }
  await open(`${path}/edit`);
  expect(JSON.parse(await page.getByLabel("Metadata").inputValue())).toEqual(fields.metadata);
});

test("an operator helps a locked-out customer, with reload, Back and a second tab", async () => {
  const customer = await site.visitor({ javaScriptEnabled: false });
  const email = await site.addAccount();
  await customer.signIn(email);
  await customer.press("Security");
  await customer.turnOnTotp();

  const { page, press, text, heading, newTab } = await operator();
  await press("Accounts");
  await press("Search", { "Address or id": email.toUpperCase() });
  await press(email);
  const other = await newTab(`${page.url()}/edit`);
  await press("Remove second factors");
  await press("Remove second factors");
  expect(await text()).toMatch(/The second factors are gone.*Not signed in anywhere/s);
  await page.reload();
  expect(await text()).not.toContain("The second factors are gone");
  await customer.signIn(email);
  expect(await customer.heading()).toBe("Your account");

  await press("Edit");
  await press("Save changes", { Roles: "editor", Metadata: "{ plan: 1 }" });
  expect(await text()).toContain("Check its quotes and commas");
  await press("Save changes", { Metadata: '{ "plan": 1 }' });
  await other.press("Save changes", { Name: "Ada" });
  expect(await other.text()).toMatch(/Ada.*editor.*"plan": 1/s);

  await press("Delete");
  await press("Delete this account", { "Type their address to confirm": email });
  expect([await heading(), await text()]).toEqual(["Accounts", expect.not.stringContaining(email)]);
  await page.goBack();
  await expect.poll(heading).toBe("Not found");
  await other.press("Disable");
  expect(await other.heading()).toBe("Not found");
  await press("Audit log");
  expect(await text()).toMatch(/Account deleted.*Account edited.*Account factors removed/s);
});
