// Installs the dependencies when they are missing or out of date. It runs on the machine's own Node, which may be 20.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";

const STAMP = "node_modules/.edgeseal-lock";
const wanted = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");

/** Runs npm with a line of progress in place of its log. Its errors are shown, and its exit code is returned. */
async function install(verb) {
  const { isTTY } = process.stdout;
  const erase = isTTY ? "\r\x1b[K" : "";
  const [started, packages] = [Date.now(), new Set()];
  const tally = () => `${packages.size} packages fetched, ${Math.round((Date.now() - started) / 1000)} s`;
  const report = () => process.stdout.write(`${erase}  ${tally()}${isTTY ? "" : "\n"}`);
  const timer = setInterval(report, isTTY ? 200 : 3000);

  const npm = spawn(`npm ${verb} --include=dev --loglevel=http`, { stdio: ["ignore", "pipe", "pipe"], shell: true });
  createInterface(npm.stderr).on("line", (line) => {
    const [tarball] = /^npm http .*\.tgz\b/.test(line) ? (/https?:\S+/.exec(line) ?? []) : [];
    if (tarball) packages.add(tarball);
    // The warnings are about the machine's Node, and the project brings its own.
    if (!/^npm (http|warn|notice)\b/i.test(line)) process.stderr.write(`${erase}${line}\n`);
  });
  const [printed, [code]] = await Promise.all([text(npm.stdout), once(npm, "close")]);
  clearInterval(timer);
  // A script of the project's own, such as the build, reports its errors there.
  if (code !== 0) process.stderr.write(erase + printed);
  console.log(`${erase}${code === 0 ? "Installed" : "The install failed"}: ${tally()}`);
  return code ?? 1;
}

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== wanted) {
  console.log("Installing dependencies...");
  // An existing tree is updated in place: `npm ci` would delete the Node that is running this script.
  const code = await install(existsSync("node_modules") ? "install --no-save" : "ci");
  if (code !== 0) process.exit(code);
  writeFileSync(STAMP, wanted);
}
