import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { cloudflareTest, readD1Migrations } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";
import { OFFLINE } from "./miniflare.config.ts";

Object.assign(process.env, OFFLINE);

// The tests start wrangler and the command line hundreds of times. With this, Node compiles each of them once.
if (!process.env.NODE_COMPILE_CACHE) {
  const cache = mkdtempSync(join(tmpdir(), "edgeseal-compiled-"));
  process.env.NODE_COMPILE_CACHE = cache;
  process.on("exit", () => rmSync(cache, { recursive: true, force: true, maxRetries: 3 }));
}

const MIGRATIONS = "src/store/migrations";
const onNode = (name, timeout) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: timeout,
    hookTimeout: timeout,
    maxConcurrency: availableParallelism(),
  },
});

export const MINIFLARE = {
  compatibilityDate: "2026-12-01",
  kvNamespaces: ["EPOCHS"],
  r2Buckets: ["FILES"],
  modulesRules: [{ type: "CompiledWasm", include: ["**/*.wasm"] }],
};
export const IN_WORKERD = {
  isolate: false,
  setupFiles: ["test/support/production.ts"],
  testTimeout: 120_000,
  hookTimeout: 120_000,
};

export default defineConfig({
  test: {
    globalSetup: ["test/support/browser-assets.ts"],
    projects: [
      {
        // Inside workerd, under the limits of production.
        plugins: [
          cloudflareTest(async () => ({
            miniflare: {
              ...MINIFLARE,
              d1Databases: ["DB"],
              bindings: { MIGRATIONS: await readD1Migrations(MIGRATIONS) },
            },
          })),
        ],
        test: {
          ...IN_WORKERD,
          name: "worker",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{e2e,browser,external,bench,databases}/**"],
        },
      },
      // The real bundle over HTTP, and the command line.
      onNode("e2e", 180_000),
      // These need Chromium.
      onNode("browser", 180_000),
      // These need more than npm: PHP, OpenSSL, the registry or other systems' vectors.
      onNode("external", 600_000),
    ],
  },
});
