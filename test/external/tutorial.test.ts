/** docs/tutorial.md from top to bottom, with the machine's own Node and npm. Its commands and code come from the page. */
import { appendFileSync, cpSync, globSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { freePort, startWorker } from "../../miniflare.config.ts";
import { cloudflareApi } from "../support/cloudflare-api.ts";
import { folderWith, keepRunning, ROOT, run } from "../support/command-line.ts";

const PAGE = readFileSync(join(ROOT, "docs/tutorial.md"), "utf8");
const [ADA, PASSWORD] = ["ada@example.com", "plum tractor window salad"];
const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
const MACHINE = { PATH: folders.join(delimiter), npm_config_prefer_offline: "true" };

const cleanups = [];
const TEMP = folderWith({}, (cleanup) => cleanups.push(cleanup));
const [CHECKOUT, APP] = ["edgeseal", "notes"].map((name) => join(TEMP, name));
afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

const unused = [...PAGE.matchAll(/```(\w+)\n(.*?)```/gs)];

/** The page's next block, which has to be in this language. */
function next(language) {
  const [, found, text] = unused.shift();
  expect(found, text).toBe(language);
  return text;
}

async function shell(cwd, script, env = {}) {
  const { code, text } = await run("bash", ["-ec", script], { cwd, env: { ...MACHINE, ...env } });
  expect(code, `${script}\n${text}`).toBe(0);
  return text;
}

function edit(file, change) {
  writeFileSync(join(APP, file), change(readFileSync(join(APP, file), "utf8")));
}

/** Keeps cookies, follows redirects, and sends a page's first form with its hidden fields. */
function browser(origin, send = fetch) {
  const jar = new Map();
  return async function open(path, fields, from = origin) {
    const url = new URL(path, origin);
    expect(url.origin).toBe(origin);
    const headers = { Accept: "text/html", Origin: from, Cookie: [...jar].map((pair) => pair.join("=")).join("; ") };
    const post = fields && { method: "POST", body: new URLSearchParams(fields) };
    const response = await send(url, { headers, redirect: "manual", ...post });
    for (const [, name, value] of response.headers.getSetCookie().map((line) => /^([^=]+)=([^;]*)/.exec(line))) {
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    const text = await response.text();
    if (response.headers.has("Location")) return open(response.headers.get("Location"));
    const hidden = [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) => match.slice(1));
    const action = /<form method="post" action="([^"]+)"/.exec(text)?.[1] ?? url;
    const submit = (typed) => open(action, { ...Object.fromEntries(hidden), ...typed });
    const follow = (label) => open(new RegExp(`href="([^"]+)"[^>]*>${label}<`).exec(text)[1]);
    return { status: response.status, path: url.pathname, text, submit, follow };
  };
}

const linkIn = ({ text }) => /http\S+token=\S+/.exec(text)[0];

test("1. the project installs with no warning, and passes its own type check", async () => {
  for (const name of ["src", "scripts", "docs", "LICENSE", ...globSync("*.json", { cwd: ROOT })])
    cpSync(join(ROOT, name), join(CHECKOUT, name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(CHECKOUT, "node_modules"));
  // The packages are there already, so all that is left of `npm ci` is the build that it runs.
  const printed = await shell(CHECKOUT, next("sh").replace("npm ci", "npm run prepare"));
  expect(printed).toMatch(/added \d+ packages/);
  expect(printed).not.toMatch(/warn/i);
  rmSync(CHECKOUT, { recursive: true });

  await shell(APP, "npm run typecheck");
  const named = [
    ...PAGE.matchAll(/^\| `(.+?)\/?` /gm),
    ...readFileSync(join(APP, "README.md"), "utf8").matchAll(/\]\((.+?)\)/g),
  ];
  expect(named.map(([, path]) => path).filter((path) => globSync(path, { cwd: APP }).length === 0)).toEqual([]);
});

