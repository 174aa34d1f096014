/** Clients as an operator makes them. test/accounts/operations/console.test.ts guards these pages with all the others. */
import { expect, test } from "vitest";
import { OPERATOR, operatedWorld } from "../accounts/operations/world.ts";
import { follow, post } from "../support/forms.ts";
import { MCP, oauthWorld, RETURN } from "./world.ts";

const CLIENTS = "/admin/oauth-clients";
const FORM = { name: "<b>Notes</b>", redirectUris: `${RETURN}\r\n`, scopes: "all", resources: "all" };

/** Sends the form of a page that was opened earlier. */
async function fillIn(browser, path, { text }, fields) {
  const own = [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, ...pair]) => pair);
  return follow(browser, await post(browser, path, { ...Object.fromEntries(own), ...fields }));
}
const submit = async (browser, path, fields) => fillIn(browser, path, await browser.visit(path), fields);
const secretIn = ({ text }) => /data-copy="([\w-]{43})"/.exec(text)?.[1];

async function withClient() {
  const world = await operatedWorld({}, {}, oauthWorld);
  const olga = await world.operator();
  const page = await submit(olga, `${CLIENTS}/new`, FORM);
  const [id] = /app_\w+/.exec(page.text);
  const stored = async () => (await world.admin(`GET oauth-clients/${id}`)).body;
  return { world, olga, page, id, stored, path: `${CLIENTS}/${id}` };
}

test("a client that is made in the console signs people in, until its secret is replaced or it is deleted", async () => {
  const { world, olga, page, id, path } = await withClient();
  expect(page.text).not.toContain(FORM.name);
  const { refresh_token } = await world.clientOf(id, secretIn(page)).tokens(await world.signedIn());

  const next = secretIn(await submit(olga, `${path}/secret`));
  expect((await world.clientOf(id, secretIn(page)).refresh(refresh_token)).body.error).toBe("invalid_client");
  const { access_token } = (await world.clientOf(id, next).refresh(refresh_token)).body;
  expect((await world.userInfo(access_token)).status).toBe(200);

  expect((await submit(olga, `${path}/delete`)).text).toContain("No clients yet");
  expect((await world.userInfo(access_token)).status).toBe(401);
  const entries = await world.audited(`?target=${id}`);
  expect(entries.map(({ action, actor }) => `${actor.label} ${action}`).sort()).toEqual(
    ["created", "deleted", "secret_replaced"].map((deed) => `${OPERATOR} oauth_client.${deed}`),
  );
  expect(JSON.stringify([entries, world.logs])).not.toContain(next);
});

test("a new secret survives a reload, and not five minutes or its session", async () => {
  const { world, olga, page, path } = await withClient();
  expect(secretIn(await olga.visit(path))).toBe(secretIn(page));
  world.advance(301);
  expect(secretIn(await olga.visit(path))).toBeUndefined();
  expect(secretIn(await submit(olga, `${path}/secret`))).toHaveLength(43);
  await olga.again();
  expect((await olga.visit(path)).text).toContain("Only its hash is stored");
});

test("a bad field keeps what was typed, and an old tab undoes no other edit", async () => {
  const { world, olga, id, path, stored } = await withClient();
  const refused = await submit(olga, `${CLIENTS}/new`, { ...FORM, redirectUris: "http://example.org/*", public: "on" });
  expect([refused.status, refused.text]).toEqual([422, expect.stringMatching(/example.org\/\*.*exact URLs.*checked/s)]);

  const tab = await olga.visit(`${path}/edit`);
  await world.admin(`PATCH oauth-clients/${id}`, { trusted: true, resources: [MCP] });
  await fillIn(olga, `${path}/edit`, tab, { ...FORM, scopes: "openid\r\nemail, roles" });
  expect(await stored()).toMatchObject({ trusted: true, resources: [MCP], scopes: ["openid", "email", "roles"] });
  await submit(olga, `${path}/edit`, FORM);
  expect(await stored()).toMatchObject({ trusted: false, resources: null, scopes: null, redirectUris: [RETURN] });
});

test("without OAUTH_PROVIDER the console has no such section", async () => {
  const olga = await (await operatedWorld()).operator();
  expect([(await olga.visit(CLIENTS)).status, (await olga.visit("/admin")).text.includes(CLIENTS)]).toEqual([
    404,
    false,
  ]);
});
