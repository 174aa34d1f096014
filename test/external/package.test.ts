/** The package as a user gets it: installed outside the checkout, by the machine's own Node and npm. */
import { spawn } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { bundle, freePort, OFFLINE, startWorker } from "../../miniflare.config.ts";
import { ROOT, run } from "../support/command-line.ts";

const TEMP = mkdtempSync(join(tmpdir(), "edgeseal-package-"));
const [SOURCE, USER, APP] = ["source", "user", "user/app"].map((name) => join(TEMP, name));
const [OLD, NEW] = ["plum tractor window salad", "violet anchor biscuit moon"];
const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
const MACHINE = { PATH: folders.join(delimiter), npm_config_prefer_offline: "true" };
let tarball: string;

/** One of each kind of import that wrangler's own bundler takes. */
const OWN_APP = {
  "tsconfig.json": JSON.stringify({ compilerOptions: { jsx: "react-jsx", jsxImportSource: "hono/jsx" } }),
  "src/note.txt": "text",
  "src/empty.wasm": Buffer.from("0061736d01000000", "hex"),
  "src/old.cjs": 'module.exports = require("path").basename("/a/required");',
  "src/page.tsx": `import { extname } from "node:path";
import wasm from "./empty.wasm?module";
import note from "./note.txt";
import old from "./old.cjs";
export const page = () => <p>{[note, old, extname("a.imported"), wasm instanceof WebAssembly.Module].join()}</p>;`,
  "src/worker.ts": `import { createEdgeseal } from "edgeseal";
import { requireSession } from "edgeseal/hono";
import { Hono } from "hono";
import { page } from "./page.tsx";
export default new Hono()
  .get("/own", (c) => c.html(page()))
  .get("/me", requireSession(), (c) => c.text(c.var.session.subject))
  .route("/", createEdgeseal());`,
};
const OWN_PAGE = "<p>text,required,.imported,true</p>";

async function shell(cwd, line, env = MACHINE) {
  const { code, stdout, text } = await run("sh", ["-c", line], { cwd, env });
  expect(code, `${line}\n${text}`).toBe(0);
  return stdout;
}

async function install(folder, spec) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  await shell(folder, `npm install ${spec}`);
}

const importClient = (folder) => import(pathToFileURL(join(folder, "node_modules/edgeseal/dist/client/index.js")));

async function resetThrough(edgeseal) {
  const { hash } = await edgeseal.post("/v1/passwords/hash", { password: OLD });
  const session = await edgeseal.post("/v1/sessions", { subject: 42 });
  const { token } = await edgeseal.post("/v1/resets", { subject: 42, state: hash });
  const reset = await edgeseal.post("/v1/resets/redeem", { token, state: hash, password: NEW });
  expect(await edgeseal.post("/v1/passwords/verify", { password: NEW, hash: reset.hash })).toEqual({ valid: true });
  const dead = { valid: false, reason: "revoked" };
  expect(await edgeseal.post("/v1/resets/redeem", { token, state: reset.hash, password: OLD })).toEqual(dead);
  expect(await edgeseal.post("/v1/sessions/verify", { token: session.token })).toEqual(dead);
  return reset.hash;
}

beforeAll(async () => {
  // A copy, so that no other test meets a half-built dist/.
  const files = (await shell(ROOT, "git ls-files --cached --others --exclude-standard")).trim().split("\n");
  for (const file of files) if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(SOURCE, file));
  await shell(
    SOURCE,
    "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy",
  );
  symlinkSync(join(ROOT, "node_modules"), join(SOURCE, "node_modules"));
  tarball = join(SOURCE, (await shell(SOURCE, "npm pack --silent")).trim());
  await install(USER, tarball);
});
afterAll(() => rmSync(TEMP, { recursive: true }));

test("publint and attw find nothing", async () => {
  await shell(ROOT, `npx publint run --strict ${tarball} && npx attw --profile esm-only ${tarball}`);
});

test("the command runs in a checkout, and from the package on the machine's Node", async () => {
  const env = { ...MACHINE, npm_config_cache: join(TEMP, "cache") };
  expect(await shell(SOURCE, "npx edgeseal keys new", env)).toMatch(/^[\w-]{43}\n$/);
  expect(await shell(USER, "npx edgeseal keys new --dev && npx edgeseal keys rotate")).toContain("signs and verifies");
});

test.each([
  ["a browser", "--lib es2022,dom --module preserve --exactOptionalPropertyTypes browser.ts"],
  ["Node", `--lib es2022 --module nodenext --types node --typeRoots ${ROOT}/node_modules/@types node.ts`],
])("the client's types hold in %s project, with every library checked", async (_, options) => {
  cpSync(join(import.meta.dirname, "consumer"), USER, { recursive: true });
  await shell(USER, `${ROOT}/node_modules/.bin/tsc --noEmit --strict ${options} client.ts`, {});
});

test("React is optional: it is not installed with the package, and the client loads without it", async () => {
  expect(existsSync(join(USER, "node_modules/react"))).toBe(false);
  const script = 'import { createClient } from "edgeseal/client"; console.log(typeof createClient({ url: "" }).signIn)';
  expect(await shell(USER, `node --input-type=module -e '${script}'`)).toBe("function\n");
});