test("2 to 4. on another port, a person signs up, and the app that they paste keeps their note", async () => {
  const url = `http://localhost:${await freePort()}`;
  const start = `${next("sh").trim()} -- --port ${new URL(url).port} --inspector-port 0`;
  const printed = keepRunning("sh", ["-c", start], { cwd: APP, env: MACHINE });
  await expect.poll(printed, { timeout: 150_000 }).toMatch(/^curl .*\n/m);
  expect(printed()).toContain(`Running at ${url}\nMail goes to ${url}/dev/mail\n`);
  expect(printed().match(/^.+$/gm).length, printed()).toBeLessThanOrEqual(6);

  const open = browser(url);
  await (await (await open("/")).follow("Sign up")).submit({ email: ADA, password: PASSWORD });
  const { messages } = await (await fetch(`${url}/dev/mail`, { headers: { Accept: "application/json" } })).json();
  const me = await (await open(linkIn(messages[0]))).submit({});
  expect([me.path, JSON.parse(me.text)]).toEqual(["/me", { id: expect.any(String) }]);
  expect((await browser(url)("/me")).path).toBe("/sign-in");
  expect(readFileSync(join(APP, "src/worker.ts"), "utf8")).toContain(next("ts"));

  appendFileSync(join(APP, "wrangler.toml"), `\n${next("toml")}`);
  const app = next("ts");
  edit("src/worker.ts", () => app);
  await vi.waitFor(async () => expect((await open("/")).text).toContain("Your note"), {
    timeout: 60_000,
    interval: 500,
  });
  await shell(APP, next("sh"));

  await (await open("/sign-out")).submit({});
  const home = await (await open("/")).submit({ email: ADA, password: PASSWORD });
  expect(home.text).toContain(`Signed in as ${ADA}`);
  expect((await home.submit({ note: "<b>milk" })).text).toContain("&lt;b&gt;milk");
  expect((await open("/", { note: "forged" }, "https://elsewhere.example")).status).toBe(403);

  edit("src/worker.ts", () => "const broken = ;");
  await expect.poll(printed, { timeout: 60_000 }).toMatch(/const broken = ;.*Running custom build .* failed/s);
  edit("src/worker.ts", () => app);
  expect(printed()).not.toMatch(/Attaching additional modules|ChildProcess/);
});

test("5. what is deployed signs a person up by real mail, and a session check loads little of it", async () => {
  const cloud = await cloudflareApi();
  const env = cloud.env(join(TEMP, "home"));
  edit("wrangler.toml", (text) => text.replace("[vars]\n", `$&${next("toml")}`));
  // The stand-in takes an API token in place of the login.
  const commands = next("sh")
    .replace("npx wrangler login\n", "")
    .replace(/^npx wrangler secret/m, "echo re_key | $&");
  const url = "https://notes.team.workers.dev";
  expect(await shell(APP, commands, env)).toContain(`Deployed notes at ${url}`);
  expect(cloud.bindings).toMatchObject({ NOTES: { type: "kv_namespace" }, DB: { type: "d1" } });

  const mails = [];
  async function outboundService(request) {
    if (request.url !== "https://api.resend.com/emails") return new Response(null, { status: 404 });
    mails.push({ ...(await request.json()), key: request.headers.get("Authorization") });
    return Response.json({ id: "1" });
  }
  const worker = await startWorker({
    config: join(APP, "wrangler.toml"),
    modules: cloud.modules,
    vars: { DEV_MAILBOX: "false", ...cloud.values("plain_text"), ...cloud.values("secret_text") },
    overrides: { outboundService, handleStructuredLogs() {} },
  });
  onTestFinished(worker.stop);
  const EDGESEAL_URL = (await worker.miniflare.ready).origin;
  expect(await shell(APP, next("sh"), { ...env, EDGESEAL_URL })).toContain("Mail is set up (resend)");
  expect(unused).toEqual([]);

  const open = browser(url, (to, init) => worker.miniflare.dispatchFetch(to, init));
  await (await (await open("/")).follow("Create account")).submit({ email: ADA, password: PASSWORD });
  const mail = await vi.waitUntil(() => mails[0], 20_000);
  expect(mail).toMatchObject({ from: expect.stringContaining("accounts@example.com"), key: "Bearer re_key" });
  const home = await (await open(linkIn(mail))).submit({});
  expect((await home.submit({ note: "eggs" })).text).toMatch(/Signed in as ada@example\.com.*>eggs</s);

  const eager = new Set([cloud.modules[0]]);
  for (const { contents } of eager) {
    for (const [, path] of contents.toString().matchAll(/(?:from|import)"\.(\/[^"]+\.js)"/g))
      eager.add(cloud.modules.find((module) => module.path === path));
  }
  expect([...eager].reduce((sum, { contents }) => sum + contents.length, 0)).toBeLessThan(110 * 1024);
});

test("a project that an earlier init made still starts", async () => {
  const cwd = join(TEMP, "earlier");
  cpSync(join(import.meta.dirname, "earlier-project"), cwd, { recursive: true });
  symlinkSync(join(APP, "node_modules"), join(cwd, "node_modules"));
  const port = await freePort();
  const printed = keepRunning("npm", ["start", "--", "--port", port, "--inspector-port", 0], { cwd, env: MACHINE });
  await expect.poll(printed, { timeout: 150_000 }).toContain("Ready on");
  const EDGESEAL_URL = `http://localhost:${port}`;
  expect(await shell(cwd, "npx edgeseal doctor", { EDGESEAL_URL })).toContain("Accounts are on");
});
