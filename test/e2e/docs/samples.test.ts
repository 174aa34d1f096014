/** The samples of the README and the guides: all of them type-check, and someone signs in to the complete Workers. */
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startWorker } from "../../../miniflare.config.ts";
import { ROOT, run } from "../../support/command-line.ts";
import { codeBlocks } from "./markdown.ts";

const PAGES = [
  "README.md",
  ...["any-framework", "mobile-app", "single-page-app"].map((name) => `docs/guides/${name}.md`),
  ...["client", "customizing", "package"].map((name) => `docs/reference/${name}.md`),
];

/** What the samples take from the code around them. */
const SURROUNDINGS = `
declare const edgeseal: import("edgeseal/client").Client, localStorage: import("edgeseal/client").ClientStorage;
declare const request: Request, env: object, ctx: ExecutionContext;
declare const session: import("edgeseal").Session, myStore: import("edgeseal").AccountStore;
declare const email: string, password: string, serviceToken: string, visitorIp: string, returnUrl: string;
declare function askForCode(): Promise<string>;
declare function showError(message: string): void;
declare function openInBrowser(url: string): void;
declare module "expo-secure-store" {
  function getItemAsync(key: string): Promise<string | null>;
  function setItemAsync(key: string, value: string): Promise<void>;
  function deleteItemAsync(key: string): Promise<void>;
}`;

const WRANGLER_TOML = `name = "sample"
main = "worker.ts"
compatibility_date = "2026-12-01"
alias = { edgeseal = "./src/index.ts", "edgeseal/hono" = "./src/hono.ts" }
kv_namespaces = [{ binding = "EPOCHS" }]
d1_databases = [{ binding = "DB", database_name = "sample", migrations_dir = "src/store/migrations" }]
`;

function besideTheSource(files) {
  const folder = mkdtempSync(join(tmpdir(), "edgeseal-samples-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const name of ["src", "node_modules"]) symlinkSync(join(ROOT, name), join(folder, name), "junction");
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test("the samples type-check", async () => {
  const samples = PAGES.flatMap((page) =>
    codeBlocks(page, "tsx?").map((code, at) => [`${page.replaceAll("/", "-")}-${at}.tsx`, `${code}export {};`]),
  );
  expect(samples.length).toBeGreaterThan(20);
  const folder = besideTheSource({ ...Object.fromEntries(samples), "surroundings.d.ts": SURROUNDINGS });
  const { compilerOptions } = JSON.parse(readFileSync("tsconfig.json", "utf8"));
  Object.assign(compilerOptions.paths, {
    edgeseal: ["./src/index.ts"],
    "edgeseal/*": ["./src/*.ts", "./src/*/index.ts"],
  });
  writeFileSync(
    join(folder, "tsconfig.json"),
    JSON.stringify({ compilerOptions, include: ["*", "src/passwords/**/*.d.ts"] }),
  );
  // The client's route types are not committed, and may be missing or stale.
  expect(await run(process.execPath, [join(ROOT, "scripts/client-types.mjs")])).toMatchObject({ code: 0 });
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  expect(await run(process.execPath, [tsc, "-p", folder])).toMatchObject({ code: 0, text: "" });
});

test.each([
  { page: "README.md", path: "", greeting: /^Hello, ada@example\.com$/ },
  { page: "docs/guides/any-framework.md", path: "/auth", greeting: /^\{"id":"usr_\w+"\}$/ },
])("the Worker in $page sends a stranger to sign in, and then greets them", async ({ page, path, greeting }) => {
  const folder = besideTheSource({ "worker.ts": codeBlocks(page, "ts")[0], "wrangler.toml": WRANGLER_TOML });
  const { url, stop } = await startWorker({
    config: join(folder, "wrangler.toml"),
    publicUrl: (port) => `http://127.0.0.1:${port}${path}`,
  });
  onTestFinished(stop);
  const home = new URL("/", url);
  const post = (route, body) => fetch(`${url}/v1/auth/${route}`, { method: "POST", body: JSON.stringify(body) });

  const signInPage = await fetch(home, { headers: { Accept: "text/html" } });
  expect([signInPage.status, signInPage.url.split("?")[0]]).toEqual([200, `${url}/sign-in`]);

  const [email, password] = ["ada@example.com", "plum tractor window salad"];
  await post("sign-up", { email, password });
  const mailbox = async () => (await fetch(`${url}/dev/mail`, { headers: { Accept: "application/json" } })).text();
  await expect.poll(mailbox).toContain("token=");
  await post("verify-email", { token: /token=([\w.-]+)/.exec(await mailbox())[1], password });

  const cookies = (await post("sign-in", { email, password })).headers.getSetCookie();
  const headers = { Cookie: cookies.map((line) => line.split(";")[0]).join("; ") };
  expect(await (await fetch(home, { headers })).text()).toMatch(greeting);
});
