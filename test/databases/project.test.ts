/** The command line in a project that binds a server. Cloudflare's API is a stand-in, and wrangler is the real one. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readVariables } from "../../src/cli/project/dev-vars.ts";
import { keyId } from "../../src/cli/project/secrets.ts";
import { cloudflareApi } from "../support/cloudflare-api.ts";
import { edgeseal, folderWith } from "../support/command-line.ts";
import { PASSWORD as DATABASE_PASSWORD, runSql } from "./support/servers.ts";
import { ADA, BINDING, ENGINE, newDatabase, rowsOf, startSite } from "./support/site.ts";

const ID = "0123456789abcdef0123456789abcdef";

/** What `init` writes, around a tiny Worker, which is quicker to bundle. */
async function project() {
  const cwd = folderWith({ "tiny.js": "export default { fetch: () => new Response() };" });
  const cloud = await cloudflareApi();
  async function cli(args, code = 0, env = {}) {
    cloud.steps.length = 0;
    const result = await edgeseal(args, { cwd, env: { ...cloud.env(join(cwd, "home")), ...env } });
    expect(result.code, result.text).toBe(code);
    expect(result.text).not.toContain(DATABASE_PASSWORD);
    return result.text;
  }
  function editConfig(from, to) {
    const path = join(cwd, "wrangler.toml");
    writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
  }
  await cli(["init", "--database", ENGINE, "--name", "shop", "--from", "file:edgeseal.tgz"]);
  editConfig(/^main = [\s\S]*?^rules.*$/m, 'main = "tiny.js"');
  return { cwd, cloud, cli, editConfig };
}

