/** Grants from a real code flow, in Edgeseal and in Better Auth, and a client that refreshes them. */
import { createHash } from "node:crypto";
import { newRsaKey } from "../../src/cli/project/secrets.ts";
import { oauthPlugins } from "./peer/oauth/plugins.ts";
import { seedPeer } from "./peer/seed.ts";
import { addAccounts, emailOf, PASSWORD, PEOPLE, post } from "./people.ts";
import { AS_BACKEND, PUBLIC_URL, VARS } from "./workers.ts";

/** The resource is http, because Cloudflare's library compares it with each request's URL. */
export const OAUTH_VARS = {
  OAUTH_PROVIDER: "true",
  OAUTH_RSA_KEYS: newRsaKey(),
  OAUTH_RESOURCES: "http://localhost/mcp",
  OAUTH_SCOPES: "notes",
};
const RETURN = "https://notes.example.org/callback";
const VERIFIER = "a-verifier-of-at-least-forty-three-characters";

/** A client with a secret, which needs no consent. `cookies` are those of people who are signed in. */
function clientAt({ url, miniflare }, path, { id, secret, cookies }) {
  const headers = { Authorization: `Basic ${btoa(`${id}:${secret}`)}` };
  async function token(fields) {
    const body = new URLSearchParams({ ...fields, resource: OAUTH_VARS.OAUTH_RESOURCES });
    const text = await (await fetch(`${url}${path}/token`, { method: "POST", headers, body })).text();
    if (!text.includes('"access_token":"eyJ')) throw new Error(`${path}/token gave no JWT: ${text}`);
    return JSON.parse(text);
  }

  async function grant(Cookie, scope) {
    const query = new URLSearchParams({
      response_type: "code",
      client_id: id,
      redirect_uri: RETURN,
      scope,
      state: "state",
      resource: OAUTH_VARS.OAUTH_RESOURCES,
      code_challenge: createHash("sha256").update(VERIFIER).digest("base64url"),
      code_challenge_method: "S256",
    });
    const init = { headers: { Cookie }, redirect: "manual" };
    const answer = await miniflare.dispatchFetch(`${PUBLIC_URL}${path}/authorize?${query}`, init);
    // Better Auth answers a script with JSON.
    const back = new URL(answer.headers.get("Location") ?? (await answer.json()).url);
    const code = back.searchParams.get("code");
    return token({ grant_type: "authorization_code", code, redirect_uri: RETURN, code_verifier: VERIFIER });
  }

  /** Replaces the tokens that it is given with their successors. */
  async function refresh(tokens) {
    const next = await token({ grant_type: "refresh_token", refresh_token: tokens.refresh_token });
    if (!next.refresh_token || next.refresh_token === tokens.refresh_token) throw new Error("It did not rotate.");
    if (tokens.id_token && !next.id_token) throw new Error("The ID token is missing.");
    Object.assign(tokens, next);
  }
  return { refresh, grants: (scope) => Promise.all(cookies.map((cookie) => grant(cookie, scope))) };
}

export async function edgesealClient(worker, signedIn) {
  await addAccounts(worker, PEOPLE);
  const settings = { name: "Notes", redirectUris: [RETURN], trusted: true };
  const { clientId, clientSecret } = await (await post(worker, "/v1/admin/oauth-clients", settings, AS_BACKEND)).json();
  const cookies = [];
  for (let index = 0; index < signedIn; index++) {
    const body = { email: emailOf(index), password: PASSWORD };
    const { headers } = await post(worker, "/v1/auth/sign-in", body, { "CF-Connecting-IP": `10.0.0.${index}` });
    cookies.push(/[\w-]+_session=[^;]+/.exec(headers.get("Set-Cookie"))[0]);
  }
  return clientAt(worker, "/oauth", { id: clientId, secret: clientSecret, cookies });
}

/** The SQL that gives a Worker the people and the client, and `clientOf` that Worker. */
export async function peerProvider() {
  const people = Array.from({ length: PEOPLE }, (_, index) => ({ email: emailOf(index), name: `Person ${index}` }));
  const body = { redirect_uris: [RETURN], grant_types: ["authorization_code", "refresh_token"], skip_consent: true };
  const { cookies, statements, prepared } = await seedPeer(VARS, people, PASSWORD, {
    plugins: oauthPlugins(OAUTH_VARS),
    prepare: (api, [first]) => api.adminCreateOAuthClient({ body, headers: { Cookie: first.join("; ") } }),
  });
  const { client_id: id, client_secret: secret } = prepared;
  const clientOf = (worker, signedIn) =>
    clientAt(worker, "/api/auth/oauth2", {
      id,
      secret,
      cookies: cookies.slice(0, signedIn).map((all) => all.join("; ")),
    });
  return { statements, clientId: id, clientOf };
}
