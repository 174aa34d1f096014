import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import type { DatabaseBinding } from "../../store/binding.ts";
import { DRIVERS } from "../../store/engines/drivers.ts";
import { CliError, command, UsageError } from "../command.ts";
import { ownManifest, PACKAGE_ROOT } from "../installed.ts";
import { completeDevVars, DEV_VARS, readVariables } from "../project/dev-vars.ts";
import { CONFIG_FILES } from "../project/project.ts";
import { ENTRY, IGNORED, SCRIPTS, wranglerToml } from "../project/scaffold.ts";
import { NPMRC, readme, TSCONFIG, workerSource } from "../project/starter-app.ts";
import { appendLines, convertToUtf8, readTextFile } from "../project/text-file.ts";

const WORKER_NAME = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;

const DATABASES = new Map<string, DatabaseBinding>([
  ["d1", "DB"],
  ["postgres", "POSTGRES"],
  ["mysql", "MYSQL"],
]);

type Manifest = Partial<
  Record<"scripts" | "dependencies" | "devDependencies" | "allowScripts", Record<string, unknown>>
>;

function readManifest(path: string): Manifest | undefined {
  if (!existsSync(path)) return undefined;
  const text = readTextFile(path);
  try {
    return JSON.parse(text);
  } catch {
    throw new CliError(`${path} is not valid JSON.`);
  }
}

/** Edgeseal is on no registry, where a version range could fetch a stranger's package. So the project gets this copy. */
function vendorSelf(folder: string): string {
  if (!existsSync(join(PACKAGE_ROOT, "dist"))) throw new CliError("Edgeseal is not built. Run `npm run build` first.");
  const { scripts: _, ...manifest } = ownManifest();
  const tarball = `edgeseal-${manifest.version}.tgz`;
  const staging = mkdtempSync(join(tmpdir(), "edgeseal-"));
  try {
    for (const name of [...manifest.files, "LICENSE"]) {
      cpSync(join(PACKAGE_ROOT, name), join(staging, name), { recursive: true });
    }
    writeFileSync(join(staging, "package.json"), JSON.stringify(manifest, undefined, 2));
    const { status, stderr } = spawnSync("npm pack", { cwd: staging, shell: true, encoding: "utf8" });
    if (status !== 0) throw new CliError(`\`npm pack\` failed:\n${stderr}`);
    cpSync(join(staging, tarball), join(folder, "vendor", tarball));
    return `file:vendor/${tarball}`;
  } finally {
    rmSync(staging, { recursive: true });
  }
}

function chosenDatabase(values: { database?: string; "kv-only"?: boolean }): DatabaseBinding | undefined {
  if (values["kv-only"] && values.database !== undefined) throw new UsageError("--kv-only has no --database.");
  const database = DATABASES.get(values.database ?? "d1");
  if (!database) throw new UsageError(`--database takes one of: ${[...DATABASES.keys()].join(", ")}.`);
  return values["kv-only"] ? undefined : database;
}

/** Whatever an existing package.json has, it keeps. */
function writeManifest(
  folder: string,
  name: string,
  database: DatabaseBinding | undefined,
  from: string | undefined,
): void {
  const path = join(folder, "package.json");
  const present = readManifest(path);
  const { devDependencies, allowScripts } = ownManifest();
  const installed = { ...present?.dependencies, ...present?.devDependencies };
  const lacking = (names: string[]): Record<string, unknown> =>
    Object.fromEntries(names.filter((needed) => !installed[needed]).map((needed) => [needed, devDependencies[needed]]));
  const driver = database && database !== "DB" ? [DRIVERS[database].library] : [];
  const manifest = {
    ...(present ?? { name, private: true, type: "module" }),
    scripts: { ...SCRIPTS, ...present?.scripts },
    dependencies: {
      ...present?.dependencies,
      ...(!installed.edgeseal && { edgeseal: from ?? vendorSelf(folder) }),
      ...lacking(["hono", ...driver]),
    },
    devDependencies: {
      ...present?.devDependencies,
      ...lacking(["@cloudflare/workers-types", "node", "typescript", "wrangler"]),
    },
    allowScripts: { ...allowScripts, ...present?.allowScripts },
  };
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`);
  for (const [script, line] of Object.entries(SCRIPTS)) {
    if (manifest.scripts[script] !== line) console.log(`Kept your "${script}" script. Edgeseal's would be: ${line}`);
  }
}

export const init = command({
  name: "init",
  operands: ["[folder]"],
  summary: "Make a Worker project",
  help: `
It writes a small Hono app in ${ENTRY}, with wrangler.toml, tsconfig.json, README.md and ${DEV_VARS}.
It adds to package.json and .gitignore, and overwrites nothing. The folder is the current one unless you name another.`,
  options: {
    name: { type: "string", value: "NAME", help: "The Worker's name. Default: the folder's" },
    database: { type: "string", value: "KIND", help: "Where accounts live: d1, postgres or mysql. Default: d1" },
    "kv-only": { type: "boolean", help: "The service API alone, with no accounts" },
    from: {
      type: "string",
      value: "SPEC",
      help: "Where npm gets Edgeseal, such as a git URL. Default: a copy in vendor/",
    },
  },
  async run(values, [folder = "."]) {
    const database = chosenDatabase(values);
    const words =
      basename(resolve(folder))
        .toLowerCase()
        .match(/[a-z0-9]+/g) ?? [];
    const name = values.name ?? words.join("-");
    if (!WORKER_NAME.test(name))
      throw new UsageError("Give a --name of up to 63 lower-case letters, digits and dashes.");
    const taken = [...CONFIG_FILES, ENTRY].map((file) => join(folder, file)).find(existsSync);
    if (taken) throw new CliError(`${taken} exists, so nothing was written. Name an empty folder.`);

    // A file that cannot be read stops it here, and not with half a project written.
    readVariables(join(folder, DEV_VARS));
    const ignore = join(folder, ".gitignore");
    convertToUtf8(ignore);

    const isNew = !existsSync(join(folder, "package.json"));
    writeManifest(folder, name, database, values.from);
    mkdirSync(join(folder, "src"), { recursive: true });
    const files = {
      [ENTRY]: workerSource(database),
      "wrangler.toml": wranglerToml(name, database),
      "tsconfig.json": TSCONFIG,
      "README.md": readme(name, database),
      // A project that was there before keeps npm's warnings.
      ...(isNew && { ".npmrc": NPMRC }),
    };
    for (const [file, text] of Object.entries(files)) {
      if (existsSync(join(folder, file))) console.log(`Kept your ${file}.`);
      else writeFileSync(join(folder, file), text);
    }
    const ignored = existsSync(ignore) ? readFileSync(ignore, "utf8").split(/\r?\n/) : [];
    const lacking = IGNORED.filter((line) => !ignored.includes(line));
    appendLines(ignore, lacking);
    completeDevVars(join(folder, DEV_VARS));

    const enter = folder === "." ? "" : `  cd ${/^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder)}\n`;
    const run =
      database && database !== "DB" ? "Set localConnectionString in wrangler.toml to a local server, and run" : "Run";
    console.log(
      `Made the Worker ${name}. ${run} it with:\n\n${enter}  npm install\n  npm start\n\n\`npm run deploy\` deploys it.`,
    );
    return 0;
  },
});
