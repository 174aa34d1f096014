/**
 * Starts from a request that succeeds, for each route of the OpenAPI document and each page, and changes one thing
 * at a time. For a longer or another search, set VITE_TRUST_EFFORT (default 1) and VITE_TRUST_SEED.
 */
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { createConsole } from "../../src/pages/console/app.tsx";
import { oauthRoutes } from "../../src/pages/oauth/routes.ts";
import { pages } from "../../src/pages/routes.tsx";
import { seededDice } from "../support/dice.ts";
import { work } from "../support/production.ts";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { createWorld, PASSWORD, PUBLIC_URL, SERVICE_TOKEN } from "../support/world.ts";
import { ACCOUNT_PAGE_STARTS, ACCOUNT_STARTS } from "./account-starts.ts";
import { changesOf } from "./changes.ts";
import { CONSOLE_STARTS } from "./console-starts.ts";
import { OAUTH_PAGE_STARTS, OAUTH_STARTS, PROTOCOL_STARTS } from "./oauth-starts.ts";
import { PROVIDER_PAGE_STARTS, PROVIDER_STARTS } from "./provider-starts.ts";
import { createScene, freeze } from "./scene.ts";
import { SERVICE_STARTS } from "./service-starts.ts";
import { judgeOf } from "./verdict.ts";
import { toRequest, WRITERS } from "./wire.ts";

const { VITE_TRUST_SEED: SEED = "1", VITE_TRUST_EFFORT: EFFORT = "1" } = import.meta.env;
/** What a route may spend. Work is counted and not timed, so every machine sends the same requests. */
const BUDGET = 100 * Number(EFFORT);
const costOf = (queries, iterations) => 1 + 2 * queries + iterations / 15_000;

const STARTS = { ...SERVICE_STARTS, ...ACCOUNT_STARTS, ...PROVIDER_STARTS, ...OAUTH_STARTS };
const PAGE_STARTS = { ...ACCOUNT_PAGE_STARTS, ...PROVIDER_PAGE_STARTS, ...CONSOLE_STARTS, ...OAUTH_PAGE_STARTS };
const { paths, components } = (await createWorld().send("/openapi.json")).body;
const operations = Object.entries(paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => [method.toUpperCase(), path, operation]),
);
// The console's other pages take no input but an id, and have the door and the form of one of these.
const consoleRoutes = createConsole({}).routes.filter(({ path }) => path.replace(":id", "{id}") in CONSOLE_STARTS);
const oauth = oauthRoutes().routes;
// The protocol's endpoints are those that answer a preflight.
const isEndpoint = ({ path }) => oauth.some((route) => route.path === path && route.method === "OPTIONS");
const endpoints = oauth.filter((route) => isEndpoint(route) && route.method !== "OPTIONS");
const pageRoutes = [
  ...pages().routes.filter(({ path }) => path !== "/admin/*"),
  ...consoleRoutes,
  ...oauth.filter((route) => !isEndpoint(route)),
]
  .map(({ method, path }) => [method, path.replace(/:(\w+)/g, "{$1}")])
  // It is a 404 unless the Worker is on a loopback address.
  .filter(([, path]) => path !== "/dev/mail");

beforeAll(rememberPbkdf2);
afterEach(() => vi.restoreAllMocks());

function requiredFields({ required = [], properties }) {
  const example = (name, { type, enum: choices }) =>
    name === "password" ? PASSWORD : (choices?.[0] ?? { integer: 60, boolean: true, object: {} }[type] ?? "example");
  return Object.fromEntries(required.map((name) => [name, example(name, properties[name])]));
}

function requestOf(method, path, { browser, ...given }, writer) {
  const cookies = Object.fromEntries(browser?.jar ?? []);
  const first = Object.values(given.writers ?? {})[0];
  return { method, path, query: {}, headers: { Origin: PUBLIC_URL }, cookies, writer: first ?? writer, ...given };
}

const succeeded = ({ status, body, headers }) =>
  status < 400 &&
  body?.valid !== false &&
  !body?.rejected?.length &&
  body?.files?.[0]?.stored !== false &&
  // That is how a page turns away a visitor. One that only passes `next` on has made it absolute.
  !/\/sign-in\?.*next=%2F/.test(headers.get("Location") ?? "");

