/**
 * The real wrangler, against a stand-in for Cloudflare's API. Each call takes seconds, so `npm test` leaves these out.
 * Each test has a folder and a stand-in of its own, and they run side by side.
 */
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type BundledModule, bundle, startWorker, WRANGLER } from "../../miniflare.config.ts";
import { addVariables, readVariables, replaceVariable } from "../../src/cli/project/dev-vars.ts";
import { keyId, newRootKey } from "../../src/cli/project/secrets.ts";
import { cloudflareApi } from "../support/cloudflare-api.ts";
import { edgeseal, folderWith, ROOT, run } from "../support/command-line.ts";

const CONFIG = readFileSync(join(ROOT, "wrangler.toml"), "utf8");
const MIGRATIONS = "src/store/migrations";
const WORKERS_DEV = "https://edgeseal.team.workers.dev";

/** `onTestFinished` cannot tell concurrent tests apart. */
const cleanups = [];
const atEnd = (cleanup) => cleanups.push(cleanup);
let modules: BundledModule[];

beforeAll(() => {
  modules = bundle();
});
afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

/** This repository's configuration around a tiny Worker, which is quicker to bundle. */
async function project(config = CONFIG) {
  const files = {
    "wrangler.toml": config,
    "scripts/bundle.mjs": "",
    "build/worker.js": "export default { fetch: () => new Response() };",
    [`${MIGRATIONS}/0001.sql`]: "CREATE TABLE one (id);",
    ".dev.vars": "DEV_MAILBOX=true\nEDGESEAL_KEYS=local\nPUBLIC_URL=http://localhost:8787\n",
  };
  const cwd = folderWith(files, atEnd);
  const cloud = await cloudflareApi(atEnd);
  const options = { cwd, env: cloud.env(join(cwd, "home")) };
  const keptPath = join(cwd, ".edgeseal/edgeseal.env");
  async function cli(args, code = 0, env = {}) {
    cloud.steps.length = 0;
    const result = await edgeseal(args, { cwd, env: { ...options.env, ...env } });
    expect(result.code, result.text).toBe(code);
    return result.text;
  }
  const kept = () => ({ ...parseEnv(readFileSync(keptPath, "utf8")) });
  return { cwd, cloud, options, cli, keptPath, kept, secrets: () => cloud.values("secret_text") };
}

test.concurrent("from nothing to running, then an upgrade, then a plain wrangler deploy", async () => {
  const { cwd, cloud, options, cli, kept, keptPath, secrets } = await project();
  const text = await cli(["deploy"]);
  expect(cloud.steps).toEqual(["create KV", "create D1", "upload", "migrate 0001.sql", "secret PUBLIC_URL"]);
  const first = secrets();
  expect(first).toEqual({
    EDGESEAL_KEYS: expect.stringMatching(/^[\w-]{43}$/),
    SERVICE_TOKENS: expect.stringMatching(/^[0-9a-f]{64}$/),
    PUBLIC_URL: WORKERS_DEV,
  });
  expect(kept()).toEqual(first);
  expect(statSync(keptPath).mode & 0o777).toBe(0o600);
  expect(cloud.bindings).not.toHaveProperty("DEV_MAILBOX");
  expect(cloud.subdomain).toEqual({ enabled: true, previews_enabled: false });
  expect(cloud.observability).toEqual({ enabled: true, redact_query_string: true });
  for (const said of [WORKERS_DEV, ".edgeseal/edgeseal.env", "MAIL_FROM", "RESEND_API_KEY"])
    expect(text).toContain(said);
  for (const secret of [first.EDGESEAL_KEYS, first.SERVICE_TOKENS]) expect(text).not.toContain(secret);

  // As on another machine, which has no copy of the secrets.
  rmSync(keptPath);
  writeFileSync(join(cwd, MIGRATIONS, "0002.sql"), "CREATE TABLE two (id);");
  await cli(["deploy"]);
  expect(cloud.steps).toEqual(["migrate 0002.sql", "upload"]);
  expect([secrets(), existsSync(keptPath)]).toEqual([first, false]);

  const plain = await run(process.execPath, [WRANGLER, "deploy"], options);
  expect([plain.code, secrets()], plain.text).toEqual([0, first]);

  cloud.failing = /^GET .*secrets$/;
  expect(await cli(["deploy"], 1)).toContain("Nothing was changed");
  expect([cloud.steps, existsSync(keptPath)]).toEqual([[], false]);
});

