/** `npm start`: what `edgeseal dev` does, with a bucket for uploads, the demo provider and any of the three databases. */
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { experimental_readRawConfig, unstable_readConfig } from "wrangler";
import { OFFLINE } from "../miniflare.config.ts";
import { CliError } from "../src/cli/command.ts";
import { UNSET_HYPERDRIVE_ID } from "../src/cli/database/bindings.ts";
import { LOCAL_URL_VARIABLE, parseLocalUrl } from "../src/cli/database/url.ts";
import { serve } from "../src/cli/dev/serve.ts";
import { prepareSite } from "../src/cli/dev/site.ts";
import { assertNoOptionLost } from "../src/cli/lost-options.ts";
import { loadProject } from "../src/cli/project/project.ts";
import { SERVER_BINDINGS } from "../src/store/binding.ts";
import { withDemoProvider } from "./demo-provider/launch.ts";

const CONFIG = "wrangler.toml";
const LOCAL_CONFIG = ".wrangler.local.toml";
const SERVER_CONFIG = ".wrangler.local.json";
const OPTIONS = {
  port: { type: "string" },
  "persist-to": { type: "string" },
  "database-url": { type: "string" },
  verbose: { type: "boolean" },
  admin: { type: "boolean" },
} as const;

/** wrangler.toml declares no bucket, so that an account without R2 can deploy. A local run uses a copy that has one. */
function configWithBucket(): string {
  const declared: { binding: string }[] = unstable_readConfig({ config: CONFIG }).r2_buckets;
  if (declared.some(({ binding }) => binding === "FILES")) return CONFIG;
  const bucket = '[[r2_buckets]]\nbinding = "FILES"\nbucket_name = "edgeseal-files"\n';
  const text = readFileSync(CONFIG, "utf8").replace(/^\uFEFF/, "");
  writeFileSync(LOCAL_CONFIG, `# Written by npm start from ${CONFIG}. Edit that one.\n${text}\n${bucket}`);
  return LOCAL_CONFIG;
}

/** A copy in which this server takes the place of the database that is bound. Its URL goes in wrangler's variable. */
function configWithServer(config: string, url: string): string {
  const { binding } = parseLocalUrl(url);
  const { rawConfig } = experimental_readRawConfig({ config });
  const ours: string[] = ["DB", ...SERVER_BINDINGS];
  const others = (declared: { binding: string }[] = []): object[] =>
    declared.filter((one) => !ours.includes(one.binding));
  const hyperdrive = [...others(rawConfig.hyperdrive), { binding, id: UNSET_HYPERDRIVE_ID }];
  writeFileSync(
    SERVER_CONFIG,
    JSON.stringify({ ...rawConfig, d1_databases: others(rawConfig.d1_databases), hyperdrive }),
  );
  process.env[LOCAL_URL_VARIABLE + binding] = url;
  return SERVER_CONFIG;
}

async function start(given: string[]): Promise<number> {
  assertNoOptionLost("start", Object.keys(OPTIONS));
  const { values, tokens } = parseArgs({ args: given, options: OPTIONS, strict: false, tokens: true });
  const text = (name: keyof typeof OPTIONS): string | undefined => values[name]?.toString();
  const ours = tokens.flatMap((token) => {
    if (token.kind !== "option" || !(token.name in OPTIONS)) return [];
    return token.inlineValue === false ? [token.index, token.index + 1] : [token.index];
  });
  const forWrangler = given.filter((_, index) => !ours.includes(index));

  const databaseUrl = text("database-url");
  const config = databaseUrl === undefined ? configWithBucket() : configWithServer(configWithBucket(), databaseUrl);
  const project = loadProject({ config });
  const site = prepareSite(project, text("port"));
  const args = await withDemoProvider(forWrangler, site.vars);
  const [verbose, admin] = [Boolean(values.verbose), Boolean(values.admin)];
  return serve(project, site, { args, persistTo: text("persist-to"), verbose, admin });
}

Object.assign(process.env, { ...OFFLINE, ...process.env });
// The demo provider would keep the process alive.
process.exit(
  await start(process.argv.slice(2)).catch((error: unknown) => {
    if (!(error instanceof CliError)) throw error;
    console.error(error.message);
    return 1;
  }),
);
