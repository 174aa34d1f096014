/** The Worker project in the current folder, as its own copy of wrangler sees it. */
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import type * as Wrangler from "wrangler";
import { CliError, type Options, type Values } from "../command.ts";
import type { Variables } from "./dev-vars.ts";

export const CONFIG_FILES = ["wrangler.toml", "wrangler.json", "wrangler.jsonc"];

export const PROJECT_OPTIONS = {
  config: { type: "string", value: "FILE", help: "Wrangler's configuration. Default: the one that it finds" },
  env: { type: "string", value: "NAME", help: "An environment in that configuration" },
} as const satisfies Options;

export interface Project {
  /** The Worker's name, with its environment's suffix. */
  name: string;
  configPath: string;
  config: Wrangler.Unstable_Config;
  /** The file as it is written, with all its environments. */
  readRaw(): Wrangler.Unstable_RawConfig;
  options: Values<typeof PROJECT_OPTIONS>;
  bin: string;
}

function requireWrangler(): { api: typeof Wrangler; bin: string } {
  const require = createRequire(resolve("package.json"));
  let manifestPath: string;
  try {
    manifestPath = require.resolve("wrangler/package.json");
  } catch {
    throw new CliError(
      "Wrangler is not installed here. Run `npm install` in the Worker's folder, and try again there.",
    );
  }
  const needed = Number(/\d+/.exec(require(manifestPath).engines.node));
  if (Number.parseInt(process.versions.node, 10) < needed) {
    const mend = "`npm install --save-dev node@24` gives npx and npm scripts a newer one.";
    throw new CliError(`Wrangler needs Node ${needed} or later, and this is ${process.version}. ${mend}`);
  }
  return { api: require("wrangler"), bin: join(dirname(manifestPath), "bin/wrangler.js") };
}

export function loadProject({ config: path, env }: Values<typeof PROJECT_OPTIONS>): Project {
  const { api, bin } = requireWrangler();
  let config: Wrangler.Unstable_Config;
  try {
    config = api.unstable_readConfig({ config: path, env }, { hideWarnings: true });
  } catch (error) {
    throw new CliError(`Wrangler cannot read the configuration: ${(error as Error).message}`);
  }
  const { name, configPath } = config;
  if (!configPath) throw new CliError("There is no wrangler.toml here. `edgeseal init` makes one.");
  if (!name) throw new CliError(`${configPath} gives the Worker no name.`);
  const readRaw = (): Wrangler.Unstable_RawConfig => api.experimental_readRawConfig({ config: configPath }).rawConfig;
  return { name, configPath, config, readRaw, options: { config: path, env }, bin };
}

export interface WranglerRun {
  /** Its standard input. With this it asks no questions. */
  input?: string;
  /** Returns what it prints, in place of showing it. */
  capture?: boolean;
  env?: Variables;
}

/** `--config` and `--env`, to pass on to wrangler. */
export function optionArgs({ options }: Project): string[] {
  return Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}=${value}`]));
}

export function tryWrangler(
  project: Project,
  args: string[],
  { input, capture, env }: WranglerRun = {},
): { ok: boolean; stdout: string; stderr: string } {
  const output = capture ? "pipe" : "inherit";
  const { status, stdout, stderr } = spawnSync(process.execPath, [project.bin, ...args, ...optionArgs(project)], {
    input,
    encoding: "utf8",
    stdio: [input === undefined ? "inherit" : "pipe", output, output],
    env: { ...process.env, ...(capture && { WRANGLER_LOG: "log", FORCE_COLOR: "0" }), ...env },
  });
  return { ok: status === 0, stdout: stdout ?? "", stderr: stderr ?? "" };
}

export function wranglerFailed(command: string | undefined): CliError {
  return new CliError(`\`wrangler ${command}\` failed. Mend what it reported, and run the same command again.`);
}

export function runWrangler(project: Project, args: string[], run?: WranglerRun): void {
  if (!tryWrangler(project, args, run).ok) throw wranglerFailed(args[0]);
}