test.concurrent("a run that fails half-way is finished by the next, with the same secrets", async () => {
  const { cloud, cli, kept, secrets } = await project();
  cloud.failing = /query$/;
  await cli(["deploy"], 1);
  const made = kept();
  cloud.failing = undefined;
  await cli(["deploy"]);
  expect(cloud.steps).toEqual(["migrate 0001.sql", "upload", "secret PUBLIC_URL"]);
  expect(secrets()).toEqual({ ...made, PUBLIC_URL: WORKERS_DEV });
});

describe.concurrent("a resource that is made and not bound", () => {
  const WITH_FILES = `${CONFIG}\n[[r2_buckets]]\nbinding = "FILES"\n`;
  const DEPLOY = ["deploy", "--url", "https://example.com"];

  test("is bound by the run after a failed first upload", async () => {
    const { cwd, cloud, cli } = await project(WITH_FILES.replace(/^database_name.*/m, ""));
    cloud.failing = /^PUT workers\/scripts\/edgeseal$/;
    await cli(DEPLOY, 1);
    expect(cloud.steps).toEqual(["create KV", "create D1", "create R2"]);
    cloud.failing = undefined;
    await cli(DEPLOY);
    expect(cloud.steps).toEqual(["migrate 0001.sql", "upload"]);
    expect(cloud.bindings).toMatchObject({
      EPOCHS: { namespace_id: cloud.namespaces[0].id },
      DB: { database_id: cloud.databases[0].uuid },
      FILES: { bucket_name: "edgeseal-files" },
    });
    expect(readdirSync(cwd).filter((name) => name.endsWith(".json"))).toEqual([]);
  });

  test("is bound again after --kv-only, and never replaces one that is bound", async () => {
    const { cloud, cli } = await project(WITH_FILES);
    await cli(DEPLOY);
    cloud.bindings.EPOCHS.namespace_id = "chosen-by-hand";
    await cli(["deploy", "--kv-only"]);
    expect(cloud.bindings).not.toHaveProperty("FILES");
    await cli(["deploy"]);
    expect(cloud.steps).toEqual(["upload"]);
    expect(cloud.bindings).toMatchObject({
      EPOCHS: { namespace_id: "chosen-by-hand" },
      FILES: { bucket_name: "edgeseal-files" },
    });
  });

  test("is bound in an environment, with --kv-only", async () => {
    const { cloud, cli } = await project(`${CONFIG}\n[[env.test.kv_namespaces]]\nbinding = "EPOCHS"\n`);
    cloud.namespaces = ["edgeseal-epochs", "edgeseal-test-epochs"].map((title) => ({ title, id: `id-of-${title}` }));
    await cli([...DEPLOY, "--env", "test", "--kv-only"]);
    expect(cloud.bindings.EPOCHS.namespace_id).toBe("id-of-edgeseal-test-epochs");
  });
});

test.concurrent("a custom domain is not added while PUBLIC_URL is on the workers.dev address that it turns off", async () => {
  const { cwd, cloud, cli, keptPath, secrets } = await project();
  await cli(["deploy"]);
  const routes = 'routes = [{ pattern = "auth.example.com", custom_domain = true }]';
  writeFileSync(join(cwd, "wrangler.toml"), `${routes}\n${CONFIG}`);
  const WAY_OUT = "--url https://auth.example.com";
  expect(await cli(["deploy"], 1)).toContain(WAY_OUT);
  expect(await cli(["doctor", "--offline"], 1)).toContain(WAY_OUT);

  // As on another machine, which cannot read PUBLIC_URL.
  rmSync(keptPath);
  expect(await cli(["deploy"], 1)).toContain(WAY_OUT);
  expect([cloud.steps, cloud.subdomain.enabled, cloud.domains]).toEqual([[], true, []]);

  expect(await cli(["deploy", ...WAY_OUT.split(" ")])).toContain("HSTS_INCLUDE_SUBDOMAINS");
  expect([secrets().PUBLIC_URL, cloud.subdomain.enabled]).toEqual(["https://auth.example.com", false]);
  rmSync(keptPath);
  await cli(["deploy"]);
  expect([cloud.steps, cloud.domains]).toEqual([["upload"], ["auth.example.com"]]);
});

