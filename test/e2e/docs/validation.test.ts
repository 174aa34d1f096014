/** Builds a Worker from the tables and examples in the docs, type-checks it, and sends it the tables' samples. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type RunningWorker, startWorker } from "../../../miniflare.config.ts";

const ROOT = join(import.meta.dirname, "../../..");
const page = (name) => readFileSync(join(ROOT, "docs", name), "utf8");
const FILES = {
  "dot.png": Buffer.from(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
    "base64",
  ),
  "script.png": "<script>1</script>",
  "long.txt": "a".repeat(1025),
};

function rowsUnder(heading, wrap) {
  const section = page("guides/from-php.md").split(`## ${heading}\n`)[1].split("\n## ")[0];
  const lines = section.split("\n").filter((line) => line.startsWith("|"));
  return lines.slice(2).map((line) => {
    const [name, ...cells] = line
      .slice(2, -2)
      .trim()
      .split(/ +\| +/);
    const [code, sent, outcome] = cells.map((cell) => cell.slice(1, -1).replaceAll("\\|", "|"));
    return { name, schema: wrap(code), sent, outcome };
  });
}

const asField = (code) => `z.object({ v: ${code} })`;
const RULES = [...rowsUnder("Rules for one field", asField), ...rowsUnder("Rules across fields", (code) => code)];
const FILTERS = rowsUnder("Input filters", asField);
const ROWS = [...RULES, ...FILTERS];

const IMPORTS = `
import { Hono } from "hono";
import { html } from "hono/html";
import * as z from "zod";
import fr from "zod/v4/locales/fr.js";
import { csrf, csrfField, optionalSession, requireSession, requireSignature, sessionData, validate }
  from ${JSON.stringify(join(ROOT, "src/hono.ts"))};
import * as rules from ${JSON.stringify(join(ROOT, "src/rules.ts"))};
const app = new Hono();
`;
const WORKER = `${IMPORTS}
const form = z.object({ v: z.string().optional(), w: z.string().optional() });
const findUser = async (name: string) => (name === "ada" ? { name } : null);
${ROWS.map(({ schema }, index) => `app.post("/${index}", validate((c) => ${schema}), (c) => c.json(c.var.input));`).join("\n")}
export default app;
`;
const SNIPPETS = [...(page("reference/middleware.md") + page("reference/validation.md")).matchAll(/```ts\n(.*?)```/gs)];
const TYPES = `${IMPORTS}
const schema = z.object({ age: z.int() });
${SNIPPETS.map(([, code]) => code.replace(/^import .*/gm, "")).join("\n")}
app.get("/", optionalSession(), sessionData<{ cart: string[]; views: number }>(), validate(schema), (c) => {
  const { session, sessionData: data, input } = c.var;
  const sum: number = input.age + data.get("views", 0) + data.increment("views");
  // @ts-expect-error
  session.subject;
  // @ts-expect-error
  input.name;
  // @ts-expect-error
  data.push("cart", 1);
  // @ts-expect-error
  data.increment("cart");
  // @ts-expect-error
  data.get("views").toFixed();
  return c.json(sum);
});
// @ts-expect-error
schema.check(rules.confirmed("age", "typo"));
`;

let folder: string;
let worker: RunningWorker;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "edgeseal-docs-"));
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  const files = {
    "worker.ts": WORKER,
    "types.ts": TYPES,
    "wrangler.toml": readFileSync(join(import.meta.dirname, "../own-app/wrangler.toml")),
    "tsconfig.json": JSON.stringify({
      extends: join(ROOT, "tsconfig.json"),
      compilerOptions: { rewriteRelativeImportExtensions: false, allowImportingTsExtensions: true },
      include: ["*.ts", join(ROOT, "src/**/*.d.ts")],
    }),
  };
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  worker = await startWorker({ config: join(folder, "wrangler.toml") });
});

afterAll(async () => {
  await worker?.stop();
  rmSync(folder, { recursive: true });
});

async function send(row, sample) {
  const [, name] = /^v=@(.+)/.exec(sample) ?? [];
  const upload = new FormData();
  if (name) upload.append("v", new File([FILES[name]], name, { type: "image/png" }));
  const body = name ? upload : new URLSearchParams(sample);
  return fetch(`${worker.url}/${ROWS.indexOf(row)}`, { method: "POST", body });
}

test("the tables and examples type-check, and wrong uses do not", () => {
  expect([RULES.length > 50, FILTERS.length > 10, SNIPPETS.length > 5]).toEqual([true, true, true]);
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const { status, stdout } = spawnSync(process.execPath, [tsc, "-p", folder], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});

test.each(RULES)("$name passes $sent and fails $outcome", async (row) => {
  expect((await send(row, row.sent)).status).toBe(200);
  const { status, errors } = await (await send(row, row.outcome)).json();
  expect([status, Object.values(errors).flat().length]).toEqual([422, 1]);
  expect(Object.keys(errors)[0]).toMatch(/^v/);
});

test.each(FILTERS)("$name turns $sent into $outcome", async (row) => {
  expect(await (await send(row, row.sent)).json()).toEqual({ v: JSON.parse(row.outcome) });
});
