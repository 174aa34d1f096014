/** The real bundle: webhooks as the standard's own library verifies them, and `edgeseal users`. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startWorker } from "../../../miniflare.config.ts";
import { edgeseal } from "../../support/command-line.ts";

const SECRETS = [1, 2].map(() => `whsec_${randomBytes(32).toString("base64")}`);
const PASSWORD = "plum tractor window salad";
const received = [];
let [worker, status] = [undefined, 204];
const receiver = createServer(async (request, response) => {
  received.push({ url: request.url, headers: request.headers, body: await text(request) });
  response.writeHead(status, { Location: "/elsewhere" }).end();
});

beforeAll(async () => {
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  const vars = { WEBHOOK_URL: `http://127.0.0.1:${receiver.address().port}/hook`, WEBHOOK_SECRET: SECRETS.join() };
  worker = await startWorker({ vars, overrides: { handleStructuredLogs() {} } });
});
afterAll(() => worker?.stop().finally(() => receiver.close()));

async function call(route, body = undefined) {
  const [method, path] = route.split(" ");
  const headers = { Authorization: `Bearer ${worker.serviceToken}`, "Content-Type": "application/json" };
  return (await fetch(`${worker.url}/v1/${path}`, { method, headers, body: JSON.stringify(body) })).json();
}

const users = (...args) =>
  edgeseal(["users", ...args], {
    env: { EDGESEAL_URL: worker.url, EDGESEAL_TOKEN: worker.serviceToken, USER: "olga" },
  });

test("a webhook verifies under each secret, follows no redirect, and keeps its id when it is sent again", async () => {
  status = 307;
  const { account } = await call("POST admin/accounts", {
    email: "zoe@example.com",
    name: "Zoë 🔑",
    password: PASSWORD,
  });
  await expect.poll(async () => (await call("GET admin/webhooks")).webhooks[0]?.failure).toBe("HTTP 307");
  status = 200;
  expect(await call(`POST admin/webhooks/${received[0].headers["webhook-id"]}/resend`)).toMatchObject({
    delivered: true,
  });

  expect(received.map(({ url, headers }) => [url, headers["webhook-id"]])).toEqual(
    Array(2).fill(["/hook", received[0].headers["webhook-id"]]),
  );
  const { pending, hasPassword, ...data } = account;
  for (const [at, { body, headers }] of received.entries()) {
    const event = new Webhook(SECRETS[at]).verify(body, headers);
    expect(event).toEqual({ type: "account.created", timestamp: expect.stringMatching(/^\d{4}-.*Z$/), data });
    expect(() => new Webhook(SECRETS[at]).verify(body.replace("zoe", "eve"), headers)).toThrow();
  }
});

test("edgeseal users runs an account's life, in tables or JSON, and is audited", async () => {
  const [ada, name] = ["ada@example.com", "Ada \u202e L"];
  const created = await users("create", ada, "--name", name, "--roles", "a,b", "--metadata", '{"n":1}', "--json");
  const { id } = JSON.parse(created.stdout).account;
  const [listed, invited, ended, updated, ...refused] = await Promise.all([
    users("list", "--role", "b"),
    users("invite", "bob@example.com", "--roles", "admin", "--language", "es"),
    users("sign-out", id).then(() => users("update", "ADA@example.com", "--disable")),
    users("list", "--limit", "1", "--json"),
    users("delete", ada),
    users("show", "export"),
    users("update", ada, "--metadata", "{"),
  ]);
  expect(listed.stdout).toMatch(
    /^ID +EMAIL +NAME +STATUS +ROLES +CREATED\nusr_\w+ {2}ada@example.com {2}Ada \ufffd L {2}\w+ +a,b +\d{4}-.* UTC\n$/,
  );
  expect([invited.stdout, ended.stdout]).toEqual([expect.stringMatching(/^Invited bob@/), `Updated ${ada}.\n`]);
  const mailbox = await fetch(`${worker.url}/dev/mail`, { headers: { Accept: "application/json" } });
  expect((await mailbox.json()).messages.find(({ to }) => to === "bob@example.com").text).toContain("invitación");
  expect(JSON.parse(updated.stdout)).toMatchObject({ accounts: [{ id, name }], cursor: expect.any(String) });
  expect(refused.map(({ code, stderr }) => [code, stderr])).toEqual([
    [2, expect.stringContaining("Add --yes")],
    [1, 'No account has the address or id "export".\n'],
    [2, expect.stringContaining("--metadata is a JSON object")],
  ]);
  expect((await users("show", ada)).stdout).toMatch(
    /Status +disabled\n.*Metadata +\{"n":1\}\n\nACTIVITY\n.*sessions_ended/s,
  );
  expect((await users("remove-factors", ada)).stdout).toBe(`Removed the second factors of ${ada}.\n`);
  expect((await users("delete", ada, "--yes")).code).toBe(0);

  const { entries } = await call(`GET admin/audit?target=${id}`);
  expect(entries.map(({ action, actor }) => `${actor.kind} ${actor.label} ${action}`)).toEqual(
    ["deleted", "factors_removed", "disabled", "sessions_ended", "created"].map(
      (action) => `cli olga account.${action}`,
    ),
  );
});
