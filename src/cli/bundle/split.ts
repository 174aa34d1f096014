/**
 * Wrangler's own bundler makes one file, all of which is parsed at every cold start. Here each `import()` stays a module
 * of its own, which workerd parses when it is first needed.
 */
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type * as Esbuild from "esbuild";
import { nodeModules, wasmModules } from "./plugins.ts";
import { trimEntries } from "./trim-entries.ts";
import { writeChanged } from "./write-changed.ts";

/** Wrangler's default rules upload these as modules of their own. */
const COPIED = [".wasm", ".bin", ".txt", ".html", ".sql"];

export interface BundlePlan {
  root: string;
  entry: string;
  /** An absolute path. It gets `worker.js` and its parts, and loses every other file. */
  outdir: string;
  /** More extensions that wrangler has a rule for. */
  copied?: string[];
  options?: Esbuild.BuildOptions;
}

/** Resolves to false when the source has errors, which esbuild has then printed. */
export async function writeSplitBundle(build: typeof Esbuild.build, plan: BundlePlan): Promise<boolean> {
  const { root, entry, outdir, copied = [], options } = plan;
  const built = await build({
    absWorkingDir: root,
    entryPoints: { worker: entry },
    outdir,
    bundle: true,
    splitting: true,
    minify: true,
    keepNames: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*"],
    loader: { ".js": "jsx", ...Object.fromEntries([...COPIED, ...copied].map((extension) => [extension, "copy"])) },
    plugins: [nodeModules, wasmModules, trimEntries],
    ...options,
    write: false,
  }).catch((error: Error) => {
    if (!("errors" in error)) throw error;
  });
  if (!built) return false;

  mkdirSync(outdir, { recursive: true });
  for (const { path, contents } of built.outputFiles) writeChanged(path, contents);
  const wanted = new Set(built.outputFiles.map(({ path }) => path));
  for (const path of readdirSync(outdir).map((name) => join(outdir, name))) {
    if (!wanted.has(path) && !path.endsWith(".tmp")) rmSync(path, { force: true });
  }
  return true;
}
