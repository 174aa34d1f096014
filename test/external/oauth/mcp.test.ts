/** MCP's own clients and its conformance tool, against examples/mcp-server. */
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as sdk2 from "@modelcontextprotocol/client";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { ClientCredentialsProvider } from "@modelcontextprotocol/sdk/client/auth-extensions.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { bundle, freePort } from "../../../miniflare.config.ts";
import { codeBlocks } from "../../e2e/docs/markdown.ts";
import { folderWith, keepRunning, ROOT, run } from "../../support/command-line.ts";
import { CALLBACK, newPerson, PASSWORD } from "./person.ts";
import { startProvider } from "./provider.ts";

const EXAMPLE = join(ROOT, "examples/mcp-server");
const DOCUMENT_URL = "https://agent.example.org/client.json";
const METADATA = {
  client_name: "An agent",
  redirect_uris: [CALLBACK],
  grant_types: ["authorization_code", "refresh_token"],
  response_types: ["code"],
  token_endpoint_auth_method: "none",
};
const SDKS = {
  "SDK 1": {
    Client,
    StreamableHTTPClientTransport,
    UnauthorizedError,
    ClientCredentialsProvider,
    answerIn: (url) => url.searchParams.get("code"),
  },
  "SDK 2": { ...sdk2, options: { versionNegotiation: { mode: "auto" } }, answerIn: (url) => url.searchParams },
};

for (const line of ["run build", `ci --prefix ${EXAMPLE} --ignore-scripts --prefer-offline --loglevel=error`]) {
  expect(await run("npm", line.split(" "), { cwd: ROOT })).toMatchObject({ code: 0 });
}
const config = join(EXAMPLE, "wrangler.toml");
const outboundService = ({ url }) =>
  url === DOCUMENT_URL ? Response.json({ ...METADATA, client_id: url }) : new Response(null, { status: 404 });
const example = { config, modules: bundle(config), overrides: { outboundService } };
const atRoot = await startProvider(example);
const underPath = await startProvider({ ...example, path: "/auth" });
const SITES = [
  ["at the root", atRoot],
  ["under /auth", underPath],
];

/** What an app gives the SDK: somewhere to keep things, and a way to open a browser. */
function keeper(more) {
  const kept = {};
  return {
    kept,
    redirectUrl: CALLBACK,
    clientMetadata: METADATA,
    clientInformation: () => kept.client,
    saveClientInformation: (client) => Object.assign(kept, { client }),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => Object.assign(kept, { tokens }),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => Object.assign(kept, { verifier }),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: (discovery) => Object.assign(kept, { discovery }),
    redirectToAuthorization: (opened) => Object.assign(kept, { opened }),
    invalidateCredentials: (what) => delete kept[what],
    ...more,
  };
}

const textOf = async (client, name, input = {}) => (await client.callTool({ name, arguments: input })).content[0].text;

