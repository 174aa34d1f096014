/** A Worker with no framework, as its author would compile and bundle it. */
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { buildBrowserAssets } from "../../../miniflare.config.ts";

beforeAll(buildBrowserAssets);

test("it compiles under strict, and so do typed claims", () => {
  const args = ["node_modules/typescript/bin/tsc", "--project", import.meta.dirname];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: "utf8" });
  expect([stdout, status]).toEqual(["", 0]);
});

test("it loads neither zod, the flows nor a query before it first asks for an account", async () => {
  const { metafile } = await build({
    entryPoints: { worker: join(import.meta.dirname, "worker.ts") },
    bundle: true,
    splitting: true,
    format: "esm",
    packages: "external",
    external: ["*.wasm"],
    outdir: "parts",
    write: false,
    metafile: true,
  });
  const eager = new Set(["parts/worker.js"]);
  for (const name of eager) {
    for (const { path, kind } of metafile.outputs[name]?.imports ?? [])
      if (kind === "import-statement") eager.add(path);
  }
  const sourcesOf = (names) => names.flatMap((name) => Object.keys(metafile.outputs[name]?.inputs ?? { [name]: 0 }));
  const heavy = (names) => sourcesOf(names).filter((path) => /^zod|accounts\/flows\/|store\/accounts/.test(path));
  expect(sourcesOf([...eager])).toContain("src/middleware/get-session.ts");
  expect(heavy(Object.keys(metafile.outputs))).toContain("src/accounts/flows/admin.ts");
  expect(heavy([...eager])).toEqual([]);
});
