/** The command line against the real bundle as a provider: its clients and its RSA keys. */
import { join } from "node:path";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startWorker } from "../../../miniflare.config.ts";
import { readVariables } from "../../../src/cli/project/dev-vars.ts";
import { edgeseal, folderWith } from "../../support/command-line.ts";

const API = "https://api.example.com";
const cleanups = [];
let [worker, cwd, rotated] = [];
const rsaKeys = () => readVariables(join(cwd, ".dev.vars")).OAUTH_RSA_KEYS;

beforeAll(async () => {
  cwd = folderWith({ ".dev.vars": "OAUTH_PROVIDER=true\n" }, (cleanup) => cleanups.push(cleanup));
  await edgeseal(["keys", "new", "--dev"], { cwd });
  rotated = await edgeseal(["keys", "rotate", "--rsa"], { cwd });
  const vars = { OAUTH_PROVIDER: "true", OAUTH_RSA_KEYS: rsaKeys(), OAUTH_RESOURCES: API, OAUTH_SCOPES: "read write" };
  worker = await startWorker({ vars, overrides: { handleStructuredLogs() {} } });
  cleanups.push(worker.stop);
});
afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

const clients = (...args) =>
  edgeseal(["oauth-clients", ...args], { env: { EDGESEAL_URL: worker.url, EDGESEAL_TOKEN: worker.serviceToken } });

async function tokenFor(client_id, client_secret) {
  const body = new URLSearchParams({ grant_type: "client_credentials", client_id, client_secret });
  return (await fetch(`${worker.url}/oauth/token`, { method: "POST", body })).json();
}

test("a local run gets an RSA key, and rotation gives keys the ids that the Worker publishes", async () => {
  const ids = rotated.stdout.match(/(?<=^ {2})\S+/gm);
  const { keys } = await (await fetch(`${worker.url}/oauth/jwks`)).json();
  expect([keys.map(({ kid }) => kid), ids.length]).toEqual([ids, 2]);
  const [signing] = rsaKeys().split(",");
  expect((await edgeseal(["keys", "rotate", "--rsa", "--retire", ids[0]], { cwd })).stderr).toContain("Promote");
  await edgeseal(["keys", "rotate", "--rsa", "--retire", ids[1]], { cwd });
  expect(rsaKeys()).toBe(signing);
});

test("edgeseal oauth-clients runs a client's life", async () => {
  const made = await clients("create", "Nightly job", "--grant-types", "client_credentials", "--scopes", "read");
  const [, id, secret] = /Client id +(\S+)\nClient secret +(\S+)/.exec(made.stdout) ?? expect.fail(made.text);
  const { access_token } = await tokenFor(id, secret);
  const keys = createRemoteJWKSet(new URL(`${worker.url}/oauth/jwks`));
  const { payload } = await jwtVerify(access_token, keys, { issuer: worker.url, audience: API, typ: "at+jwt" });
  expect(payload).toMatchObject({ client_id: id, scope: "read" });

  const uris = ["https://a.example/cb?x=1,2", "http://127.0.0.1/cb"];
  const [updated, listed, renewed, ...refused] = await Promise.all([
    clients("update", id, "--scopes", "all", "--redirect-uris", uris.join(", "), "--json"),
    clients("list"),
    clients("new-secret", id, "--json"),
    clients("delete", id),
    clients("create", "Web", "--redirect-uris", "http://example.com/cb"),
    clients("show", ".."),
  ]);
  expect(JSON.parse(updated.stdout)).toMatchObject({ scopes: null, redirectUris: uris });
  expect(listed.stdout).toMatch(/^ID +NAME +KIND +REDIRECT URIS\napp_\w+ +Nightly job +confidential/);
  expect(refused.map(({ code, stderr }) => [code, stderr])).toEqual([
    [2, expect.stringContaining("Add --yes")],
    [1, expect.stringContaining("http on loopback")],
    [1, expect.stringContaining("not a client's id")],
  ]);
  const { clientSecret } = JSON.parse(renewed.stdout);
  expect([await tokenFor(id, secret), await tokenFor(id, clientSecret)]).toMatchObject([
    { error: "invalid_client" },
    { scope: "read write" },
  ]);
  expect((await clients("delete", id, "--yes")).stdout).toBe("Deleted Nightly job.\n");
});