describe.each(Object.entries(SDKS))("%s", (_, sdk) => {
  function connection({ resource }, authProvider) {
    const client = new sdk.Client({ name: "agent", version: "1.0.0" }, sdk.options);
    const transport = new sdk.StreamableHTTPClientTransport(new URL(resource), { authProvider });
    onTestFinished(() => client.close());
    return { transport, connected: client.connect(transport).then(() => client) };
  }

  /** It knows the server's URL and nothing else. `visit` takes the person from the first page to the callback. */
  async function connect(site, app, visit) {
    const { transport, connected } = connection(site, app);
    await expect(connected).rejects.toThrow(sdk.UnauthorizedError);
    await transport.finishAuth(sdk.answerIn((await visit(app.kept.opened)).url));
    return connection(site, app).connected;
  }

  test.each(SITES)("with Edgeseal %s, it registers, calls tools, refreshes and is disconnected", async (_, site) => {
    const [person, app] = [await site.addPerson(), keeper()];
    const client = await connect(site, app, person.authorize);
    expect(await textOf(client, "write_note", { text: "milk" })).toBe("Saved.");

    const first = app.kept.tokens.refresh_token;
    app.kept.tokens.access_token = "lapsed";
    expect(await textOf(client, "read_note")).toBe("milk");
    expect(app.kept.tokens.refresh_token).not.toBe(first);

    await (await person.open(`${site.issuer}/account/apps`)).submit({}, "An agent");
    delete app.kept.opened;
    await expect(textOf(client, "read_note")).rejects.toThrow(sdk.UnauthorizedError);
    expect((await person.authorize(app.kept.opened)).asked).toEqual(["consent"]);
  });

  test("it names a metadata document, for a person who signs up on the way", async () => {
    const [person, app] = [newPerson(), keeper({ clientMetadataUrl: DOCUMENT_URL })];
    const client = await connect(atRoot, app, async (url) => {
      const [, signUp] = /href="([^"]*\/sign-up[^"]*)"/.exec((await person.open(url)).text);
      const email = `${crypto.randomUUID()}@example.com`;
      await (await person.open(new URL(signUp, url))).submit({ email, password: PASSWORD });
      const mail = await vi.waitUntil(async () => {
        const mailbox = await fetch(`${atRoot.issuer}/dev/mail`, { headers: { Accept: "application/json" } });
        return (await mailbox.json()).messages.find(({ to }) => to === email);
      }, 20_000);
      const consent = await (await person.open(/http\S+token=\S+/.exec(mail.text)[0])).submit({});
      expect(consent.text).toMatch(/comes from agent\.example\.org[\s\S]*Read and change your note/);
      return person.agree(consent);
    });
    expect(app.kept.client.client_id).toBe(DOCUMENT_URL);
    expect(await textOf(client, "read_note")).toBe("You have no note yet.");
  });

  test("it calls a tool for itself, with client credentials", async () => {
    const { clientId, clientSecret } = await atRoot.addClient({ grantTypes: ["client_credentials"], redirectUris: [] });
    const app = new sdk.ClientCredentialsProvider({ clientId, clientSecret, expectedIssuer: atRoot.issuer });
    expect(await textOf(await connection(atRoot, app).connected, "read_note")).toBe("You have no note yet.");
  });
});

test.each(SITES)("the conformance tool passes every check with Edgeseal %s", async (_, site) => {
  const [{ clientId }, port, results] = [await site.addClient({ public: true }), await freePort(), folderWith()];
  const tool = join(import.meta.dirname, "node_modules/.bin/conformance");
  const args = ["--url", site.issuer, "--client-id", clientId, "--resource", site.resource, "-p", port, "-o", results];
  const printed = keepRunning(process.execPath, [tool, "authorization", ...args], { cwd: results });

  await expect.poll(printed, { timeout: 60_000 }).toContain("Waiting up to");
  await (await site.addPerson()).authorize(/^http\S+\/oauth\/authorize\S+/m.exec(printed())[0]);
  await expect.poll(printed, { timeout: 60_000 }).toContain("Total:");
  const checks = readdirSync(results, { recursive: true })
    .filter((path) => path.endsWith("checks.json"))
    .flatMap((path) => JSON.parse(readFileSync(join(results, path), "utf8")));
  expect(Object.fromEntries(checks.map(({ id, status, errorMessage }) => [id, errorMessage ?? status]))).toEqual({
    "authorization-server-metadata": "SUCCESS",
    "authorization-server-metadata-cimd": "SUCCESS",
    "authorization-code-grant": "SUCCESS",
  });
});

test("a client in a web page may send a token, and read the challenge", async () => {
  const Origin = "https://inspector.example.org";
  const asks = { "Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization" };
  const preflight = await fetch(atRoot.resource, { method: "OPTIONS", headers: { Origin, ...asks } });
  expect([preflight.status, preflight.headers.get("Access-Control-Allow-Headers")]).toEqual([204, "authorization"]);
  const { status, headers } = await fetch(atRoot.resource, { method: "POST", headers: { Origin } });
  expect([status, headers.get("Access-Control-Expose-Headers")]).toEqual([401, "WWW-Authenticate"]);
});

test("the example and the guide's Worker type-check, and the lock file names no registry", async () => {
  // The guide's imports resolve there.
  const sample = join(EXAMPLE, ".wrangler/guide.ts");
  mkdirSync(dirname(sample), { recursive: true });
  writeFileSync(sample, codeBlocks(join(ROOT, "docs/guides/mcp-server.md"), "ts")[0]);
  onTestFinished(() => rmSync(sample));
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module preserve --lib esnext".split(" ");
  const args = [...flags, "--types", "@cloudflare/workers-types", "worker.ts", sample];
  expect(await run(join(ROOT, "node_modules/.bin/tsc"), args, { cwd: EXAMPLE })).toMatchObject({ code: 0, text: "" });
  const { packages } = JSON.parse(readFileSync(join(EXAMPLE, "package-lock.json"), "utf8"));
  expect(Object.values(packages).flatMap(({ resolved }) => resolved ?? [])).toEqual(["../.."]);
});