test("init makes a project whose `npm start` resets passwords, with its migrations and Wasm", async () => {
  await shell(USER, "npx edgeseal init app");
  await shell(APP, "npm install");
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const vars = readFileSync(join(APP, ".dev.vars"), "utf8").replace("http://localhost:8787", url);
  writeFileSync(join(APP, ".dev.vars"), `${vars}PASSWORD_ALGORITHM=argon2id\n`);
  const args = ["start", "--", "--port", String(port), "--inspector-port", "0"];
  const env = { ...process.env, ...OFFLINE, ...MACHINE };
  const dev = spawn("npm", args, { cwd: APP, env, detached: true, stdio: "ignore" });
  onTestFinished(() => process.kill(-dev.pid));
  await vi.waitFor(() => fetch(`${url}/health`), { timeout: 120_000, interval: 500 });
  expect(await shell(APP, "npx edgeseal doctor")).toContain("Accounts are on");

  const { createClient } = await importClient(APP);
  const edgeseal = createClient({ url, token: /SERVICE_TOKENS=(\w+)/.exec(vars)[1] });
  expect(await resetThrough(edgeseal)).toMatch(/^\$argon2id\$/);

  const email = "user@example.com";
  const visitor = createClient({ url });
  await edgeseal.post("/v1/admin/accounts", { email, password: OLD, emailVerified: true });
  await visitor.post("/v1/auth/forgot-password", { email });
  const { messages } = await (await fetch(`${url}/dev/mail`, { headers: { Accept: "application/json" } })).json();
  await visitor.post("/v1/auth/reset-password", { token: /token=(\S+)/.exec(messages[0].text)[1], password: NEW });
  expect((await visitor.post("/v1/auth/sign-in", { email, password: NEW })).account.email).toBe(email);
  expect(await (await fetch(`${url}/sign-in`)).text()).toContain("<form");

  // The user makes an app of it, while it runs.
  for (const [name, contents] of Object.entries(OWN_APP)) writeFileSync(join(APP, name), contents);
  const own = async () => (await fetch(`${url}/own`)).text();
  await vi.waitFor(async () => expect(await own()).toBe(OWN_PAGE), { timeout: 120_000, interval: 500 });
  expect((await visitor.post("/v1/auth/sign-in", { email, password: NEW })).account.email).toBe(email);
});

test("that app is uploaded in parts, and a session check needs under a tenth of them", () => {
  const modules = bundle(join(APP, "wrangler.toml"));
  const eager = new Set([modules[0]]);
  for (const { contents } of eager) {
    for (const [, path] of contents.toString().matchAll(/(?:from|import)"\.(\/[^"]+\.js)"/g)) {
      eager.add(modules.find((module) => module.path === path));
    }
  }
  const size = (list) => list.reduce((sum, { contents }) => sum + contents.length, 0);
  expect(eager.size).toBeGreaterThan(1);
  expect(size([...eager])).toBeLessThan(size(modules) / 10);
});

/** A Worker of one file, beside the installed package. */
function workerIn(folder, source) {
  writeFileSync(join(folder, "worker.ts"), source);
  cpSync(join(ROOT, "test/e2e/own-app/wrangler.toml"), join(folder, "wrangler.toml"));
  return join(folder, "wrangler.toml");
}

test("a Worker with only requireSession() is at most 30 KiB gzipped, and holds no Wasm", () => {
  const source = readFileSync(join(ROOT, "test/e2e/own-app/worker.ts"), "utf8");
  const modules = bundle(workerIn(USER, source.replace(/"[./]+src\/hono\.ts"/, '"edgeseal/hono"')));
  expect(modules.map(({ type }) => type)).toEqual(["ESModule"]);
  expect(gzipSync(modules[0].contents).length).toBeLessThanOrEqual(30 * 1024);
});

test("the Hono example and every entry type-check against the package", async () => {
  cpSync(join(ROOT, "examples/hono-app/worker.ts"), join(USER, "example.ts"));
  const entries = ["worker", "rules", "testing", "client", "react"].map(
    (name) => `export * as ${name} from "edgeseal/${name}";`,
  );
  writeFileSync(join(USER, "entries.ts"), entries.join("\n"));
  const types = `--lib esnext --typeRoots ${ROOT}/node_modules/@cloudflare --types workers-types`;
  await shell(
    USER,
    `${ROOT}/node_modules/.bin/tsc --noEmit --strict --skipLibCheck --module preserve ${types} example.ts entries.ts`,
    {},
  );
});

test("installed from a git URL, a one-line Worker resets a password", async () => {
  const folder = join(TEMP, "from-git");
  await install(folder, `git+${pathToFileURL(SOURCE)}`);
  expect(existsSync(join(folder, "node_modules/edgeseal/dist/migrations/0001_accounts.sql"))).toBe(true);
  const config = workerIn(folder, 'export { default } from "edgeseal/worker";');
  const worker = await startWorker({ config, overrides: { handleStructuredLogs() {} } });
  onTestFinished(worker.stop);
  const { createClient } = await importClient(folder);
  await resetThrough(createClient({ url: worker.url, token: worker.serviceToken }));
});