test.concurrent("in CI it makes no secrets, and takes the missing ones from the environment", async () => {
  const { cwd, cloud, cli, kept, secrets } = await project();
  const CI = { CI: "true" };
  const given = { EDGESEAL_KEYS: newRootKey(), SERVICE_TOKENS: "t".repeat(32) };
  expect(await cli(["deploy"], 1, CI)).toMatch(/EDGESEAL_KEYS and SERVICE_TOKENS.*edgeseal keys new/s);
  const weak = await cli(["deploy"], 1, { ...CI, ...given, SERVICE_TOKENS: "hunter2" });
  expect([weak.includes("SERVICE_TOKENS entry 1"), weak.includes("hunter2")]).toEqual([true, false]);
  expect([cloud.steps, existsSync(join(cwd, ".edgeseal"))]).toEqual([[], false]);

  await cli(["deploy"], 0, { ...CI, ...given });
  expect([secrets(), kept()]).toEqual([{ ...given, PUBLIC_URL: WORKERS_DEV }, { PUBLIC_URL: WORKERS_DEV }]);
  await cli(["deploy"], 0, { ...CI, EDGESEAL_KEYS: newRootKey() });
  expect(secrets()).toMatchObject(given);
});

test.concurrent("the Deploy button asks for the required secrets alone, and its build finishes the Worker", async () => {
  const asked = parseEnv(readFileSync(join(ROOT, ".dev.vars.example"), "utf8"));
  expect({ ...asked }).toEqual({ EDGESEAL_KEYS: "", SERVICE_TOKENS: "" });
  const { bindings } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).cloudflare;
  expect(Object.keys(bindings)).toEqual(expect.arrayContaining(Object.keys(asked)));

  // What the button has done by then, by Cloudflare's page on it.
  const uuid = crypto.randomUUID();
  const { cwd, cloud, cli, secrets } = await project(
    CONFIG.replace('binding = "EPOCHS"', '$&\nid = "kv"').replace('binding = "DB"', `$&\ndatabase_id = "${uuid}"`),
  );
  cloud.databases.push({ uuid, name: "edgeseal" });
  cloud.bindings = Object.fromEntries(
    Object.keys(asked).map((name) => [name, { name, type: "secret_text", text: name }]),
  );
  const reports = join(cwd, "reports");
  const build = { CI: "true", WRANGLER_CI_OVERRIDE_NAME: "edgeseal", WRANGLER_OUTPUT_FILE_DIRECTORY: reports };
  await cli(["deploy"], 0, build);
  expect(cloud.steps).toEqual(["migrate 0001.sql", "upload", "secret PUBLIC_URL"]);
  expect(secrets()).toEqual({
    EDGESEAL_KEYS: "EDGESEAL_KEYS",
    SERVICE_TOKENS: "SERVICE_TOKENS",
    PUBLIC_URL: WORKERS_DEV,
  });
  const reported = readdirSync(reports).map((name) => readFileSync(join(reports, name), "utf8"));
  expect(reported.join("")).toContain('"type":"deploy"');
});

test.concurrent("--dry-run says that nobody can sign up without mail, and what an older configuration lacks", async () => {
  const { cloud, cli } = await project(CONFIG.replace(/^preview_urls.*/m, ""));
  const text = await cli(["deploy", "--dry-run"]);
  for (const said of ["Nobody can sign up", "MAIL_FROM", "preview_urls = false"]) expect(text).toContain(said);
  expect(cloud.steps).toEqual([]);
});

