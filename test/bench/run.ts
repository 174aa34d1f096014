/** `npm run bench` runs every row, and `npm run bench -- session memory` those named. docs/performance.md explains. */
import { readFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg } from "node:os";
import { OFFLINE } from "../../miniflare.config.ts";
import { summary } from "./report.ts";
import { accessToken } from "./rows/access-token.ts";
import { coldStarts } from "./rows/cold-start.ts";
import { crowd } from "./rows/crowd.ts";
import { imports } from "./rows/import.ts";
import { kvBill } from "./rows/kv-bill.ts";
import { latencies } from "./rows/latency.ts";
import { memory } from "./rows/memory.ts";
import { refresh } from "./rows/refresh.ts";
import { roundTrips } from "./rows/round-trips.ts";
import { scale, scaleOn } from "./rows/scale.ts";
import { session } from "./rows/session.ts";
import { sharedMemory } from "./rows/shared-memory.ts";
import { signIn } from "./rows/sign-in.ts";
import { storage } from "./rows/storage.ts";

const ROWS = {
  crowd,
  "kv-bill": kvBill,
  latency: latencies,
  session,
  storage,
  "sign-in": signIn,
  refresh,
  "access-token": accessToken,
  "cold-start": coldStarts,
  memory,
  "shared-memory": sharedMemory,
  scale,
  "scale-postgres": scaleOn("postgres", "PostgreSQL"),
  "scale-mysql": scaleOn("mysql", "MariaDB"),
  "round-trips": roundTrips,
  import: imports,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROWS);
const unknown = names.find((name) => !Object.hasOwn(ROWS, name));
if (unknown) {
  console.error(`There is no row "${unknown}". The rows are: ${Object.keys(ROWS).join(", ")}.`);
  process.exit(2);
}

Object.assign(process.env, OFFLINE);
const versionIn = (folder) => JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url))).version;
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, load ${loadavg()[0].toFixed(2)}`);
console.log(
  `workerd ${versionIn("../../node_modules/workerd")}, Hono ${versionIn("../../node_modules/hono")},`,
  `Better Auth ${versionIn("peer/node_modules/better-auth")}, Node ${process.versions.node}`,
);
console.log(
  `Better Auth's OAuth provider ${versionIn("peer/node_modules/@better-auth/oauth-provider")},`,
  `workers-oauth-provider ${versionIn("peer/node_modules/@cloudflare/workers-oauth-provider")}`,
);
console.log("Figures are medians, with the quartiles in brackets.");

for (const name of names) {
  console.log(`\n${name}`);
  const startMs = performance.now();
  await ROWS[name]();
  console.log(`  (${Math.round((performance.now() - startMs) / 1000)} s)`);
}
summary();