test("init asks for the one driver, and its local run migrates the server that wrangler will use", async () => {
  const { cwd, cli, editConfig } = await project();
  const { dependencies, scripts } = JSON.parse(readFileSync(join(cwd, "package.json"), "utf8"));
  expect(Object.keys(dependencies)).toEqual(["edgeseal", "hono", { postgres: "pg", mysql: "mysql2" }[ENGINE]]);
  expect(readFileSync(join(cwd, "src/worker.ts"), "utf8")).toContain(`import "edgeseal/${ENGINE}";`);
  expect(scripts.start).toBe("edgeseal dev");
  expect(await cli(["dev"], 1)).toContain("localConnectionString");
  expect(await cli(["migrate", "--local"], 1)).toContain("localConnectionString");
  expect(await cli(["doctor", "--offline"])).toMatch(/^warn .* no Hyperdrive configuration yet/m);

  const database = await newDatabase({ migrated: false });
  editConfig(/^# (localConnectionString = ).*/m, `$1"${database}"`);
  // The deployed database's URL plays no part in a local run.
  expect(await cli(["migrate", "--local"], 0, { EDGESEAL_DATABASE_URL: `${database}_other` })).toContain("Applied");

  const id = keyId(readVariables(join(cwd, ".dev.vars")).EDGESEAL_KEYS);
  await runSql(database, `INSERT INTO edgeseal_totp VALUES ('a', 'sealed', '${id}', 0)`);
  await cli(["keys", "rotate"]);
  expect(await cli(["keys", "rotate", `--retire=${id}`], 1)).toContain("1 TOTP secrets still need");

  editConfig(/$/, '\n[[d1_databases]]\nbinding = "DB"\n');
  expect(await cli(["doctor", "--offline"], 1)).toContain(`DB and ${BINDING} are bound at once`);
});

// Each call of wrangler takes seconds, and nothing here depends on the engine.
test.runIf(ENGINE === "postgres")(
  "deploy and doctor refuse a cache, and deploy migrates before it uploads",
  async () => {
    const { cloud, cli, editConfig } = await project();
    const database = await newDatabase({ migrated: false });
    const env = { EDGESEAL_DATABASE_URL: database };
    async function refused(args, said, given = env) {
      expect(await cli(args, 1, given)).toContain(said);
      expect(cloud.steps).toEqual([]);
    }
    await refused(["deploy"], "hyperdrive create shop --caching-disabled");
    editConfig("replace-before-deploying", ID);
    await refused(["deploy"], "could not be read");
    cloud.hyperdrives[ID] = { caching: { disabled: false } };
    for (const command of ["deploy", "doctor"]) await refused([command], `hyperdrive update ${ID} --caching-disabled`);
    cloud.hyperdrives[ID].caching.disabled = true;
    await refused(["deploy"], "Set EDGESEAL_DATABASE_URL", {});
    await refused(["deploy", "--database-url", `${database}_missing`], "Could not connect");
    await expect(rowsOf(database, "accounts")).rejects.toThrow();

    cloud.failing = /^(PUT workers\/scripts\/shop|POST .*versions)$/;
    await cli(["deploy"], 1, env);
    expect([await rowsOf(database, "accounts"), cloud.bindings]).toEqual([[], undefined]);
    cloud.failing = undefined;
    await cli(["deploy"], 0, env);
    expect([cloud.bindings[BINDING], cloud.databases]).toEqual([{ name: BINDING, type: "hyperdrive", id: ID }, []]);
    await cli(["deploy", "--skip-migrations"]);
    expect(cloud.steps).toEqual(["upload"]);
    await cli(["deploy", "--kv-only"]);
    expect(cloud.bindings).not.toHaveProperty(BINDING);
  },
);

test("a Worker with no root keys is not deployed over a server whose rows need older secrets", async () => {
  const { cloud, cli, editConfig } = await project();
  editConfig("replace-before-deploying", ID);
  cloud.hyperdrives[ID] = { caching: { disabled: true } };
  const { database, admin } = await startSite();
  for (const [id, hash] of [
    "$peppered$a",
    "$legacy-digest$md5(key.pw)$s=a",
    "$legacy-digest$md5(pw)$s=key",
  ].entries()) {
    await admin("POST admin/accounts", { id: `${id}`, email: `${id}@example.com` });
    await runSql(database, `UPDATE edgeseal_accounts SET password_hash = '${hash}' WHERE id = '${id}'`);
  }
  await runSql(database, "INSERT INTO edgeseal_totp VALUES ('a', 'sealed', 'lost-key', 0)");
  const text = await cli(["deploy", "--database-url", database], 1);
  for (const need of ["PASSWORD_PEPPERS", "LEGACY_SITE_KEY"])
    expect(text).toContain(`1 password hashes in ${BINDING} need ${need}`);
  expect([text, cloud.steps]).toEqual([
    expect.stringContaining(`1 TOTP secrets in ${BINDING} need the root key lost-key`),
    [],
  ]);
});

test("doctor, import and export work against a Worker on the server", async () => {
  const { url, serviceToken, signIn, signedIn, addTotp } = await startSite();
  await addTotp(await signedIn());
  const cwd = folderWith();
  const cli = (...args) => edgeseal([...args, "--url", url], { cwd, env: { EDGESEAL_TOKEN: serviceToken } });
  expect(await cli("doctor")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`Accounts are on, in ${BINDING}`),
  });

  const { stdout } = await cli("export");
  const row = JSON.parse(stdout);
  expect(row).toMatchObject({ email: ADA, secondFactors: { totp: {}, recoveryCodes: expect.any(Array) } });
  writeFileSync(
    join(cwd, "more.jsonl"),
    `${stdout}${JSON.stringify({ email: "bob@example.com", passwordHash: row.passwordHash })}\n`,
  );
  expect((await cli("import", "more.jsonl")).code).toBe(0);
  expect([(await signIn("bob@example.com")).status, (await signIn()).body.code]).toEqual([200, "mfa_required"]);

  const cached = await startSite({ proxy: { caching: true } });
  const found = await edgeseal(["doctor", "--url", cached.url], { cwd, env: { EDGESEAL_TOKEN: cached.serviceToken } });
  expect(found).toMatchObject({ code: 1, stdout: expect.stringMatching(/^FAIL .*--caching-disabled/m) });
});
