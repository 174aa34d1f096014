/** OpenID Connect clients that were written elsewhere, and one Edgeseal as the client of another. */
import { createServer } from "node:http";
import { Auth } from "@auth/core";
import * as oidc from "openid-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { bundle, freePort, startWorker } from "../../../miniflare.config.ts";
import { answerWith, close, listen } from "../../browser/front.ts";
import { startApache } from "./apache.ts";
import { CALLBACK } from "./person.ts";
import { startProvider } from "./provider.ts";

const modules = bundle();
const vars = { OAUTH_SCOPES: "notes", OAUTH_REGISTRATION: "true" };
const { issuer, resource, addPerson, addClient } = await startProvider({ modules, path: "/auth", vars });

describe("openid-client", () => {
  // It checks an ID token's signature only when it is told to.
  const options = { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] };
  const discover = ({ clientId, clientSecret }, method = oidc.ClientSecretBasic) =>
    oidc.discovery(new URL(issuer), clientId, undefined, method(clientSecret), options);

  async function signIn(config, person, { decision, ...more } = {}) {
    const [pkceCodeVerifier, state, nonce] = [oidc.randomPKCECodeVerifier(), "a b+c/é&=%", oidc.randomNonce()];
    const url = oidc.buildAuthorizationUrl(config, {
      redirect_uri: CALLBACK,
      scope: "openid email profile notes",
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: "S256",
      state,
      nonce,
      ...more,
    });
    const back = await person.authorize(url, decision);
    const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: more.max_age };
    return { asked: back.asked, tokens: await oidc.authorizationCodeGrant(config, back.url, checks) };
  }

  test.each([
    ["Basic", async () => discover(await addClient())],
    ["a secret in the body", async () => discover(await addClient(), oidc.ClientSecretPost)],
    ["no secret", async () => discover(await addClient({ public: true }), oidc.None)],
    [
      "its own registration",
      () => {
        const metadata = { redirect_uris: [CALLBACK], grant_types: ["authorization_code", "refresh_token"] };
        return oidc.dynamicClientRegistration(new URL(issuer), metadata, undefined, options);
      },
    ],
  ])("with %s, it signs in, reads userinfo, refreshes and revokes", async (_, configure) => {
    const [config, person] = [await configure(), await addPerson()];
    const { tokens } = await signIn(config, person);
    const claims = { sub: person.id, email: person.email, email_verified: true, name: person.name };
    expect(tokens.claims()).toMatchObject(claims);
    expect(await oidc.fetchUserInfo(config, tokens.access_token, person.id)).toEqual(claims);

    const next = await oidc.refreshTokenGrant(config, tokens.refresh_token);
    expect(next.claims()).toMatchObject({ ...claims, auth_time: tokens.claims().auth_time });
    await oidc.tokenRevocation(config, next.refresh_token);
    await expect(oidc.refreshTokenGrant(config, next.refresh_token)).rejects.toMatchObject({ error: "invalid_grant" });
    await expect(oidc.fetchUserInfo(config, next.access_token, person.id)).rejects.toMatchObject({
      cause: [{ scheme: "bearer", parameters: { error: "invalid_token" } }],
    });
  });

  test("it steers the sign-in with prompt and max_age, and signs the person out", async () => {
    const [config, person] = [await discover(await addClient()), await addPerson()];
    const refusal = (more) => signIn(config, person, more).catch(({ error }) => error);
    expect(await refusal({ prompt: "none" })).toBe("login_required");
    expect(await refusal({ decision: "deny" })).toBe("access_denied");
    expect(await refusal({ prompt: "none" })).toBe("consent_required");
    expect((await signIn(config, person)).asked).toEqual(["consent"]);
    expect((await signIn(config, person, { prompt: "none", max_age: 3600 })).asked).toEqual([]);
    const { asked, tokens } = await signIn(config, person, { prompt: "login" });
    expect(asked).toEqual(["password"]);

    const parameters = { id_token_hint: tokens.id_token, post_logout_redirect_uri: CALLBACK, state: "bye" };
    expect((await person.open(oidc.buildEndSessionUrl(config, parameters))).url.href).toBe(`${CALLBACK}?state=bye`);
    expect(await refusal({ prompt: "none" })).toBe("login_required");
  });

  test("it gets a token for itself, and introspects it", async () => {
    const client = await addClient({ grantTypes: ["client_credentials"], redirectUris: [] });
    const config = await discover(client);
    const { access_token } = await oidc.clientCredentialsGrant(config, { scope: "notes", resource });
    const described = { active: true, sub: client.clientId, aud: resource, scope: "notes" };
    expect(await oidc.tokenIntrospection(config, access_token)).toMatchObject(described);
    await oidc.tokenRevocation(config, access_token);
    expect(await oidc.tokenIntrospection(config, access_token)).toEqual({ active: false });
  });
});

test("Auth.js signs a person in with its defaults", async () => {
  const server = createServer((request, response) => serve(new URL(request.url, origin), request, response));
  const origin = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => close(server));
  const { clientId, clientSecret } = await addClient({ redirectUris: [`${origin}/auth/callback/edgeseal`] });
  const providers = [{ id: "edgeseal", name: "Edgeseal", type: "oidc", issuer, clientId, clientSecret }];
  const config = { providers, basePath: "/auth", secret: crypto.randomUUID(), trustHost: true };
  const serve = answerWith((request) => Auth(request, config));

  const person = await addPerson();
  const buttons = await person.open(`${origin}/auth/signin?callbackUrl=/auth/session`);
  const session = await person.agree(buttons.submit({}));
  expect(JSON.parse(session.text).user).toEqual({ name: person.name, email: person.email });
});

test("Apache's mod_auth_openidc guards a page, and signs the person out of both", async () => {
  const origin = `http://127.0.0.1:${await freePort()}`;
  const [callback, goodbye] = [`${origin}/private/callback`, `${origin}/goodbye`];
  const client = await addClient({ redirectUris: [callback], postLogoutRedirectUris: [goodbye] });
  const log = await startApache(origin, { issuer, ...client });

  const person = await addPerson();
  const page = await person.authorize(`${origin}/private/page`);
  expect([page.text, page.headers["x-person"]], log()).toEqual(["The private page", `${person.id} ${person.email}`]);

  expect((await person.open(`${callback}?logout=${encodeURIComponent(goodbye)}`)).text, log()).toBe("Goodbye");
  expect((await person.authorize(`${origin}/private/page`)).asked).toContain("password");
  expect(log()).not.toContain(":error]");
});

test("one Edgeseal signs a person in through another", async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { clientId, clientSecret } = await addClient({ redirectUris: [`${url}/callback/head-office`] });
  const branch = await startWorker({
    modules,
    vars: {
      PUBLIC_URL: url,
      OIDC_PROVIDERS: "head-office",
      OIDC_HEAD_OFFICE_ISSUER: issuer,
      OIDC_HEAD_OFFICE_CLIENT_ID: clientId,
      OIDC_HEAD_OFFICE_CLIENT_SECRET: clientSecret,
    },
    overrides: { port, handleStructuredLogs() {} },
  });
  onTestFinished(branch.stop);

  const person = await addPerson();
  const account = await person.authorize(`${url}/sign-in/head-office?next=/v1/auth/account`);
  expect(account.asked).toEqual(["password", "consent"]);
  expect(account.text).toContain(`"email":"${person.email}"`);
  expect(account.text).toContain(`"name":"${person.name}"`);
});