test.concurrent("--kv-only ships KV alone, and only a missing secret is made", async () => {
  const { cwd, cloud, cli, secrets } = await project();
  cloud.bindings = { EDGESEAL_KEYS: { name: "EDGESEAL_KEYS", type: "secret_text", text: "theirs" } };
  const text = await cli(["deploy", "--kv-only", "--url", "https://example.com/auth/"]);
  expect(cloud.steps).toEqual(["create KV", "upload"]);
  expect(Object.keys(cloud.bindings).sort()).toEqual([
    "EDGESEAL_KEYS",
    "EPOCHS",
    "PUBLIC_URL",
    "REVOCATION_JOURNAL",
    "SERVICE_TOKENS",
  ]);
  expect(secrets()).toMatchObject({ EDGESEAL_KEYS: "theirs", PUBLIC_URL: "https://example.com/auth" });
  expect([cloud.crons, text.includes("MAIL_FROM")]).toEqual([[], false]);
  expect(readdirSync(cwd).filter((name) => name.endsWith(".json"))).toEqual([]);
});

test.concurrent("an environment has its own Worker, address and secrets", async () => {
  const { cwd, cli, secrets } = await project(`${CONFIG}\n[[env.test.kv_namespaces]]\nbinding = "EPOCHS"\n`);
  await cli(["deploy", "--env", "test"]);
  expect(secrets().PUBLIC_URL).toBe("https://edgeseal-test.team.workers.dev");
  expect(readdirSync(join(cwd, ".edgeseal")).sort()).toEqual([".gitignore", "edgeseal-test.env"]);
});

test.concurrent.each([
  ["DEV_MAILBOX is in [vars]", CONFIG.replace("[vars]", '[vars]\nDEV_MAILBOX = "true"')],
  ["loopback", CONFIG.replace("[vars]", '[vars]\nPUBLIC_URL = "http://localhost:8787"')],
  ["where it is no secret", CONFIG.replace("[vars]", '[vars]\nEDGESEAL_KEYS = "x"')],
  ["Give --url", `routes = ["example.com/auth/*"]\n${CONFIG}`],
  ["secret delete DEV_MAILBOX", CONFIG, "DEV_MAILBOX"],
  ["would replace the secret", CONFIG.replace("[vars]", '[vars]\nRESEND_API_KEY = ""'), "RESEND_API_KEY"],
  ["This build deploys to other", CONFIG, undefined, { WRANGLER_CI_OVERRIDE_NAME: "other" }],
])("it changes nothing, and says: %s", async (message, config, name, env) => {
  const { cloud, cli } = await project(config);
  if (name) cloud.bindings = { [name]: { name, type: "secret_text", text: "true" } };
  expect(await cli(["deploy"], 1, env)).toContain(message);
  expect(cloud.steps).toEqual([]);
});

test.concurrent("a deployed key is added, promoted and retired, and is never dropped unseen", async () => {
  const { cloud, cli, kept, keptPath, secrets } = await project();
  await cli(["deploy", "--url", "https://example.com"]);
  const old = secrets().EDGESEAL_KEYS;

  /** The real Worker with the secrets that the stand-in has now. */
  async function deployed() {
    const { PUBLIC_URL: _, ...vars } = secrets();
    const worker = await startWorker({ modules, vars, overrides: { handleStructuredLogs() {} } });
    atEnd(worker.stop);
    return {
      ...worker,
      rotate: (args, code) => cli(["keys", "rotate", "--remote", "--url", worker.url, ...args], code),
    };
  }

  const staged = await (await deployed()).rotate([]);
  const [, oldId, newId] = /(\S+) +signs and verifies[\s\S]+--promote (\S+)/.exec(staged);
  const [signing, added] = secrets().EDGESEAL_KEYS.split(",");
  expect([signing, kept().EDGESEAL_KEYS]).toEqual([old, `${old},${added}`]);

  let worker = await deployed();
  expect(await worker.rotate(["--retire", oldId], 1)).toContain("Promote another first");
  await worker.rotate(["--promote", newId]);
  expect(secrets().EDGESEAL_KEYS).toBe(`${added},${old}`);

  worker = await deployed();
  const db = await worker.miniflare.getD1Database("DB");
  await db.prepare("INSERT INTO edgeseal_totp VALUES ('a', 'sealed', ?, 0)").bind(oldId).run();
  expect(await worker.rotate(["--retire", oldId], 1)).toContain("1 TOTP secrets still need");
  expect(await worker.rotate(["--retire", oldId, "--assume-no-totp"], 1)).toContain("1 TOTP secrets still need");
  expect(await cli(["doctor", "--remote", "--url", worker.url])).toContain(`Key ${oldId} must stay`);
  await db.exec("DELETE FROM edgeseal_totp");
  expect(await worker.rotate(["--retire", oldId])).toContain("Exports");
  expect([secrets().EDGESEAL_KEYS, kept().EDGESEAL_KEYS]).toEqual([added, added]);

  appendFileSync(keptPath, `EDGESEAL_KEYS=${old}\n`);
  expect(await (await deployed()).rotate([], 1)).toContain(`The Worker has the key ${newId}`);
  expect(cloud.steps).toEqual([]);
});