async function drive(scene, start, schemas, operation) {
  const send = await freeze(scene);
  const judge = await judgeOf(start, operation, components.schemas.Problem);
  const unchanged = { what: "nothing changed", request: start, status: "success" };
  const changes = changesOf(start, schemas, seededDice(`${SEED} ${start.method} ${start.path}`));
  const faults = [];
  let spent = 0;

  async function attempt({ what, request, status }) {
    const iterations = work.iterations;
    const answer = await send(...toRequest(request));
    spent += costOf(answer.queries, work.iterations - iterations);
    const found = judge(answer);
    if (status === "success" ? !succeeded(answer) : status && status !== answer.status) found.push(`not ${status}`);
    const evidence = `${answer.status} ${answer.text.slice(0, 200)} ${JSON.stringify(answer.logs).slice(-500)}`;
    if (found.length > 0) faults.push(`${what.slice(0, 120)}: ${found.join(", ")}: ${evidence}`);
  }

  await attempt(unchanged);
  expect(faults, "Give this route a request that succeeds, in one of the files of starts").toEqual([]);
  spent = 0;
  for (const change of changes) if (spent < BUDGET || change.status) await attempt(change);
  // Had a change spent the token or ended the session, all that followed it would have been turned away at the door.
  await attempt(unchanged);
  expect(faults.slice(0, 5)).toEqual([]);
}

test.each(operations)("%s %s answers bad input in good order", async (method, path, operation) => {
  const scene = await createScene();
  const needs = (scheme) => operation.security.some((each) => scheme in each);
  const body = operation.requestBody?.content["application/json"]?.schema;
  const inQuery = operation.parameters.filter((parameter) => parameter.in === "query");
  const query = { properties: Object.fromEntries(inQuery.map(({ name, schema }) => [name, schema])) };

  const given = (await STARTS[`${method} ${path}`]?.(scene)) ?? {
    body: body && requiredFields(body),
    browser: needs("sessionCookie") ? await scene.signedIn() : undefined,
  };
  const start = requestOf(method, path, given, WRITERS.json);
  if (needs("serviceToken")) start.headers = { Authorization: `Bearer ${SERVICE_TOKEN}` };
  await drive(scene, start, { body, query }, operation);
});

test.each(pageRoutes)("the page %s %s answers bad input in good order", async (method, path) => {
  const scene = await createScene();
  const given = (await PAGE_STARTS[path]?.(scene)) ?? { browser: await scene.signedIn() };
  const browser = given.browser ?? scene.browser();
  const _csrf = /name="_csrf" value="([^"]*)"/.exec(
    (await browser.visit(given.formPath ?? "/forgot-password")).text,
  )[1];
  const [next, token] = ["/account?tab=1", given.body?.token];
  // A mailed link's token moves to a cookie on the first visit.
  if (token) await browser.visit(`${path}?token=${token}`);

  const sent =
    method === "GET" ? { body: undefined, query: { ...given.query, next } } : { body: { ...given.body, _csrf, next } };
  const query = { properties: method === "GET" ? { token: {}, confirm: {} } : {} };
  await drive(scene, requestOf(method, path, { ...given, browser, ...sent }, WRITERS.form), { query });
});

test.each(endpoints)("the OAuth endpoint $method $path answers bad input in good order", async ({ method, path }) => {
  for (const start of PROTOCOL_STARTS[`${method} ${path}`]) {
    const scene = await createScene();
    const given = { ...(await start(scene)), isProtocol: true };
    await drive(scene, requestOf(method, path, given, given.isJson ? WRITERS.json : WRITERS.form), {});
  }
});

test("headers that are not ASCII stop neither a sign-in nor the page that lists it", async () => {
  const odd = { "User-Agent": "Firefox/\u202eé\ud800", "Accept-Language": "İ" };
  const ada = await (await createScene()).signedIn({}, odd);
  expect((await ada.visit("/account")).status).toBe(200);
});

test("every start belongs to a route", () => {
  const known = [...operations.map(([method, path]) => `${method} ${path}`), ...pageRoutes.map(([, path]) => path)];
  expect(Object.keys({ ...STARTS, ...PAGE_STARTS }).filter((name) => !known.includes(name))).toEqual([]);
});
