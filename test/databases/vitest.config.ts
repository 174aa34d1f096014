/** `npm run test:databases`: the account tests again on each server, and the tests that only a server has. */
import { join } from "node:path";
import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { build } from "esbuild";
import { defineConfig } from "vitest/config";
import { writeSplitBundle } from "../../src/cli/bundle/split.ts";
import { IN_WORKERD, MINIFLARE } from "../../vitest.config.ts";
import { hyperdrive } from "./support/hyperdrive.ts";
import { createDatabase, ENGINES, sharedServer } from "./support/servers.ts";

const root = join(import.meta.dirname, "../..");

/** Vitest would load the drivers as they are for Node. This bundles them as a deploy does. */
async function bundledDrivers() {
  const aliases = {};
  for (const name of ["pg", "mysql2/promise"]) {
    const outdir = join(root, "node_modules/.cache/edgeseal", name);
    if (!(await writeSplitBundle(build, { root, entry: name, outdir }))) throw new Error(`${name} cannot be bundled.`);
    aliases[name] = join(outdir, "worker.js");
  }
  return aliases;
}
const alias = await bundledDrivers();

const watchEngine = {
  name: "watch-engine",
  enforce: "pre",
  resolveId: (source, importer) =>
    source === "./engines/server.ts" && importer.endsWith("src/store/open.ts")
      ? join(import.meta.dirname, "support/watched-engine.ts")
      : undefined,
};

/** Each of Vitest's workers gets a database of its own. */
const inWorkerd = (engine) => ({
  root,
  resolve: { alias },
  plugins: [
    watchEngine,
    cloudflareTest(async () => {
      const { url } = await hyperdrive(await createDatabase(sharedServer(engine)));
      return { miniflare: { ...MINIFLARE, hyperdrives: { [engine.toUpperCase()]: url } } };
    }),
  ],
  test: {
    ...IN_WORKERD,
    name: engine,
    setupFiles: ["test/databases/support/in-workerd.ts", ...IN_WORKERD.setupFiles],
    include: ["test/{accounts,store,transfer,model,oauth}/**/*.test.ts"],
  },
});

const onNode = (engine) => ({
  root,
  test: {
    name: `${engine}-e2e`,
    include: ["test/databases/*.test.ts", "test/e2e/soak.test.ts"],
    env: { TEST_ENGINE: engine },
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});

export default defineConfig({
  root,
  test: {
    globalSetup: ["test/support/browser-assets.ts", "test/databases/support/servers.ts"],
    projects: [...ENGINES.map(inWorkerd), ...ENGINES.map(onNode)],
  },
});
