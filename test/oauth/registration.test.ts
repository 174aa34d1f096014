/** Clients that nobody has vetted: those that register themselves, and those that name a document. */
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { where } from "../support/providers/world.ts";
import { KEY_A, KEY_B, PUBLIC_URL } from "../support/world.ts";
import { answerIn, errorOf, oauthWorld, press, RETURN } from "./world.ts";

const DOCUMENT = "https://agent.example.net/client.json";
const METADATA = { client_id: DOCUMENT, client_name: "Agent", redirect_uris: [RETURN] };
let [world, ada, fetched] = [];

beforeEach(async () => {
  world = await oauthWorld({ OAUTH_REGISTRATION: "true" });
  ada = await world.person();
  fetched = vi.spyOn(globalThis, "fetch").mockImplementation(async () => Response.json(METADATA));
});
afterEach(() => fetched.mockRestore());

describe("a client that registers itself", () => {
  test("is stored nowhere, is always asked about with a warning, and can be disconnected", async () => {
    world.d1.queries.length = 0;
    const agent = await world.register({ client_name: "Ag\u202eent\n", trusted: true, scope: "a", logo_uri: DOCUMENT });
    expect([agent.status, world.d1.queries, world.kv.writes]).toEqual([201, [], []]);
    expect(agent.body).toEqual({
      ...{
        client_id: agent.id,
        client_id_issued_at: world.time.ms / 1000,
        client_name: "Ag ent",
        redirect_uris: [RETURN],
      },
      ...{
        grant_types: ["authorization_code", "refresh_token"],
        response_types: ["code"],
        token_endpoint_auth_method: "none",
      },
    });
    const tokens = (await agent.refresh((await agent.tokens(ada)).refresh_token)).body;
    const { text } = await ada.visit(agent.url());
    expect(text).toContain("Nobody at Edgeseal has vetted this app");
    expect(text).toContain("<strong>notes.example.org</strong>");
    expect(world.mail[0].text).not.toContain("Ag ent");

    const [app] = await world.appsOf(ada);
    expect([app.vetted, await world.atMcp(tokens.access_token)]).toEqual([false, 200]);
    await ada.delete(`connected-apps/${app.id}`);
    expect([await world.atMcp(tokens.access_token), fetched.mock.calls]).toEqual([401, []]);
  });

  test("gets a secret by default, and never the client credentials grant", async () => {
    const grant_types = ["authorization_code", "client_credentials", "implicit"];
    const agent = await world.register({ token_endpoint_auth_method: undefined, grant_types });
    expect(agent.body).toMatchObject({
      token_endpoint_auth_method: "client_secret_basic",
      grant_types: ["authorization_code"],
      client_secret_expires_at: 0,
    });
    expect(errorOf(await agent.send("token", { grant_type: "client_credentials" }))).toBe("400 unauthorized_client");
    const code = await agent.code(ada);
    expect(errorOf(await agent.redeem(code, { client_secret: undefined }))).toBe("401 invalid_client");
    expect((await agent.redeem(code)).body).toSatisfy((body) => body.access_token && !body.refresh_token);
  });

  test("cannot use the code of a twin with the same metadata", async () => {
    const [agent, twin] = [await world.register(), await world.register()];
    expect(errorOf(await twin.redeem(await agent.code(ada)))).toBe("400 invalid_grant");
  });

  test("lasts as long as the root key that it was made under", async () => {
    const agent = await world.register();
    const { refresh_token } = await agent.tokens(ada);
    const next = await agent.refresh(refresh_token, {}, world.at("home", { EDGESEAL_KEYS: `${KEY_B},${KEY_A}` }));
    expect(next.status).toBe(200);
    const after = await agent.refresh(next.body.refresh_token, {}, world.at("home", { EDGESEAL_KEYS: KEY_B }));
    expect(errorOf(after)).toBe("401 invalid_client");
  });

  test("is sent no browser with an error until the person clicks, unless it is on loopback", async () => {
    const [agent, native] = [await world.register(), await world.register({ redirect_uris: ["http://localhost/cb"] })];
    for (const more of [
      { prompt: "none" },
      { response_type: "token" },
      { response_type: "token", response_mode: "form_post" },
    ]) {
      const { status, text } = await world.browser().visit(agent.url(more));
      expect([status, text]).toEqual([400, expect.stringContaining("Go back to notes.example.org")]);
      expect(text).not.toContain("data-send");
    }
    expect(answerIn(await press(ada, await ada.visit(agent.url()), { decision: "deny" })).error).toBe("access_denied");
    await native.code(ada);
    expect(answerIn(await ada.visit(native.url({ prompt: "none" }))).error).toBe("consent_required");
  });

  test("may use any port on loopback and its own scheme, and nothing else may differ", async () => {
    const redirect_uris = [
      "http://localhost/cb",
      "http://127.0.0.1:3000/cb",
      "http://[::1]/cb",
      "editor://auth.example.com/cb",
      RETURN,
    ];
    const agent = await world.register({ redirect_uris });
    for (const redirect_uri of [
      "http://localhost:49152/cb",
      "http://127.0.0.1/cb",
      "http://[::1]:8/cb",
      ...redirect_uris,
    ]) {
      const page = await ada.visit(agent.url({ redirect_uri }));
      expect(where(await press(ada, page, { decision: "allow" })).split("?")[0]).toBe(redirect_uri);
    }
    expect((await ada.visit(agent.url({ redirect_uri: redirect_uris[3] }))).text).toContain(
      "<strong>editor://</strong>",
    );
    const near = ["localhost:1/cb/", "localhost:1@example.net/cb", "localhost.example.net/cb", "localhost:99999/cb"];
    for (const rest of near) expect((await ada.visit(agent.url({ redirect_uri: `http://${rest}` }))).status).toBe(400);
    const code = await agent.code(ada, { redirect_uri: "http://localhost:1/cb" });
    expect(errorOf(await agent.redeem(code, { redirect_uri: "http://localhost:2/cb" }))).toBe("400 invalid_grant");
  });

  test("is refused for a redirect URI that is not safe or not exact, and for metadata that we cannot honour", async () => {
    const uris = [
      ...[
        "javascript:alert(1)",
        "JavaScript:alert(1)",
        "data:text/html,a",
        "http://example.net/",
        "/callback",
        `${RETURN}#a`,
      ],
      ...[
        "https://*.example.net/",
        "https://a:b@example.net/",
        "https:example.net",
        "https://example.net\\@a",
        `${RETURN}\n`,
      ],
    ];
    for (const redirect_uris of [undefined, [], Array(21).fill(RETURN), ...uris.map((uri) => [RETURN, uri])]) {
      expect(errorOf(await world.register({ redirect_uris })), `${redirect_uris}`).toBe("400 invalid_redirect_uri");
    }
    for (const metadata of [
      { redirect_uris: RETURN },
      { redirect_uris: Array(4).fill(RETURN.padEnd(500, "x")) },
      { post_logout_redirect_uris: ["javascript:alert(1)"] },
      { grant_types: ["client_credentials"] },
      { response_types: ["token"] },
      { token_endpoint_auth_method: "private_key_jwt" },
    ]) {
      expect(errorOf(await world.register(metadata))).toBe("400 invalid_client_metadata");
    }
  });
});

