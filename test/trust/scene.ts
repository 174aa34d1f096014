/** A deployment with every feature on, which can be put back as it was after each request. */
import { env as real } from "cloudflare:workers";
import { vi } from "vitest";
import { OAUTH_VARS } from "../oauth/world.ts";
import { accountWorld, insertRows, TABLES } from "../support/accounts.ts";
import { withProviders } from "../support/providers/world.ts";
import { createWorld } from "../support/world.ts";
import { responses } from "../toolbox/timestamps/fixtures.json";

/** Sent wherever a caller's own key goes, and where nothing is expected. */
export const SECRET = "0f3a-a-callers-own-secret-never-to-be-shown-9c1e";
export const AUDIENCE = "reports";
const EXPORTED = ["accounts", "totp", "recovery_codes", "passkeys", "identities", "metadata"];
export const APP_URI = "com.example.app:/signed-in";
const VARS = {
  ...OAUTH_VARS,
  OAUTH_REGISTRATION: "true",
  FILES: real.FILES,
  ADMIN_ROLE: "admin",
  APP_REDIRECT_URIS: APP_URI,
  ACCESS_TOKEN_AUDIENCES: AUDIENCE,
  TIMESTAMP_AUTHORITY_URL: "http://127.0.0.1/tsr",
};

/** Stands in for the authority with a recorded stamp of "hello", and makes the nonce the one that it answers. */
export function replayAuthority() {
  vi.spyOn(globalThis, "fetch").mockImplementation(
    async () => new Response(Uint8Array.fromBase64(responses.sinceExpired)),
  );
  const fill = crypto.getRandomValues.bind(crypto);
  vi.spyOn(crypto, "getRandomValues").mockImplementation((array) =>
    array.length === 8 ? Uint8Array.fromHex("0000000000c0ffee") : fill(array),
  );
}

export async function createScene() {
  const scene = await withProviders(accountWorld, VARS);
  scene.providers.keepsCodes = true;
  return scene;
}

/**
 * Returns a sender whose every request finds the rows, the epochs and the time as they are now.
 * What a request manages to store has to be readable too, so its answer comes with the status of an export.
 */
export async function freeze(scene) {
  const read = await real.DB.batch(TABLES.map((table) => real.DB.prepare(`SELECT * FROM edgeseal_${table}`)));
  const rows = Object.fromEntries(TABLES.map((table, index) => [table, read[index].results]));
  let world = null;

  return async function send(path, init) {
    // An isolate never forgets a revocation, so after one it is replaced, with its KV.
    if (!world || world.kv.writes.length > 0) {
      world = createWorld({ ...scene.providers.vars, ...VARS, DB: scene.d1.binding }, { mail: async () => {} });
    }
    world.time.ms = scene.time.ms;
    scene.d1.queries.length = 0;
    const answer = await world.send(path, init);
    const queries = scene.d1.queries.splice(0);
    const writes = queries.filter((sql) => /\b(INSERT|UPDATE|DELETE)\b/.test(sql)).join();
    const touched = TABLES.filter((table) => writes.includes(`edgeseal_${table}`));
    const logs = world.logs.splice(0);
    const stored = answer.status < 400 && touched.some((table) => EXPORTED.includes(table));
    const exported =
      stored && (await world.call("/v1/admin/accounts/export?format=csv&limit=9", undefined, { method: "GET" }));
    world.logs.length = 0;
    if (touched.length > 0)
      await real.DB.batch(touched.map((table) => real.DB.prepare(`DELETE FROM edgeseal_${table}`)));
    const filled = touched.filter((table) => rows[table].length > 0);
    if (filled.length > 0) await insertRows(Object.fromEntries(filled.map((table) => [table, rows[table]])));
    return { ...answer, logs, exportStatus: exported ? exported.status : 200, queries: queries.length };
  };
}
