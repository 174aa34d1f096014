import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { freePort, OFFLINE } from "../../miniflare.config.ts";

export const ROOT = join(import.meta.dirname, "../..");

function environment(env) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(EDGESEAL|CLOUDFLARE|CF|WRANGLER)_/.test(name));
  return { ...Object.fromEntries(inherited), ...OFFLINE, ...env };
}

/** Runs a program with none of this machine's Edgeseal or Cloudflare settings. `text` is both of its outputs. */
export function run(program, args, { cwd, env } = {}) {
  const options = { cwd, env: environment(env), maxBuffer: 2 ** 26 };
  return new Promise((resolve) => {
    const child = execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr, text: stdout + stderr }),
    );
    child.stdin.end();
  });
}

export function edgeseal(args, options) {
  return run(process.execPath, [join(ROOT, "src/cli/bin.ts"), ...args], options);
}

/** A folder with these files, which lasts as long as the test, or until `atEnd`. It borrows this checkout's wrangler. */
export function folderWith(files = {}, atEnd = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), "edgeseal-test-"));
  atEnd(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(join(ROOT, "node_modules/wrangler"), join(folder, "node_modules/wrangler"), "junction");
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Runs a server until the test ends. Returns a function that gives all that it has printed. */
export function keepRunning(program, args, { cwd, env }) {
  const child = spawn(program, args, { cwd, env: environment(env), detached: true });
  const closed = once(child, "close");
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid);
    await closed;
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  return () => output;
}

/** Runs `npm start` in a copy of the checkout until the test ends. It skips the install step, which would empty linked packages. */
export async function startCheckout(cwd, ...more) {
  const port = await freePort();
  const args = ["start", "--ignore-scripts", "--", "--port", port, "--inspector-port", await freePort(), ...more];
  const printed = keepRunning("npm", args, { cwd });
  await expect.poll(printed, { timeout: 150_000 }).toMatch(/^curl .*\n/m);
  expect(printed().match(/^.+$/gm).length, printed()).toBeLessThanOrEqual(10);
  return { port, output: printed() };
}
