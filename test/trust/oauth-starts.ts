/** Requests that succeed, for Edgeseal as an OAuth provider. */
import { CHALLENGE, MCP, parametersOf, RETURN, VERIFIER } from "../oauth/world.ts";
import { hidden, post } from "../support/forms.ts";
import { where } from "../support/providers/world.ts";

const CLIENTS = "/v1/admin/oauth-clients";
const SETTINGS = {
  ...{ name: "Notes", redirectUris: [RETURN], postLogoutRedirectUris: [RETURN], trusted: false },
  ...{ grantTypes: ["authorization_code", "refresh_token"], scopes: ["openid", "notes:read"], resources: [MCP] },
};
const queryIn = (answer) => Object.fromEntries(new URL(where(answer)).searchParams);

async function stored(scene) {
  const { clientId: client_id, clientSecret: client_secret } = await scene.post(CLIENTS, SETTINGS);
  const asked = {
    ...{ response_type: "code", client_id, redirect_uri: RETURN, scope: "openid notes:read", resource: MCP },
    ...{ state: "a state", nonce: "a nonce", code_challenge: CHALLENGE, code_challenge_method: "S256" },
  };
  return { params: { id: client_id }, credentials: { client_id, client_secret }, asked };
}

/** Ada has allowed the app, which holds her tokens and one more code. */
async function connected(scene) {
  const [{ credentials, asked }, browser] = [await stored(scene), await scene.signedIn()];
  const consent = `/oauth/consent?${parametersOf({ request: String(parametersOf(asked)) })}`;
  const allow = { _csrf: hidden((await browser.visit(consent)).text, "_csrf"), decision: "allow" };
  async function exchange() {
    const { code } = queryIn(await post(browser, consent, allow));
    return { ...credentials, grant_type: "authorization_code", code, code_verifier: VERIFIER, redirect_uri: RETURN };
  }
  const { body: tokens } = await scene.call("/oauth/token", await exchange());
  return { browser, credentials, asked, tokens, exchange };
}

const ofClient = (given) => async (scene) => ({ params: (await stored(scene)).params, ...given });
const onceConnected = (start) => async (scene) => start(await connected(scene), scene);

export const OAUTH_STARTS = {
  [`POST ${CLIENTS}`]: () => ({ body: SETTINGS }),
  [`GET ${CLIENTS}/{id}`]: ofClient(),
  [`PATCH ${CLIENTS}/{id}`]: ofClient({ body: SETTINGS }),
  [`POST ${CLIENTS}/{id}/secret`]: ofClient(),
  [`DELETE ${CLIENTS}/{id}`]: ofClient(),
  "DELETE /v1/auth/connected-apps/{id}": onceConnected(({ browser, asked }) => ({
    browser,
    params: { id: asked.client_id },
  })),
};

const asPage = (start) =>
  onceConnected((held) => ({ browser: held.browser, leadsTo: RETURN, formPath: "/account", ...start(held) }));
const sent = (fields) => ({ query: fields, body: fields });
const carried = (fields, body) => ({ query: { request: String(parametersOf(fields)) }, body });
const leaving = ({ tokens, asked: { client_id, state } }) => ({
  id_token_hint: tokens.id_token,
  client_id,
  state,
  post_logout_redirect_uri: RETURN,
});

export const OAUTH_PAGE_STARTS = {
  "/oauth/authorize": asPage(({ asked, tokens }) =>
    sent({ ...asked, id_token_hint: tokens.id_token, max_age: "60", prompt: "consent", response_mode: "form_post" }),
  ),
  "/oauth/consent": asPage(({ asked }) => carried(asked, { decision: "allow" })),
  "/oauth/switch-account": asPage(({ asked }) => carried({ ...asked, login_hint: "bob@example.com" })),
  async "/oauth/resume"(scene) {
    const [{ asked }, browser] = [await stored(scene), scene.browser()];
    const { next } = queryIn(
      await browser.visit(`/oauth/authorize?${parametersOf({ ...asked, state: "s".repeat(900) })}`),
    );
    return { browser, query: Object.fromEntries(new URL(next).searchParams) };
  },
  "/oauth/logout": asPage((held) => sent(leaving(held))),
  "/oauth/logout/confirm": asPage((held) => carried(leaving(held), {})),
  "/account/apps": asPage(({ asked }) => ({ body: { id: asked.client_id } })),
};

const bearing = ({ tokens }) => ({ headers: { Authorization: `Bearer ${tokens.access_token}` } });

/** Each endpoint of the protocol, with one request or several. */
export const PROTOCOL_STARTS = {
  "GET /.well-known/openid-configuration": [() => ({})],
  "GET /.well-known/oauth-authorization-server": [() => ({})],
  "GET /.well-known/oauth-protected-resource/*": [
    () => ({ path: "/.well-known/oauth-protected-resource/mcp", query: { host: new URL(MCP).host } }),
  ],
  "GET /oauth/jwks": [() => ({})],
  "POST /oauth/token": [
    onceConnected(async ({ exchange }) => ({ body: await exchange() })),
    onceConnected(({ credentials, tokens: { refresh_token, scope } }) => ({
      body: { ...credentials, grant_type: "refresh_token", refresh_token, scope, resource: MCP },
    })),
  ],
  "POST /oauth/introspect": [
    onceConnected(({ credentials, tokens }) => ({ body: { ...credentials, token: tokens.access_token } })),
  ],
  "POST /oauth/revoke": [
    onceConnected(({ credentials, tokens }) => ({ body: { ...credentials, token: tokens.refresh_token } })),
  ],
  "GET /oauth/userinfo": [onceConnected(bearing)],
  "POST /oauth/userinfo": [onceConnected(({ tokens: { access_token } }) => ({ body: { access_token } }))],
  "POST /oauth/register": [
    () => ({
      isJson: true,
      body: {
        client_name: "Agent",
        redirect_uris: [RETURN],
        grant_types: ["authorization_code"],
        token_endpoint_auth_method: "none",
      },
    }),
  ],
};