describe("a client that names a document", () => {
  test("is fetched once in five minutes, with no redirect, and never at the token endpoint", async () => {
    const more = {
      grant_types: ["authorization_code", "refresh_token"],
      token_endpoint_auth_method: "private_key_jwt",
      token_endpoint_auth_methods_supported: ["private_key_jwt", "none"],
    };
    fetched.mockImplementation(async () => Response.json({ ...METADATA, ...more }));
    const agent = world.clientOf(DOCUMENT);
    const { refresh_token } = await agent.tokens(ada);
    expect((await ada.visit(agent.url())).text).toMatch(/has vetted this app.*comes from agent\.example\.net/);
    world.advance(300);
    expect((await agent.refresh(refresh_token)).status).toBe(200);
    expect(fetched.mock.calls).toMatchObject([[DOCUMENT, { redirect: "manual", signal: expect.any(AbortSignal) }]]);

    fetched.mockImplementation(async () => Response.json({ ...METADATA, redirect_uris: [`${RETURN}2`] }));
    expect((await ada.visit(agent.url())).status).toBe(400);
  });

  test("gets no refresh token unless its document asks, and no code of another document", async () => {
    const agent = world.clientOf(DOCUMENT);
    const code = await agent.code(ada);
    expect(errorOf(await world.clientOf(`${DOCUMENT}?2`).redeem(code))).toBe("400 invalid_grant");
    expect((await agent.redeem(code)).body).toSatisfy((body) => body.access_token && !body.refresh_token);
  });

  test("is not fetched unless its URL is https on a public name, spelled plainly", async () => {
    const hosts = [
      "localhost",
      "app.localhost",
      "localhost.",
      "127.0.0.1",
      "2130706433",
      "0x7f.1",
      "[::1]",
      "agent.example.net:8443",
      "a@agent.example.net",
      "AGENT.example.net",
    ];
    const others = [
      DOCUMENT.replace("https", "http"),
      `${DOCUMENT}#a`,
      `${DOCUMENT}/../a`,
      "https://agent.example.net/",
      DOCUMENT.padEnd(513, "x"),
      `${PUBLIC_URL}/client.json`,
    ];
    for (const id of [...hosts.map((host) => `https://${host}/client.json`), ...others]) {
      expect((await ada.visit(world.clientOf(id).url())).status, id).toBe(400);
    }
    expect(fetched).not.toHaveBeenCalled();
  });

  test("gets a 400 page that names the cause if its document is bad, and the fault is not remembered", async () => {
    const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(1024).fill(32)) });
    const answers = {
      "with no redirect": () => Response.redirect(`${DOCUMENT}?moved`),
      "could not be fetched": () => Promise.reject(new Error("Network connection lost.")),
      "at most 5120 bytes": () => new Response(endless),
      "is not JSON": () => new Response("<html>"),
      "a JSON object": () => Response.json(null),
      "its own URL": () => Response.json({ ...METADATA, client_id: `${DOCUMENT}?other` }),
      "method none": () => Response.json({ ...METADATA, token_endpoint_auth_method: "client_secret_basic" }),
      "redirect_uris:": () => Response.json({ ...METADATA, redirect_uris: [RETURN, "javascript:alert(1)"] }),
    };
    const visit = () => ada.visit(world.clientOf(DOCUMENT).url());
    for (const [cause, answer] of Object.entries(answers)) {
      fetched.mockImplementationOnce(async () => answer());
      expect(await visit()).toMatchObject({ status: 400, text: expect.stringContaining(cause) });
    }
    expect((await visit()).status).toBe(200);
  });
});

test("without OAUTH_REGISTRATION neither kind is offered or known", async () => {
  const [agent, closed] = [await world.register(), world.at("home", { OAUTH_REGISTRATION: undefined })];
  const { refresh_token } = await agent.tokens(ada);
  const { body } = await closed.send("/.well-known/openid-configuration");
  expect([body.registration_endpoint, body.client_id_metadata_document_supported]).toEqual([undefined, false]);
  expect((await closed.send("/oauth/register", { method: "POST" })).body.error_description).toContain(
    "OAUTH_REGISTRATION",
  );
  expect(errorOf(await agent.refresh(refresh_token, {}, closed))).toBe("401 invalid_client");
  expect((await ada.copy(closed).visit(world.clientOf(DOCUMENT).url())).status).toBe(400);
  expect(fetched).not.toHaveBeenCalled();
});
