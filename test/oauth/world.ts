import { Hono } from "hono";
import { expect } from "vitest";
import { findAccount } from "../../src/accounts/records.ts";
import { startSession } from "../../src/accounts/sessions/sessions.ts";
import { requireAccessToken } from "../../src/hono.ts";
import { attachServices } from "../../src/http/request-services.ts";
import { accountWorld } from "../support/accounts.ts";
import { hidden, post } from "../support/forms.ts";
import { SESSION_COOKIE } from "../support/own-app.ts";

export const RETURN = "https://notes.example.org/callback";
export const MCP = "https://mcp.example.com/mcp";
export const API = "https://api.example.com";
// RFC 7636, appendix B.
export const VERIFIER = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
export const CHALLENGE = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

export async function newRsaKey(modulusLength = 2048) {
  const algorithm = {
    name: "RSASSA-PKCS1-v1_5",
    hash: "SHA-256",
    modulusLength,
    publicExponent: Uint8Array.of(1, 0, 1),
  };
  const { privateKey } = await crypto.subtle.generateKey(algorithm, true, ["sign"]);
  return new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey)).toBase64();
}

export const RSA_KEY = await newRsaKey();

export const OAUTH_VARS = {
  OAUTH_PROVIDER: "true",
  OAUTH_RSA_KEYS: RSA_KEY,
  OAUTH_RESOURCES: `${MCP} ${API}`,
  OAUTH_SCOPES: "notes:read notes:write",
};

/** A member that is undefined is left out, and a list repeats its name. */
export const parametersOf = (fields) =>
  new URLSearchParams(
    Object.entries(fields).flatMap(([name, value]) => [value ?? []].flat().map((one) => [name, one])),
  );

/** What a redirect tells the client. */
export const answerIn = (response) => Object.fromEntries(new URL(response.headers.get("Location")).searchParams);

/** Sends the one form of a page, as its button would. */
export function press(browser, page, fields = {}, headers = undefined) {
  const action = /<form method="post" action="([^"]*)"/.exec(page.text)[1].replaceAll("&amp;", "&");
  return post(browser, action, { _csrf: hidden(page.text, "_csrf"), ...fields }, headers);
}

/** The status and the error of an endpoint's answer. */
export const errorOf = ({ status, body }) => `${status} ${body?.error}`;

export const basic = (id, secret) => ({ Authorization: `Basic ${btoa(`${id}:${secret}`)}` });

/** Somebody's API at an isolate, behind `guard` at `path`. It returns a function that calls it with a token. */
export function apiAt(isolate, guard, path = "/mcp") {
  const app = new Hono()
    .use((c, next) => attachServices(c, { clock: isolate.services.clock, log() {} }) && next())
    .use(path, guard)
    .all("*", (c) => c.json(c.var.accessToken ?? {}));
  return async (token, url = MCP, init = {}) => {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await app.request(url, { headers, ...init }, isolate.env, isolate.ctx);
    await isolate.settle();
    return { status: response.status, headers: response.headers, body: await response.json().catch(() => undefined) };
  };
}

/** `accountWorld` as an OAuth provider. */
export async function oauthWorld(vars = {}, options = {}) {
  const world = await accountWorld({ ...OAUTH_VARS, ...vars }, options);

  /** Acts as a client with these credentials. */
  function clientOf(clientId, clientSecret, redirectUri = RETURN) {
    const send = (endpoint, fields, isolate = world) =>
      isolate.send(`/oauth/${endpoint}`, {
        method: "POST",
        body: parametersOf({ client_id: clientId, client_secret: clientSecret, ...fields }),
      });
    const url = (more = {}) =>
      `/oauth/authorize?${parametersOf({
        response_type: "code",
        client_id: clientId,
        redirect_uri: redirectUri,
        scope: "openid email notes:read",
        state: "af0ifjsldkj",
        code_challenge: CHALLENGE,
        code_challenge_method: "S256",
        ...more,
      })}`;
    /** For a browser that is signed in. It chooses "Allow" if it is asked. */
    async function code(browser, more) {
      const first = await browser.visit(url(more));
      const answer = answerIn(first.status === 200 ? await press(browser, first, { decision: "allow" }) : first);
      return answer.code ?? expect.fail(`No code: ${JSON.stringify(answer)}`);
    }
    const redeem = (code, more, isolate) =>
      send(
        "token",
        { grant_type: "authorization_code", code, redirect_uri: redirectUri, code_verifier: VERIFIER, ...more },
        isolate,
      );
    const refresh = (refresh_token, more, isolate) =>
      send("token", { grant_type: "refresh_token", refresh_token, ...more }, isolate);
    const tokens = async (browser, more) => (await redeem(await code(browser, more))).body;
    return { id: clientId, secret: clientSecret, send, url, code, redeem, refresh, tokens };
  }

  async function addClient(fields = {}) {
    const made = await world.call("/v1/admin/oauth-clients", { name: "Notes", redirectUris: [RETURN], ...fields });
    expect(made.status, made.text).toBe(201);
    return clientOf(made.body.clientId, made.body.clientSecret, made.body.redirectUris[0]);
  }

  const userInfo = (token, isolate = world) =>
    isolate.send("/oauth/userinfo", { headers: { Authorization: `Bearer ${token}` } });

  async function register(metadata = {}) {
    const body = JSON.stringify({
      client_name: "Agent",
      redirect_uris: [RETURN],
      grant_types: ["authorization_code", "refresh_token"],
      token_endpoint_auth_method: "none",
      ...metadata,
    });
    const made = await world.send("/oauth/register", { method: "POST", body });
    const { client_id, client_secret, redirect_uris = [] } = made.body;
    return { ...made, ...clientOf(client_id, client_secret, redirect_uris[0]) };
  }

  /** A browser with a new session of an account, at no cost in password hashes. */
  async function browserOf({ id }, methods = ["pwd"]) {
    const account = await findAccount(world.accounts, "id", id);
    const { session } = await startSession(world.accounts, account, { methods, isNew: true });
    await world.settle();
    const browser = Object.assign(world.browser(), { account, sessionId: session.sessionId });
    browser.jar.set(SESSION_COOKIE, session.token);
    return browser;
  }
  const person = async (fields) => browserOf(await world.addAccount(fields));

  /** The status that the MCP server gives a token. */
  const atMcp = async (token, isolate = world) =>
    (await apiAt(isolate, requireAccessToken({ resource: MCP }))(token)).status;
  const appsOf = async (browser) => (await browser.get("connected-apps")).body.apps;
  return { ...world, clientOf, addClient, userInfo, register, browserOf, person, atMcp, appsOf };
}

/** A provider with one client, and Ada signed in. */
export async function oauthScene(vars, clientFields) {
  const world = await oauthWorld(vars);
  return { world, ada: await world.person(), client: await world.addClient(clientFields) };
}
