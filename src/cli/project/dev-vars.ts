import { renameSync, writeFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { needsRsaKeys, newRootKey, newRsaKey, newServiceToken, RSA_KEYS } from "./secrets.ts";
import { appendLines, readTextFile } from "./text-file.ts";

export const DEV_VARS = ".dev.vars";
export const DEV_PORT = 8787;
const OWNER_ONLY = 0o600;

export type Variables = Record<string, string | undefined>;

/** Reads a file of `NAME=value` lines. One that is absent has none. Any line ending will do, as for wrangler. */
export function readVariables(path: string): Variables {
  return parseEnv(readTextFile(path).replace(/\r\n?/g, "\n"));
}

/** Adds what the file lacks, never replaces what it has, and returns the names that it added. */
export function addVariables(path: string, wanted: Record<string, string>): string[] {
  const present = readVariables(path);
  const missing = Object.keys(wanted).filter((name) => !(name in present));
  const lines = missing.map((name) => `${name}=${wanted[name]}`);
  appendLines(path, lines, OWNER_ONLY);
  return missing;
}

/** The old line stays as a comment, since it may be the only copy of a key. */
export function replaceVariable(path: string, name: string, value: string): void {
  if (readVariables(path)[name] === value) return;
  const kept = readTextFile(path).replace(new RegExp(`^[ \\t]*(export +)?${name} *=`, "gm"), "# Replaced: $&");
  writeFileSync(`${path}.new`, `${kept.trimEnd()}\n${name}=${value}\n`, { mode: OWNER_ONLY });
  renameSync(`${path}.new`, path);
}

/** Gives a local run its own secrets and the dev mailbox. `vars` are the settings that it gets from elsewhere. */
export function completeDevVars(path: string, publicUrl = `http://localhost:${DEV_PORT}`, vars: object = {}): string[] {
  const settings = { ...vars, ...readVariables(path) };
  return addVariables(path, {
    EDGESEAL_KEYS: newRootKey(),
    SERVICE_TOKENS: newServiceToken(),
    PUBLIC_URL: publicUrl,
    DEV_MAILBOX: "true",
    ...(needsRsaKeys(settings) && !(RSA_KEYS in settings) && { [RSA_KEYS]: newRsaKey() }),
  });
}
