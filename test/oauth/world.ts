import { expect } from "vitest";
import { accountWorld } from "../support/accounts.ts";
import { hidden, post } from "../support/forms.ts";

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
export function press(browser, page, fields = {}) {
  const action = /<form method="post" action="([^"]*)"/.exec(page.text)[1].replaceAll("&amp;", "&");
  return post(browser, action, { _csrf: hidden(page.text, "_csrf"), ...fields });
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
  return { ...world, clientOf, addClient, userInfo };
}
