import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../..");

/** Runs `edgeseal init`, links the built package into the project in place of an install, and returns its configuration. */
export function newProject() {
  const folder = mkdtempSync(join(tmpdir(), "edgeseal-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  const node = (...args) => execFileSync(process.execPath, args, { cwd: ROOT, stdio: "pipe" });
  node("scripts/build.mjs");
  node("dist/cli/bin.js", "init", folder, "--name", "bench", "--from", `file:${ROOT}`);
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  for (const [name, target] of [
    ["edgeseal", "."],
    [".bin/edgeseal", "dist/cli/bin.js"],
    ["hono", "node_modules/hono"],
    ["wrangler", "node_modules/wrangler"],
  ]) {
    symlinkSync(join(ROOT, target), join(folder, "node_modules", name));
  }
  return join(folder, "wrangler.toml");
}
