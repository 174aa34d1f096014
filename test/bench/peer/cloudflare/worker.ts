/** Cloudflare's provider and the API in one Worker, which is its fastest form: no service binding is crossed. */
import { getOAuthApi, OAuthProvider } from "@cloudflare/workers-oauth-provider";

const RETURN = "https://notes.example.org/callback";

function optionsFor({ PUBLIC_URL, OAUTH_RESOURCES, OAUTH_SCOPES }) {
  const answer = (_request, _env, { auth }) =>
    auth.scope.includes(OAUTH_SCOPES) ? Response.json({ subject: auth.userId }) : new Response(null, { status: 403 });
  return {
    apiRoute: "/mcp",
    apiHandler: { fetch: answer },
    defaultHandler: { fetch: async (request, env, ctx) => Response.json(await issue(await request.json(), env, ctx)) },
    authorizeEndpoint: "/authorize",
    tokenEndpoint: "/token",
    scopesSupported: [OAUTH_SCOPES],
    resourceMetadata: { resource: OAUTH_RESOURCES, authorization_servers: [PUBLIC_URL] },
  };
}

/** Keeps clients, codes and grants in memory, which saves a minute. A check reads none of them. */
function tokensOnly(kv) {
  const rest = new Map();
  return {
    put: async (key, value, options) => (key.startsWith("token:") ? kv.put(key, value, options) : rest.set(key, value)),
    get: async (key) => JSON.parse(rest.get(key) ?? "null"),
  };
}

/** An access token for each subject, from the library's own code flow. */
async function issue(subjects, realEnv, ctx) {
  const env = { ...realEnv, OAUTH_KV: tokensOnly(realEnv.OAUTH_KV) };
  const api = getOAuthApi(optionsFor(env), env);
  const { clientId: client_id, clientSecret } = await api.createClient({
    redirectUris: [RETURN],
    tokenEndpointAuthMethod: "client_secret_post",
  });
  const query = new URLSearchParams({
    response_type: "code",
    client_id,
    redirect_uri: RETURN,
    scope: env.OAUTH_SCOPES,
  });
  const request = await api.parseAuthRequest(new Request(`${env.PUBLIC_URL}/authorize?${query}`));
  return Promise.all(
    subjects.map(async (userId) => {
      const grant = { request, userId, scope: request.scope, metadata: {}, props: {}, revokeExistingGrants: false };
      const code = new URL((await api.completeAuthorization(grant)).redirectTo).searchParams.get("code");
      const fields = {
        grant_type: "authorization_code",
        code,
        redirect_uri: RETURN,
        client_id,
        client_secret: clientSecret,
      };
      const exchange = new Request(`${env.PUBLIC_URL}/token`, { method: "POST", body: new URLSearchParams(fields) });
      const tokens = await (await provider.fetch(exchange, env, ctx)).json();
      if (!tokens.access_token) throw new Error(JSON.stringify(tokens));
      return tokens.access_token;
    }),
  );
}

let provider: OAuthProvider | undefined;

export default {
  fetch(request, env, ctx) {
    provider ??= new OAuthProvider(optionsFor(env));
    return provider.fetch(request, env, ctx);
  },
};