test.concurrent("a provider's RSA key is made by deploy, and rotated in the same steps", async () => {
  const { cli, kept, secrets } = await project(CONFIG.replace(/^\[vars\]$/m, '[vars]\nOAUTH_PROVIDER = "true"'));
  await cli(["deploy", "--url", "https://example.com"]);
  const { PUBLIC_URL: _, ...first } = secrets();
  const vars = { ...first, OAUTH_PROVIDER: "true" };
  const worker = await startWorker({ modules, vars, overrides: { handleStructuredLogs() {} } });
  atEnd(worker.stop);
  expect(await cli(["keys", "rotate", "--remote", "--rsa", "--url", worker.url])).toContain("--rsa --promote");
  expect(secrets().OAUTH_RSA_KEYS.split(",")).toEqual([first.OAUTH_RSA_KEYS, expect.stringMatching(/^MII/)]);
  expect([kept().OAUTH_RSA_KEYS, secrets().EDGESEAL_KEYS]).toEqual([secrets().OAUTH_RSA_KEYS, first.EDGESEAL_KEYS]);
});

describe.concurrent("a Worker that lacks its keys, on a database in use", () => {
  const secret = (name) => ({ [name]: { name, type: "secret_text", text: "set by hand" } });
  const [OLD, OLDER] = [newRootKey(), newRootKey()];

  async function renamed({ keys = [], hashes = [] }) {
    const made = await project(CONFIG.replace('name = "edgeseal"', 'name = "renamed"'));
    const { cwd, cloud } = made;
    cloud.databases.push({ uuid: crypto.randomUUID(), name: "edgeseal" });
    for (const file of readdirSync(join(ROOT, MIGRATIONS))) {
      cloud.data.exec(readFileSync(join(ROOT, MIGRATIONS, file), "utf8"));
    }
    const addTotp = cloud.data.prepare("INSERT INTO edgeseal_totp VALUES (?1, 'sealed', ?1, 0)");
    for (const key of keys) addTotp.run(keyId(key));
    const addAccount = cloud.data.prepare(`INSERT INTO edgeseal_accounts
      (id, email, password_hash, email_verified, status, roles, created_at, epoch, published_epoch)
      VALUES (?1, ?1, ?1, 1, 'active', '[]', 0, 0, 0)`);
    for (const hash of hashes) addAccount.run(hash);
    const keep = (...kept) => addVariables(join(cwd, ".edgeseal/renamed.env"), { EDGESEAL_KEYS: kept.join(",") });
    return { ...made, keep };
  }

  test("is deployed only once the kept file has every key that a TOTP secret needs", async () => {
    const { cwd, cloud, cli, keep, secrets } = await renamed({ keys: [OLD, OLDER] });
    for (const args of [["deploy"], ["deploy", "--kv-only"]]) {
      const text = await cli(args, 1);
      for (const said of [keyId(OLD), keyId(OLDER), ".edgeseal/renamed.env", "Nothing was changed"]) {
        expect(text).toContain(said);
      }
      expect([cloud.steps, existsSync(join(cwd, ".edgeseal"))]).toEqual([[], false]);
    }

    keep(OLD);
    const partly = await cli(["deploy"], 1);
    expect([partly.includes(keyId(OLDER)), partly.includes(keyId(OLD)), cloud.steps]).toEqual([true, false, []]);

    rmSync(join(cwd, ".edgeseal/renamed.env"));
    keep(OLD, OLDER);
    await cli(["deploy"]);
    expect(secrets().EDGESEAL_KEYS).toBe(`${OLD},${OLDER}`);
  });

  test("is deployed only once it has the secrets that the password hashes need", async () => {
    const { cloud, cli, secrets } = await renamed({
      hashes: ["$legacy-digest$v=1$r=sha1(key+password)$s=$peppered$v=1$k=01234567$argon2id$"],
    });
    const text = await cli(["deploy"], 1);
    for (const name of ["PASSWORD_PEPPERS", "LEGACY_SITE_KEY"]) expect(text).toContain(`secret put ${name}`);
    expect(cloud.steps).toEqual([]);
    cloud.bindings = { ...secret("PASSWORD_PEPPERS"), ...secret("LEGACY_SITE_KEY") };
    await cli(["deploy"]);
    expect(secrets().EDGESEAL_KEYS).toMatch(/^[\w-]{43}$/);
  });

  test("gets new keys if no data needs the old ones, and not if the database cannot be read", async () => {
    const { cloud, cli, secrets } = await renamed({ hashes: ["$legacy-digest$v=1$r=md5(password+salt)$s=+key+$x"] });
    cloud.failing = /query$/;
    expect(await cli(["deploy"], 1)).toContain("Nothing was changed");
    expect(cloud.steps).toEqual([]);
    cloud.failing = undefined;
    await cli(["deploy"]);
    expect(secrets().EDGESEAL_KEYS).toMatch(/^[\w-]{43}$/);
  });

  test("keeps the address in its file, or asks for --url", async () => {
    const { cwd, cloud, cli, secrets } = await renamed({});
    const keep = (url) => replaceVariable(join(cwd, ".edgeseal/renamed.env"), "PUBLIC_URL", url);
    addVariables(join(cwd, ".edgeseal/renamed.env"), { EDGESEAL_KEYS: OLD });
    for (const url of [WORKERS_DEV, "https://example.com"]) {
      keep(url);
      expect(await cli(["deploy"], 1)).toMatch(new RegExp(`${url}.*--url`, "s"));
      expect(cloud.steps).toEqual([]);
    }

    // Another account's address looks like this one's until the upload.
    keep("https://renamed.other.workers.dev");
    expect(await cli(["deploy"], 1)).toContain("--url https://renamed.team.workers.dev");
    expect(secrets()).not.toHaveProperty("PUBLIC_URL");

    const config = readFileSync(join(cwd, "wrangler.toml"), "utf8");
    writeFileSync(
      join(cwd, "wrangler.toml"),
      `routes = [{ pattern = "example.com", custom_domain = true }]\n${config}`,
    );
    keep("https://example.com/auth");
    expect(await cli(["deploy"], 1)).toContain("--url https://example.com/auth");
    keep("https://example.com/");
    await cli(["deploy"]);
    expect(secrets().PUBLIC_URL).toBe("https://example.com");
  });

  test("does not take its old keys and address to an empty EPOCHS", async () => {
    const { cwd, cloud, cli } = await renamed({});
    const DEPLOY = ["deploy", "--url", "https://example.com"];
    addVariables(join(cwd, ".edgeseal/renamed.env"), { EDGESEAL_KEYS: OLD, PUBLIC_URL: "https://example.com" });
    cloud.namespaces.push({ id: "old-id", title: "edgeseal-epochs" });
    expect(await cli(DEPLOY, 1)).toMatch(/revoked tokens.*id = "old-id"/s);
    expect(cloud.steps).toEqual([]);

    const path = join(cwd, "wrangler.toml");
    writeFileSync(path, readFileSync(path, "utf8").replace('binding = "EPOCHS"', '$&\nid = "old-id"'));
    await cli(DEPLOY);
    expect(cloud.bindings.EPOCHS.namespace_id).toBe("old-id");
  });

  test("is not moved to a new workers.dev address unasked while it has passkeys", async () => {
    const { cloud, cli, secrets } = await renamed({});
    cloud.data.exec("INSERT INTO edgeseal_passkeys VALUES ('id', 'account', 'name', 'key', 0, 0, NULL)");
    expect(await cli(["deploy"], 1)).toMatch(/1 passkeys.*--url/s);
    expect(cloud.steps).toEqual([]);
    await cli(["deploy", "--url", "https://example.com"]);
    expect(secrets().PUBLIC_URL).toBe("https://example.com");
  });

  test("is deployed with --kv-only by a login that may not use D1", async () => {
    const { cloud, cli } = await renamed({});
    cloud.failing = /d1/;
    expect(await cli(["deploy", "--kv-only", "--url", "https://example.com"])).toContain("was not checked");
    expect(cloud.steps).toEqual(["create KV", "upload"]);
  });
});

