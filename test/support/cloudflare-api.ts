/** A loopback stand-in for the part of Cloudflare's API that wrangler calls to deploy, written from wrangler's source. */
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { DatabaseSync } from "node:sqlite";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

class Refusal {
  constructor(status, code) {
    Object.assign(this, { status, code });
  }
}

export async function cloudflareApi(atEnd = onTestFinished) {
  const cloud = {
    /** Every change, in order. */
    steps: [],
    /** By name. It is undefined until the first upload. */
    bindings: undefined,
    /** The code of the last upload, as `startWorker` takes it. */
    modules: [],
    crons: [],
    namespaces: [],
    buckets: [],
    databases: [],
    /** Configurations by id. */
    hyperdrives: {},
    /** The Worker's workers.dev address, and the addresses of its old versions. */
    subdomain: { enabled: false, previews_enabled: false },
    domains: [],
    observability: undefined,
    migrations: [],
    /** Answers every SELECT that is not about the migrations. A test fills it. */
    data: new DatabaseSync(":memory:"),
    /** Requests whose "METHOD path" matches are refused. */
    failing: undefined,
    values: (type) =>
      Object.fromEntries(
        Object.values(cloud.bindings)
          .filter((binding) => binding.type === type)
          .map(({ name, text }) => [name, text]),
      ),
  };
  const worker = () => {
    if (!cloud.bindings) throw new Refusal(404, 10007);
    return Object.values(cloud.bindings);
  };
  const step = (name, result = {}) => cloud.steps.push(name) && result;

  async function upload(request) {
    const form = await request.formData();
    const { bindings, keep_bindings = [], observability, main_module } = JSON.parse(form.get("metadata"));
    const names = new Set([main_module, ...form.keys()].filter((name) => /\.(js|wasm)$/.test(name)));
    cloud.modules = await Array.fromAsync(names, async (name) => ({
      type: name.endsWith(".js") ? "ESModule" : "CompiledWasm",
      path: `/${name}`,
      contents: await buffer(form.get(name).stream()),
    }));
    cloud.observability = observability;
    const before = cloud.bindings ?? {};
    const kept = Object.values(before).filter(({ type }) => keep_bindings.includes(type));
    const given = bindings.map((binding) => (binding.type === "inherit" ? before[binding.name] : binding));
    cloud.bindings = Object.fromEntries([...kept, ...given].map((binding) => [binding.name, binding]));
    const id = randomUUID();
    return step("upload", { id, deployment_id: id, resources: { script: {} } });
  }

  async function query(request) {
    const { sql } = await request.json();
    const [, applied] = /INSERT INTO "?d1_migrations"? \(name\)\s*values \('(.+?)'\)/i.exec(sql) ?? [];
    if (applied) step(`migrate ${applied}`, cloud.migrations.push(applied));
    const select = () =>
      sql.includes("d1_migrations")
        ? cloud.migrations.map((name, id) => ({ id, name }))
        : cloud.data.prepare(sql).all();
    const results = /^\s*SELECT/.test(sql) ? select() : [];
    return [{ success: true, results, meta: { duration: 0 } }];
  }

  const routes = {
    "GET workers/services/*": () => worker() && { default_environment: { script: { last_deployed_from: "wrangler" } } },
    "GET workers/scripts/*/secrets": () =>
      worker().flatMap(({ name, type }) => (type === "secret_text" ? [{ name, type }] : [])),
    "GET workers/scripts/*/settings": () => ({
      bindings: worker().map((binding) => ({ id: binding.database_id, ...binding })),
    }),
    "GET workers/scripts/*/deployments": () => worker() && { deployments: [] },
    "GET workers/subdomain": () => ({ subdomain: "team" }),
    "GET workers/workers/*": () => ({ subdomain: cloud.subdomain }),
    "PUT workers/scripts/*": upload,
    "POST workers/scripts/*/versions": upload,
    "POST workers/scripts/*/deployments": () => ({ id: randomUUID() }),
    "POST workers/scripts/*/subdomain": async (request) => {
      const { enabled, previews_enabled = enabled } = await request.json();
      cloud.subdomain = { enabled, previews_enabled };
      return cloud.subdomain;
    },
    "PATCH workers/scripts/*/script-settings": async (request) => {
      cloud.observability = (await request.json()).observability;
      return {};
    },
    "GET workers/domains/records": () => cloud.domains.map((hostname) => ({ hostname })),
    "POST workers/scripts/*/domains/changeset": () => ({ added: [], removed: [], updated: [], conflicting: [] }),
    "PUT workers/scripts/*/domains/records": async (request) => {
      cloud.domains = (await request.json()).origins.map(({ hostname }) => hostname);
      return {};
    },
    "GET workers/scripts/*/schedules": () => ({ schedules: cloud.crons }),
    "PUT workers/scripts/*/schedules": async (request) => {
      cloud.crons = await request.json();
      return {};
    },
    "PUT workers/scripts/*/secrets": async (request) => {
      const secret = await request.json();
      cloud.bindings[secret.name] = secret;
      return step(`secret ${secret.name}`);
    },
    "GET storage/kv/namespaces": () => cloud.namespaces,
    "POST storage/kv/namespaces": async (request) => {
      const { title } = await request.json();
      if (cloud.namespaces.some((namespace) => namespace.title === title)) throw new Refusal(400, 10014);
      cloud.namespaces.push({ id: randomUUID().replaceAll("-", ""), title });
      return step("create KV", cloud.namespaces.at(-1));
    },
    "GET r2/buckets": () => ({ buckets: cloud.buckets.map((name) => ({ name })) }),
    "GET r2/buckets/*": (_, name) => {
      if (!cloud.buckets.includes(name)) throw new Refusal(404, 10006);
      return { name };
    },
    "POST r2/buckets": async (request) => {
      const { name } = await request.json();
      if (cloud.buckets.includes(name)) throw new Refusal(409, 10004);
      cloud.buckets.push(name);
      return step("create R2");
    },
    "GET d1/database": () => cloud.databases,
    "POST d1/database": async (request) => {
      const { name } = await request.json();
      if (cloud.databases.some((database) => database.name === name)) throw new Refusal(409, 7502);
      cloud.databases.push({ uuid: randomUUID(), name });
      return step("create D1", cloud.databases.at(-1));
    },
    "GET d1/database/*": (_, key) => {
      const found = cloud.databases.find(({ uuid, name }) => key === uuid || key === name);
      if (!found) throw new Refusal(404, 7404);
      return found;
    },
    "POST d1/database/*/query": query,
    "GET hyperdrive/configs/*": (_, id) => {
      if (!cloud.hyperdrives[id]) throw new Refusal(404, 2006);
      return { id, name: "a-config", origin: { host: "db.example.com" }, ...cloud.hyperdrives[id] };
    },
  };

  async function answer(incoming) {
    const { method, headers } = incoming;
    const line = `${method} ${incoming.url.replace(/^\/accounts\/\w+\/|\?.*/g, "")}`;
    const body = await buffer(incoming);
    if (cloud.failing?.test(line)) throw new Refusal(400, 10013);
    // Every list fits its first page, and Cloudflare's SDK reads on until one is empty.
    if (/[?&]page=([2-9]|\d\d)/.test(incoming.url)) return [];
    for (const [pattern, handle] of Object.entries(routes)) {
      const match = new RegExp(`^${pattern.replace("*", "([^/]+)")}$`).exec(line);
      if (match) return handle(new Response(body, { headers: { "Content-Type": headers["content-type"] } }), match[1]);
    }
    throw new Refusal(400, `the stand-in has no ${line}`);
  }

  const server = createServer(async (incoming, outgoing) => {
    const [status, body] = await answer(incoming).then(
      (result) => [200, { success: true, errors: [], messages: [], result }],
      ({ status = 400, code, message = "Refused" }) => [status, { success: false, errors: [{ code, message }] }],
    );
    outgoing.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(body));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  atEnd(() => server.close());

  /** Points wrangler here, and away from any real login or proxy. */
  cloud.env = (home) => ({
    CLOUDFLARE_API_BASE_URL: `http://127.0.0.1:${server.address().port}`,
    CLOUDFLARE_API_TOKEN: "stand-in",
    CLOUDFLARE_ACCOUNT_ID: "0".repeat(32),
    CI: "false",
    WRANGLER_HIDE_BANNER: "true",
    WRANGLER_SEND_ERROR_REPORTS: "false",
    NO_PROXY: "127.0.0.1",
    no_proxy: "127.0.0.1",
    HOME: home,
    XDG_CONFIG_HOME: home,
  });
  return cloud;
}
