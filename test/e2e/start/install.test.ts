import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT, run } from "../../support/command-line.ts";

/** The real npm, in a project with no dependencies that asks for a Node that nobody has. */
function project(prepare) {
  const manifest = { name: "a", engines: { node: ">=999" }, scripts: { prepare } };
  const lock = { name: "a", lockfileVersion: 3, packages: { "": manifest } };
  const cwd = folderWith({ "package.json": JSON.stringify(manifest), "package-lock.json": JSON.stringify(lock) });
  rmSync(join(cwd, "node_modules"), { recursive: true });
  const env = { npm_config_offline: "true", npm_config_audit: "false" };
  return { cwd, install: () => run(process.execPath, [join(ROOT, "scripts/install.mjs")], { cwd, env }) };
}

test("a slow install shows progress and no warnings, and is not repeated", async () => {
  const { install } = project(`node -e "setTimeout(() => fs.mkdirSync('node_modules', { recursive: true }), 3000)"`);
  const { code, text } = await install();
  expect([code, text]).toEqual([
    0,
    expect.stringMatching(/^Installing.*\n( {2}0 packages fetched, \d+ s\n)+Installed.*\n$/),
  ]);
  expect(await install()).toMatchObject({ code: 0, text: "" });
});

test("a failed install shows why, and is not recorded as done", async () => {
  const { cwd, install } = project(
    `node -e "console.log('on', 'stdout'); console.error('on', 'stderr'); process.exit(7)"`,
  );
  const { code, stderr } = await install();
  for (const said of ["on stdout", "on stderr", "npm error"]) expect(stderr).toContain(said);
  expect([code, existsSync(join(cwd, "node_modules/.edgeseal-lock"))]).toEqual([7, false]);
});