describe.concurrent("retiring a key when TOTP secrets cannot be counted", () => {
  const [SIGNING, OLD] = [newRootKey(), newRootKey()];
  const EDGESEAL_KEYS = `${SIGNING},${OLD}`;
  const RETIRE = ["keys", "rotate", "--retire", keyId(OLD)];

  async function deployed(config) {
    const made = await project();
    const worker = await startWorker({
      config,
      modules,
      vars: { EDGESEAL_KEYS },
      overrides: { handleStructuredLogs() {} },
    });
    atEnd(worker.stop);
    made.cloud.bindings = {};
    addVariables(made.keptPath, { EDGESEAL_KEYS, SERVICE_TOKENS: worker.serviceToken, PUBLIC_URL: worker.url });
    return { ...made, worker, retire: (code, ...more) => made.cli([...RETIRE, "--remote", ...more], code) };
  }

  test("with DB unbound, it goes on only if the account has no database", async () => {
    const { cloud, cli, retire, kept, secrets } = await deployed(join(ROOT, "test/external/kv-only.toml"));
    const diagnosis = await cli(["doctor", "--remote"]);
    expect(diagnosis).toContain("TOTP secrets under it were not counted");
    expect(diagnosis).not.toContain("No TOTP secret");

    cloud.failing = /d1/;
    expect(await retire(1)).toContain("--assume-no-totp");
    cloud.failing = undefined;
    cloud.databases.push({ uuid: crypto.randomUUID(), name: "any" });
    expect(await retire(1)).toContain("--assume-no-totp");
    expect([cloud.steps, kept().EDGESEAL_KEYS]).toEqual([[], EDGESEAL_KEYS]);
    cloud.databases.pop();
    await retire(0);
    expect(secrets().EDGESEAL_KEYS).toBe(SIGNING);
  });

  test("with DB unmigrated, it takes --assume-no-totp", async () => {
    const { cloud, cli, worker, retire, secrets } = await deployed();
    await (await worker.miniflare.getD1Database("DB")).exec("DROP TABLE edgeseal_totp");
    expect(await cli(["doctor", "--remote"], 1)).not.toContain("No TOTP secret");
    expect(await retire(1)).toContain("DB lacks Edgeseal's tables");
    expect(cloud.steps).toEqual([]);
    await retire(0, "--assume-no-totp");
    expect(secrets().EDGESEAL_KEYS).toBe(SIGNING);
  });

  test("in .dev.vars, it asks the local database", async () => {
    const { cwd, cli, options } = await project();
    const path = join(cwd, ".dev.vars");
    const reset = () => writeFileSync(path, `EDGESEAL_KEYS=${EDGESEAL_KEYS}\n`);
    const execute = async (sql) => {
      const done = await run(process.execPath, [WRANGLER, "d1", "execute", "DB", "--local", "--command", sql], options);
      expect(done.code, done.text).toBe(0);
    };
    reset();
    expect(await cli(RETIRE, 1)).toContain("--assume-no-totp");
    await execute(`CREATE TABLE edgeseal_totp (key_id); INSERT INTO edgeseal_totp VALUES ('${keyId(OLD)}')`);
    expect(await cli([...RETIRE, "--assume-no-totp"], 1)).toContain("1 TOTP secrets still need");
    expect(readVariables(path).EDGESEAL_KEYS).toBe(EDGESEAL_KEYS);
    await execute(`UPDATE edgeseal_totp SET key_id = '${keyId(SIGNING)}'`);
    await cli(RETIRE);
    expect(readVariables(path).EDGESEAL_KEYS).toBe(SIGNING);

    // The binding is gone, and its data is not.
    reset();
    writeFileSync(join(cwd, "wrangler.toml"), 'name = "edgeseal"\n');
    expect(await cli(RETIRE, 1)).toContain("--assume-no-totp");
    rmSync(join(cwd, ".wrangler"), { recursive: true });
    await cli(RETIRE);
    expect(readVariables(path).EDGESEAL_KEYS).toBe(SIGNING);
  });
});
