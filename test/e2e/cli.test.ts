import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type BundledModule, bundle, freePort, type RunningWorker, startWorker } from "../../miniflare.config.ts";
import { addVariables, completeDevVars, readVariables } from "../../src/cli/project/dev-vars.ts";
import { wranglerToml } from "../../src/cli/project/scaffold.ts";
import { edgeseal, folderWith, ROOT, run } from "../support/command-line.ts";

const read = (...path) => readFileSync(join(...path), "utf8");
const devVars = (cwd) => readVariables(join(cwd, ".dev.vars"));

test.each([
  [["--help"], 0, "keys rotate"],
  [["help", "doctor"], 0, "--offline"],
  [["keys", "rotate", "-h"], 0, "--promote ID"],
  [["--version"], 0, JSON.parse(read(ROOT, "package.json")).version],
  [[], 2, "Usage: edgeseal <command>"],
  [["keys"], 2, "keys new"],
  [["dotcor"], 2, 'No command "dotcor"'],
  [["doctor", "--ulr"], 2, "Unknown option '--ulr'"],
  [["doctor"], 2, "Which Worker?"],
  [["doctor", "--url", "http://example.com"], 2, "loopback only"],
  [["deploy", "--url", "http://localhost"], 2, "loopback"],
  [["deploy"], 1, "no wrangler.toml"],
  [["init", "a", "b"], 2, "Usage: edgeseal init [folder]"],
  [["init", "--name", 'a"b'], 2, "lower-case"],
  [["keys", "rotate"], 1, "--remote"],
  [["keys", "rotate", "--assume-no-totp"], 2, "goes with --retire"],
  [["keys", "rotate", "--help"], 0, "Exports"],
  [["export", "--help"], 0, "root key"],
])("edgeseal %j exits with %i", async (args, code, said) => {
  const result = await edgeseal(args, { cwd: folderWith() });
  expect([result.code, code === 0 ? result.stdout : result.stderr]).toEqual([code, expect.stringContaining(said)]);
});

test("an option that npm kept for itself stops a deploy", async () => {
  const cwd = folderWith({
    "package.json": JSON.stringify({ scripts: { deploy: `node "${ROOT}/src/cli/bin.ts" deploy` } }),
  });
  const { code, stderr } = await run("npm", ["run", "deploy", "--dry-run"], { cwd });
  expect([code, stderr]).toEqual([2, expect.stringContaining("npm run deploy -- --dry-run")]);
});

test("dev refuses a port that is none, and one that npm kept for itself", async () => {
  const cwd = folderWith({
    "package.json": JSON.stringify({ scripts: { start: `node "${ROOT}/src/cli/bin.ts" dev` } }),
    "wrangler.toml": 'name = "a"',
  });
  const refusal = (said) => ({ code: 2, stderr: expect.stringContaining(said) });
  expect(await edgeseal(["dev", "--port", "65536"], { cwd })).toMatchObject(refusal("from 1 to 65535"));
  expect(await run("npm", ["start", "--port=3000"], { cwd })).toMatchObject(refusal("npm start -- --port"));
});

test("keys new prints one secret, and --dev adds only what is missing", async () => {
  expect((await edgeseal(["keys", "new"])).stdout).toMatch(/^[\w-]{43}\n$/);
  expect((await edgeseal(["keys", "new", "--service-token"])).stdout).toMatch(/^[0-9a-f]{64}\n$/);
  const cwd = folderWith({ ".dev.vars": "\uFEFFEDGESEAL_KEYS=mine" });
  await edgeseal(["keys", "new", "--dev"], { cwd });
  expect(devVars(cwd)).toMatchObject({ EDGESEAL_KEYS: "mine", DEV_MAILBOX: "true" });
});

