/** The commands of the README and the backend guide, run as a newcomer would in a copy of the checkout. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { afterAll, expect, test } from "vitest";
import { freePort } from "../../miniflare.config.ts";
import { startCheckout } from "../support/command-line.ts";
import { captures, codeBlocks, read } from "./docs/markdown.ts";

const copy = mkdtempSync(join(tmpdir(), "edgeseal-readme-"));
for (const name of ["src", "scripts", ...globSync("*.{json,toml,ts}")])
  cpSync(name, join(copy, name), { recursive: true });
symlinkSync(resolve("node_modules"), join(copy, "node_modules"));
afterAll(() => rmSync(copy, { recursive: true }));

const shell = async (script) => (await promisify(execFile)("sh", ["-ec", script], { cwd: copy })).stdout;

async function npmStart(...more) {
  const { port, output } = await startCheckout(copy, ...more);
  return {
    port,
    url: `http://localhost:${port}`,
    curl: /^curl .*/m.exec(output)[0],
    consoleLink: /to the console: (\S+)/.exec(output)?.[1],
    demo: /Demo ID, .* is at (\S+)\./.exec(output)?.[1],
  };
}

/** Presses the button of the demo provider, says who is there, and returns where the site then sends the browser. */
async function throughDemo(url, demo, person) {
  const left = await fetch(`${url}/sign-in/demo`, { redirect: "manual" });
  expect(new URL(left.headers.get("Location")).origin).toBe(demo);
  const posted = { method: "POST", body: new URLSearchParams(person), redirect: "manual" };
  const back = (await fetch(left.headers.get("Location"), posted)).headers.get("Location");
  const headers = { Cookie: left.headers.getSetCookie()[0].split(";")[0] };
  return (await fetch(back, { headers, redirect: "manual" })).headers.get("Location");
}

test("npm start makes keys, follows --port, and serves the printed line, the backend guide's lines, accounts, uploads and the demo provider", async () => {
  const own = `OIDC_PROVIDERS=own\nOIDC_OWN_ISSUER=http://127.0.0.1:${await freePort()}\nOIDC_OWN_CLIENT_ID=a\nOIDC_OWN_CLIENT_SECRET=b\n`;
  writeFileSync(join(copy, ".dev.vars"), own);
  const { port, url, curl, demo, consoleLink } = await npmStart("--admin");
  const { token } = JSON.parse(await shell(curl));
  expect(JSON.parse(Buffer.from(token.split(".")[1], "base64url")).iss).toBe(url);
  const guide = codeBlocks("docs/guides/backend.md", "sh").join("").replaceAll("8787", port);
  expect(await shell(guide)).toMatch(/^\{"valid":true\}\{"hash":"\$pbkdf2.*\}\{"token":.*\}\{"revokedAt":/);

  const signUp = { email: "ada@example.com", password: "plum tractor window salad" };
  await fetch(`${url}/v1/auth/sign-up`, { method: "POST", body: JSON.stringify(signUp) });
  const { messages } = await (await fetch(`${url}/dev/mail`, { headers: { Accept: "application/json" } })).json();
  expect(messages[0].text).toContain(`${url}/verify-email?token=`);
  const status = curl.replace("/v1/sessions", "/v1/admin/status").replace(/ -d .*/, "");
  expect(JSON.parse(await shell(status))).toMatchObject({ files: true, migrated: true });

  expect(await (await fetch(`${url}/sign-in`)).text()).toMatch(/Continue with Own.*Continue with Demo ID/s);
  expect(await throughDemo(url, demo, { name: "A", email: "a@example.com", verified: "on" })).toBe(`${url}/account`);
  expect(await throughDemo(url, demo, { name: "B", email: "b@example.com" })).toBe(`${url}/sign-in/demo/address`);
  expect((await fetch(new URL("/", consoleLink))).status).toBe(404);
  // The first visit makes the operator, and the second signs in again.
  for (const path of ["", "/invitations/new"]) {
    const { headers } = await fetch(consoleLink, { redirect: "manual" });
    const Cookie = headers
      .getSetCookie()
      .map((line) => line.split(";")[0])
      .join("; ");
    const page = await fetch(headers.get("Location") + path, { headers: { Cookie }, redirect: "manual" });
    expect([page.url, await page.text()]).toEqual([
      `${url}/admin${path}`,
      expect.stringContaining("operator@edgeseal.test"),
    ]);
  }
  // What a deployment could read: the settings, and the modules that it uploads.
  const files = globSync([".dev.vars", "wrangler.toml", ".wrangler.local.toml", "build/*.js"], { cwd: copy });
  expect(files).toEqual(expect.arrayContaining([".dev.vars", "build/worker.js"]));
  const traces = /OIDC_DEMO|Demo ID|demo-provider|believes whatever|local-operator|\b8786\b/;
  expect(files.filter((file) => traces.test(readFileSync(join(copy, file), "utf8")))).toEqual([]);
});

test("with the DB block removed it keeps its keys, and the service API runs", async () => {
  const keys = readFileSync(join(copy, ".dev.vars"), "utf8");
  writeFileSync(
    join(copy, "wrangler.toml"),
    readFileSync("wrangler.toml", "utf8").replace(/^\[\[d1_databases\]\]\n(.+\n)+/m, ""),
  );
  const { url, curl, demo } = await npmStart("--no-demo-provider");
  expect(demo).toBeUndefined();
  expect(readFileSync(join(copy, ".dev.vars"), "utf8")).toBe(keys);
  expect(JSON.parse(await shell(curl.replace("/v1/sessions", "/v1/revocations")))).toHaveProperty("revokedAt");
  expect((await fetch(`${url}/sign-in`)).status).toBe(501);
  expect(await shell("npm run demo --ignore-scripts")).toMatch(
    /The link is dead.*revoked.*So is the old session.*revoked/s,
  );
});

test("behind a tunnel it serves plain http with the public host, and its redirects stay on https", async () => {
  const [keys, PUBLIC_URL] = [readFileSync(join(copy, ".dev.vars"), "utf8"), "https://auth.example.com"];
  writeFileSync(join(copy, ".dev.vars"), `${keys}PUBLIC_URL=${PUBLIC_URL}\nDEV_MAILBOX=false\n`);
  const { port, curl, demo } = await npmStart();
  expect(demo).toBeUndefined();
  expect(JSON.parse(await shell(curl))).toHaveProperty("token");
  async function forward(added) {
    const headers = { Host: "auth.example.com", ...added };
    const [answer] = await once(request({ host: "127.0.0.1", port, path: "/health", headers }).end(), "response");
    return [answer.resume().statusCode, answer.headers.location];
  }
  const visitor = (scheme) => ({ "X-Forwarded-Proto": scheme, "CF-Connecting-IP": "203.0.113.7" });
  for (const added of [{}, visitor("https")]) expect(await forward(added)).toEqual([200, undefined]);
  expect(await forward(visitor("http"))).toEqual([308, `${PUBLIC_URL}/health`]);
});

test("each npm script that the README and the docs name exists", () => {
  const pages = globSync(["README.md", "docs/**/*.md"]);
  const named = pages.flatMap((page) => captures(read(page), /\bnpm run ([\w:-]+)/g));
  expect(named).toContain("demo");
  expect(Object.keys(JSON.parse(read("package.json")).scripts)).toEqual(expect.arrayContaining(named));
});
