/** Starts the three Workers alike: bundled by wrangler, each in its own workerd, behind a direct socket. */
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundle, freePort, startWorker } from "../../miniflare.config.ts";
import { newProject } from "./new-project.ts";

/** Https, so that cookies and headers are those of production. Nothing connects to it. */
export const PUBLIC_URL = "https://localhost";
export const VARS = {
  PUBLIC_URL,
  DEV_MAILBOX: "false",
  EDGESEAL_KEYS: randomBytes(32).toString("base64url"),
  SERVICE_TOKENS: randomBytes(32).toString("hex"),
  BETTER_AUTH_SECRET: randomBytes(32).toString("hex"),
};
export const AS_BACKEND = { Authorization: `Bearer ${VARS.SERVICE_TOKENS}` };

/** Makes the rows for database servers and OAuth small and quick, to try them out. Their figures then mean nothing. */
export const IS_REHEARSAL = process.env.BENCH_REHEARSAL === "1";

const CONFIGS = {
  edgeseal: "../../wrangler.toml",
  oneFile: "one-file/wrangler.toml",
  bare: "bare/wrangler.toml",
  guarded: "guarded/wrangler.toml",
  peer: "peer/wrangler.toml",
  peerOAuth: "peer/oauth/wrangler.toml",
  peerCloudflare: "peer/cloudflare/wrangler.toml",
  peerOnPostgres: "peer/postgres.toml",
};
const COUNTING = {
  type: "ESModule",
  path: "/counting.js",
  contents: readFileSync(join(import.meta.dirname, "counting.js")),
};
const [configs, bundles] = [{}, {}];

export function setupOf(name, vars) {
  configs[name] ??= name === "newProject" ? newProject() : join(import.meta.dirname, CONFIGS[name]);
  const config = configs[name];
  bundles[name] ??= bundle(config);
  return { config, modules: bundles[name], vars: { ...VARS, ...vars } };
}

/** Miniflare's usual socket passes through a Worker of its own, whose cost would hide the differences. */
export async function start(
  name,
  { vars, database, overrides, counted = false, inspected = false, entry = counted && COUNTING } = {},
) {
  const setup = setupOf(name, vars);
  const inspectorPort = inspected ? await freePort() : undefined;
  const { miniflare, stop } = await startWorker({
    ...setup,
    database,
    modules: entry ? [entry, ...setup.modules] : setup.modules,
    overrides: { unsafeDirectSockets: [{ host: "127.0.0.1" }], inspectorPort, handleStructuredLogs() {}, ...overrides },
  });
  const url = await miniflare.unsafeGetDirectURL();
  return {
    miniflare,
    url: url.origin,
    port: Number(url.port),
    inspectorPort,
    counts: async () => (await fetch(`${url.origin}/counts`)).json(),
    [Symbol.asyncDispose]: stop,
  };
}

/** Runs `[text, ...values]` statements on a Worker's D1. */
export async function runSql({ miniflare }, statements) {
  const db = await miniflare.getD1Database("DB");
  return db.batch(statements.map(([text, ...values]) => db.prepare(text).bind(...values)));
}