test("init adds to a project and overwrites nothing", async () => {
  const own = { name: "shop", scripts: { start: "mine" }, dependencies: { edgeseal: "file:../edgeseal.tgz" } };
  const cwd = folderWith({
    "package.json": JSON.stringify(own),
    ".gitignore": "node_modules\nlogs",
    "README.md": "Mine",
  });
  const init = () => edgeseal(["init", "--name", "shop", "--kv-only"], { cwd });
  expect((await init()).stdout).toContain('Kept your "start" script');
  expect(JSON.parse(read(cwd, "package.json"))).toMatchObject({ ...own, scripts: { deploy: "edgeseal deploy" } });
  expect(read(cwd, ".gitignore")).toBe("node_modules\nlogs\n.wrangler/\n.dev.vars*\n.edgeseal/\n");
  expect([read(cwd, "README.md"), existsSync(join(cwd, ".npmrc"))]).toEqual(["Mine", false]);
  expect(read(cwd, "src/worker.ts")).toContain('"/me", requireSession(),');
  expect(read(cwd, "wrangler.toml")).not.toContain("d1_databases");
  expect([existsSync(join(cwd, "vendor")), statSync(join(cwd, ".dev.vars")).mode & 0o777]).toEqual([false, 0o600]);
  const diagnosis = await edgeseal(["doctor", "--offline"], { cwd });
  expect([diagnosis.code, diagnosis.stdout]).toEqual([0, expect.stringMatching(/^(ok .*\n)+$/)]);
  expect(await init()).toMatchObject({ code: 1, stderr: expect.stringContaining("nothing was written") });
});

test("doctor names each fault in the files, and quotes no secret", async () => {
  const cwd = folderWith({
    "wrangler.toml": 'name = "a"\n[vars]\nDEV_MAILBOX = true\n[[d1_databases]]\nbinding = "DB"\n',
    ".dev.vars": "EDGESEAL_KEYS=hunter2\nPUBLIC_URL=example.com\n",
  });
  const { code, text } = await edgeseal(["doctor", "--offline"], { cwd });
  expect(code).toBe(1);
  for (const fault of ["EPOCHS", "DEV_MAILBOX", "migrations_dir", "cron", "entry 1", "SERVICE_TOKENS", "PUBLIC_URL"]) {
    expect(text).toContain(fault);
  }
  for (const advice of ["preview_urls = false", "[observability]", "edgeseal bundle"]) expect(text).toContain(advice);
  expect(text).not.toContain("hunter2");
});

test("doctor warns of tokens in the logs, pinned subdomains and a PUBLIC_URL that no route serves", async () => {
  const cwd = folderWith({
    "wrangler.toml": `name = "a"
preview_urls = false
routes = ["*.example.org/*"]
observability = { enabled = true }
vars = { PUBLIC_URL = "https://example.com" }
kv_namespaces = [{ binding = "EPOCHS" }]`,
  });
  const { code, text } = await edgeseal(["doctor", "--offline"], { cwd });
  expect([code, ...text.match(/^warn.*/gm)]).toEqual([
    0,
    ...["redact_query_string", "none of the routes", "subdomain of example.com"].map((said) =>
      expect.stringContaining(said),
    ),
  ]);
});

