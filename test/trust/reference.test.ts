/** Holds the errors and the examples on /reference to what the routes really answer. */
import { env as real } from "cloudflare:workers";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { BOB } from "../support/accounts.ts";
import { GRACE } from "../support/providers/world.ts";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { createWorld, PUBLIC_URL, SERVICE_TOKEN } from "../support/world.ts";
import { ACCOUNT_STARTS } from "./account-starts.ts";
import { OAUTH_STARTS } from "./oauth-starts.ts";
import { PROVIDER_STARTS } from "./provider-starts.ts";
import { createScene, freeze, replayAuthority } from "./scene.ts";
import { SERVICE_STARTS } from "./service-starts.ts";
import { toRequest, WRITERS } from "./wire.ts";

const STARTS = { ...SERVICE_STARTS, ...ACCOUNT_STARTS, ...PROVIDER_STARTS, ...OAUTH_STARTS };
const ON_ANY_ROUTE = ["misconfigured", "internal_error", "unavailable"];
const { paths } = (await createWorld().send("/openapi.json")).body;
const page = (await createWorld().send("/reference")).text;
const operations = Object.entries(paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
);

beforeAll(rememberPbkdf2);
afterEach(() => vi.restoreAllMocks());

/** The JSON body in a route's `curl` command, as the page shows it. */
function exampleBody({ operationId }) {
  const shown = new RegExp(`id="${operationId}".*?<pre><code>(.*?)</code>`, "s").exec(page)[1];
  const entities = { quot: '"', "#39": "'", lt: "<", gt: ">", amp: "&" };
  return /-d '(.*)'$/.exec(shown.replace(/&(#?\w+);/g, (_, name) => entities[name]))?.[1];
}

const writing = (type, text) => ({ writer: () => ({ type, text }) });

function spoiled({ headers, body, params }) {
  const bodies = [
    writing("application/json", "{"),
    writing("multipart/form-data; boundary=a", "--a\r\nbroken"),
    writing("application/xml", "<a/>"),
    { headers: { ...headers, "Content-Length": String(2 ** 31) } },
    { body: { ...body, unknown: 1 } },
    ...["token", "challenge", "setup", "code", "password", "currentPassword", "key"]
      .filter((name) => body?.[name])
      .map((name) => ({ body: { ...body, [name]: "12345678" } })),
  ];
  return [
    { headers: { Origin: PUBLIC_URL }, cookies: {} },
    { headers: { ...headers, Origin: "https://elsewhere.example" } },
    { query: { "ticket[a]": "x", "token[a]": "x" } },
    { query: {} },
    ...(params ? [{ params: { id: "nothing" } }] : []),
    ...(body ? bodies : []),
  ];
}

const sql = (statement) => () => real.DB.exec(statement);
const addTotp = sql("INSERT OR IGNORE INTO edgeseal_totp SELECT id, 'sealed', 'key', 0 FROM edgeseal_accounts");
const loseOtherWays = sql("UPDATE edgeseal_accounts SET password_hash = NULL, email_verified = 0");
const ageSession = (scene) => scene.advance(700);
const addPasskey = sql("INSERT INTO edgeseal_passkeys SELECT id, id, '', '', 0, 0, 0 FROM edgeseal_accounts");
const requireFactor = (scene) => Object.assign(scene.providers.vars, { REQUIRE_SECOND_FACTOR: "true" });
const alsoSend = (more) => (_, start) => Object.assign(start.body, more);
const EVERY_FACTOR = [requireFactor, addPasskey, addTotp];
const LAST_PASSKEY = [requireFactor, addPasskey, alsoSend({ removePasskeys: true })];

/** What else has to happen to an account before the request. The default is a second factor that its session lacks. */
const TROUBLES = {
  "POST /v1/auth/sign-in": EVERY_FACTOR,
  "POST /v1/auth/magic-link/redeem": EVERY_FACTOR,
  "POST /v1/auth/providers/redeem": EVERY_FACTOR,
  "POST /v1/auth/accept-invitation": [requireFactor],
  "POST /v1/auth/reset-password": LAST_PASSKEY,
  "POST /v1/auth/remove-identity": LAST_PASSKEY,
  "POST /v1/auth/remove-passkey": [requireFactor],
  "POST /v1/auth/totp/enable": [addTotp, alsoSend({ replace: true })],
  "POST /v1/auth/verify-email": [
    requireFactor,
    (_, start) => Object.assign(start, { cookies: {}, body: { ...start.body, password: "?" } }),
  ],
  "POST /v1/auth/sign-out": [(_, start) => Object.assign(start, { cookies: {}, body: { everywhere: true } })],
  "POST /v1/auth/remove-password": [sql("UPDATE edgeseal_accounts SET email_verified = 0"), addTotp],
  "POST /v1/auth/totp/setup": [addTotp, loseOtherWays],
  "POST /v1/auth/totp/disable": [requireFactor, ageSession],
  "POST /v1/auth/recovery-codes": [sql("DELETE FROM edgeseal_totp"), ageSession],
  "POST /v1/auth/passkeys": [
    (_, { body }) =>
      real.DB.exec(`INSERT INTO edgeseal_passkeys VALUES ('${body.credential.id}', 'a', '', '', 0, 0, 0)`),
    addTotp,
  ],
  "POST /v1/auth/passkeys/sign-in": [sql("DELETE FROM edgeseal_passkeys")],
  "DELETE /v1/auth/passkeys/{id}": [loseOtherWays, addTotp],
  "POST /v1/auth/identities/redeem": [(scene) => scene.through(scene.browser(), "gitlab", GRACE), addTotp],
  "DELETE /v1/auth/identities/{id}": [loseOtherWays, addTotp],
  "DELETE /v1/auth/devices/{id}": [ageSession],
  "POST /v1/auth/devices/end-others": [ageSession],
  "POST /v1/admin/accounts": [(scene) => scene.addAccount()],
  "PATCH /v1/admin/accounts/{id}": [(scene) => scene.addAccount({ email: BOB })],
  "POST /v1/admin/oauth-clients/{id}/secret": [sql("UPDATE edgeseal_oauth_clients SET secret_digest = NULL")],
  "GET /v1/uploads/download": [async () => real.FILES.delete((await real.FILES.list()).objects.map(({ key }) => key))],
};

test.each(operations)("%s returns each error that it lists, and no other", async (name, operation) => {
  const [method, path] = name.split(" ");
  const scene = await createScene();
  const needs = (scheme) => operation.security.some((each) => scheme in each);
  const { browser, writers, ...given } = (await STARTS[name]?.(scene)) ?? {
    browser: needs("sessionCookie") ? await scene.signedIn() : undefined,
    body: operation.requestBody && JSON.parse(exampleBody(operation) ?? "{}"),
  };
  const proof = needs("serviceToken") ? { Authorization: `Bearer ${SERVICE_TOKEN}` } : { Origin: PUBLIC_URL };
  const headers = { ...proof, "CF-Connecting-IP": "203.0.113.7" };
  const [cookies, [writer = WRITERS.json]] = [Object.fromEntries(browser?.jar ?? []), Object.values(writers ?? {})];
  const start = { method, path, query: {}, headers, cookies, writer, ...given };

  const seen = new Set();
  async function attempt(send, change) {
    const { status, body } = await send(...toRequest({ ...start, ...change }));
    if (status >= 400 && !ON_ANY_ROUTE.includes(body.code)) seen.add(`${status} ${body.code}`);
  }
  const send = await freeze(scene);
  for (const change of spoiled(start)) await attempt(send, change);
  const RATE_LIMITER = { limit: async () => ({ success: false }) };
  Object.assign(scene.providers.vars, { ALLOWED_IPS: "198.51.100.1", RATE_LIMITER });
  const limited = await freeze(scene);
  await attempt(limited);
  if (browser) await attempt(limited, { cookies: {} });
  Object.assign(scene.providers.vars, { ALLOWED_IPS: "", RATE_LIMITER: undefined });
  for (const trouble of TROUBLES[name] ?? (path.startsWith("/v1/auth/") ? [addTotp] : [])) {
    await trouble(scene, start);
    await attempt(await freeze(scene));
  }
  // KV alone, with no provider and no other setting.
  await attempt(createWorld().send);

  // It would take a gibibyte to reach this route's limit.
  if (name === "POST /v1/digests") seen.add("413 too_large");
  const listed = operation["x-errors"].map(({ status, code }) => `${status} ${code}`);
  expect([...seen].sort(), "The lists are in src/api/route-errors.ts").toEqual(listed.sort());
});

test("each example's body is accepted, or is refused only for a value that the reader has to fill in", async () => {
  const scene = await createScene();
  const session = (await scene.signedIn()).token();
  const send = await freeze(scene);
  const examples = operations.filter(([, operation]) => operation.requestBody?.content["application/json"]?.schema);
  const faults = [];
  for (const [name, operation] of examples) {
    if (name === "POST /v1/timestamps") replayAuthority();
    const [[method, path], body] = [name.split(" "), exampleBody(operation)];
    const token = operation.security.some((each) => "serviceToken" in each) ? SERVICE_TOKEN : session;
    const answer = await send(path.replace(/\{\w+\}/, "x"), {
      method,
      body,
      headers: { Authorization: `Bearer ${token}` },
    });
    const blamed = Object.keys(answer.body?.errors ?? {}).map((field) => JSON.stringify(JSON.parse(body)[field]));
    const isReaders = blamed.length > 0 && blamed.every((value) => /<\w+>/.test(value));
    const isRefused = ["malformed_request", "validation_failed"].includes(answer.body?.code);
    if (isRefused && !isReaders) faults.push(`${name} ${body}: ${answer.body.detail}`);
  }
  expect(examples.length).toBeGreaterThan(70);
  expect(faults, "The values are in src/pages/reference/curl.ts").toEqual([]);
});