test("bundle follows the configuration's define, alias and rules, and does not guess the environment", async () => {
  const cwd = folderWith({
    "wrangler.toml": `name = "a"
alias = { greeting = "./src/hello.ts" }
define = { STAGE = "'live'" }
rules = [{ type = "Text", globs = ["**/*.md"] }]
env.test.define = { STAGE = "'rehearsal'" }`,
    "src/worker.ts":
      'import hello from "greeting"; import terms from "./terms.md"; export default [hello, terms, STAGE];',
    "src/hello.ts": 'export default "hello";',
    "src/terms.md": "# Terms",
    ".wrangler/edgeseal/stale.js": "",
  });
  expect(await edgeseal(["bundle"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("--env test") });
  expect(await edgeseal(["bundle", "--env", "test"], { cwd })).toMatchObject({ code: 0 });
  const out = join(cwd, ".wrangler/edgeseal");
  expect(readdirSync(out).sort()).toEqual([expect.stringMatching(/^terms-.+\.md$/), "worker.js", "worker.js.map"]);
  expect(read(out, "worker.js")).toMatch(/"hello".*"rehearsal"/s);
});

test.each([
  ["by name", 'import { eager as run } from "edgeseal";', false],
  ["by name, one of them unused", 'import { eager as run, other } from "edgeseal";', false],
  ["as a whole", 'import * as all from "edgeseal"; const run = all[globalThis.name];', true],
])("bundle keeps a lazy part out of the cold start, for an app that imports %s", async (_, line, isEager) => {
  const exported = (name) => `export { ${name} } from "./${name}.js";\n`;
  const cwd = folderWith({
    "wrangler.toml": 'name = "a"',
    "src/worker.js": `${line} export default run;`,
    "node_modules/edgeseal/package.json": '{ "exports": "./index.js", "sideEffects": false }',
    "node_modules/edgeseal/index.js": ["eager", "heavy", "other"].map(exported).join(""),
    "node_modules/edgeseal/eager.js": 'export const eager = () => import("./lazy.js");',
    "node_modules/edgeseal/lazy.js": 'import { heavy } from "./heavy.js"; export default () => heavy();',
    "node_modules/edgeseal/heavy.js": 'export const heavy = () => "a heavy part";',
    "node_modules/edgeseal/other.js": "export const other = 1;",
  });
  expect(await edgeseal(["bundle", "src/worker.js"], { cwd })).toMatchObject({ code: 0 });
  const out = join(cwd, ".wrangler/edgeseal");
  const imported = [...read(out, "worker.js").matchAll(/(?:from|import)"(\..+?)"/g)].map(([, name]) => name);
  expect(["worker.js", ...imported].some((name) => read(out, name).includes("a heavy part"))).toBe(isEager);
});

test("two projects get two rate-limit namespaces", () => {
  const [one, two] = ["one", "two"].map((name) => /namespace_id = "(\d+)"/.exec(wranglerToml(name, "DB"))[1]);
  expect(one).not.toBe(two);
});

describe("a .dev.vars that is not plain UTF-8", () => {
  const TEXT = "EDGESEAL_KEYS=mine\r\nAPP_NAME=Café\r\n";
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const POWERSHELL = utf16(`\uFEFF${TEXT}`);

  test.each([
    ["PowerShell's UTF-16", POWERSHELL],
    ["big-endian UTF-16", utf16(`\uFEFF${TEXT}`).swap16()],
    ["UTF-16 with no mark", utf16(TEXT)],
    ["lone carriage returns", TEXT.replaceAll("\n", "")],
  ])("is read, and added to in UTF-8: %s", (_, bytes) => {
    const cwd = folderWith({ ".dev.vars": bytes });
    expect({ ...devVars(cwd) }).toEqual({ EDGESEAL_KEYS: "mine", APP_NAME: "Café" });
    expect(addVariables(join(cwd, ".dev.vars"), { EDGESEAL_KEYS: "new", A: "b" })).toEqual(["A"]);
    expect(read(cwd, ".dev.vars")).toMatch(/^EDGESEAL_KEYS=mine\s+APP_NAME=Café\s+A=b\n$/);
  });

  test.each([
    ["mixes UTF-16 and UTF-8, from line 3", Buffer.concat([POWERSHELL, Buffer.from("SERVICE_TOKENS=ab\n")])],
    ["mixes UTF-16 and UTF-8, from line 3", Buffer.concat([Buffer.from(TEXT), utf16("A=b\r\n")])],
    ["Line 2 of", Buffer.from(TEXT, "latin1")],
  ])("is left as it is, with: %s", (message, bytes) => {
    const path = join(folderWith({ ".dev.vars": bytes }), ".dev.vars");
    expect(() => completeDevVars(path)).toThrow(message);
    expect(readFileSync(path)).toEqual(bytes);
  });

  test("is named by doctor, and converted by keys new --dev even when it lacks nothing", async () => {
    const cwd = folderWith();
    const path = join(cwd, ".dev.vars");
    completeDevVars(path);
    const whole = read(path);
    writeFileSync(path, utf16(`\uFEFF${whole}`));
    const env = { EDGESEAL_URL: `http://127.0.0.1:${await freePort()}` };
    expect((await edgeseal(["doctor"], { cwd, env })).stdout).toContain("FAIL  .dev.vars: It is UTF-16");
    expect((await edgeseal(["keys", "new", "--dev"], { cwd })).stdout).toContain("Converted .dev.vars");
    expect([read(path), statSync(path).mode & 0o777]).toEqual([whole, 0o600]);
  });
});

describe("with a running Worker", () => {
  let modules: BundledModule[];
  let worker: RunningWorker;
  const start = (vars) => startWorker({ modules, vars, overrides: { handleStructuredLogs() {} } });
  const doctor = (url, token) =>
    edgeseal(["doctor", "--url", url], { cwd: folderWith(), env: { EDGESEAL_TOKEN: token } });
  beforeAll(async () => {
    modules = bundle();
    worker = await start();
  });
  afterAll(() => worker.stop());

  test("keys rotate keeps the old key, and gives keys the ids that the Worker does", async () => {
    const cwd = folderWith({ ".dev.vars": `SERVICE_TOKENS=${"t".repeat(32)}\n` });
    await edgeseal(["keys", "new", "--dev"], { cwd });
    const old = devVars(cwd).EDGESEAL_KEYS;
    const [newId, oldId] = (await edgeseal(["keys", "rotate"], { cwd })).stdout.match(/(?<=^ {2})\S+/gm);
    const { EDGESEAL_KEYS, SERVICE_TOKENS } = devVars(cwd);
    expect(EDGESEAL_KEYS.split(",")).toEqual([expect.any(String), old]);

    const rotated = await start({ EDGESEAL_KEYS, SERVICE_TOKENS });
    onTestFinished(rotated.stop);
    const { code, text } = await edgeseal(["doctor"], { cwd, env: { EDGESEAL_URL: rotated.url } });
    expect(code, text).toBe(0);
    expect(text).toContain(`Key ${newId} signs`);
    expect(text).toContain(`Key ${oldId} only verifies. No TOTP secret stops its removal. Unexpired`);

    await edgeseal(["keys", "rotate", "--retire", oldId], { cwd });
    expect(devVars(cwd).EDGESEAL_KEYS).toBe(EDGESEAL_KEYS.split(",")[0]);
  });

  test("doctor fails for a wrong token, a wrong path and a Worker that is not running", async () => {
    const failure = (text) => ({ code: 1, stdout: expect.stringContaining(text) });
    expect(await doctor(worker.url, "wrong")).toMatchObject(failure("refused the service token"));
    expect(await doctor(`${worker.url}/auth`)).toMatchObject(failure("404 not_found"));
    expect(await doctor(`http://127.0.0.1:${await freePort()}`)).toMatchObject(
      failure("ECONNREFUSED). Is it running? `npm start` starts it. For another port, pass --url."),
    );
  });

  test("doctor passes on the Worker's own word about a setting", async () => {
    const broken = await start({ PASSWORD_MIN_LENGTH: "2" });
    onTestFinished(broken.stop);
    expect(await doctor(broken.url)).toMatchObject({ code: 1, stdout: expect.stringContaining("PASSWORD_MIN_LENGTH") });
  });

  test("doctor finds a lost key and a database that was never migrated", async () => {
    const db = await worker.miniflare.getD1Database("DB");
    await db.exec("INSERT INTO edgeseal_totp VALUES ('a', 'sealed', 'lost-key', 0)");
    expect((await doctor(worker.url, worker.serviceToken)).text).toContain("FAIL  Key lost-key is gone");
    await db.exec("DROP TABLE edgeseal_totp");
    expect((await doctor(worker.url, worker.serviceToken)).text).toContain("FAIL  DB lacks Edgeseal's tables");
  });
});

test("doctor prints each provider's redirect URI, and finds an issuer that does not answer", async () => {
  const vars = {
    GITHUB_CLIENT_ID: "id",
    GITHUB_CLIENT_SECRET: "secret",
    OIDC_PROVIDERS: "acme",
    OIDC_ACME_ISSUER: "https://id.acme.example",
    OIDC_ACME_CLIENT_ID: "id",
    OIDC_ACME_CLIENT_SECRET: "secret",
  };
  const outboundService = () => new Response("Not found", { status: 404 });
  const { url, serviceToken, stop } = await startWorker({
    vars,
    overrides: { outboundService, handleStructuredLogs() {} },
  });
  const { code, stdout } = await edgeseal(["doctor", "--url", url, "--token", serviceToken], {
    cwd: folderWith(),
  }).finally(stop);
  expect(stdout).toContain(`ok    GitHub is on. Register this redirect URI there: ${url}/callback/github`);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/FAIL {2}Acme: .*OIDC_ACME_ISSUER .*\/callback\/acme/)]);
});
