import { readText, siteSettings } from "../../config.ts";
import { CliError, command, refuse, UsageError } from "../command.ts";
import { accountsServer } from "../database/bindings.ts";
import { unsetIdFault } from "../database/hyperdrive.ts";
import { URL_OPTION } from "../database/url.ts";
import {
  deadUrlFaults,
  knownUrl,
  movedUrlFault,
  onlyDomain,
  passkeyFault,
  unreadUrlFaults,
  urlFromRoutes,
} from "../deploy/address.ts";
import { configAdvice, mailAdvice } from "../deploy/advice.ts";
import { assertOptionsFit, type DatabaseOptions, reachDatabase, refuseCaching } from "../deploy/database.ts";
import { withKvOnly } from "../deploy/kv-only.ts";
import { keepFolder, missingSecrets } from "../deploy/missing-secrets.ts";
import { revivalFaults, strandedFaults } from "../deploy/stranded.ts";
import { upload } from "../deploy/upload.ts";
import { assertNoOptionLost } from "../lost-options.ts";
import { configFaults, siteFault } from "../project/config-faults.ts";
import { readVariables, replaceVariable } from "../project/dev-vars.ts";
import { loadProject, PROJECT_OPTIONS, type Project, runWrangler } from "../project/project.ts";
import { listSecrets, putSecret, secretsPath } from "../project/remote.ts";

function localFaults(project: Project, url: string | undefined): string[] {
  const faults = [...configFaults(project), ...deadUrlFaults(project, url ?? knownUrl(project))];
  if (url && "PUBLIC_URL" in project.config.vars)
    faults.push("PUBLIC_URL is in [vars]. Change it there, without --url.");
  // Wrangler would list one Worker's secrets and deploy to the other.
  const otherName = process.env.WRANGLER_CI_OVERRIDE_NAME || project.name;
  if (otherName !== project.name) faults.push(`This build deploys to ${otherName}. Give the configuration that name.`);
  return faults;
}

function hyperdriveFaults(project: Project): string[] {
  const server = accountsServer(project);
  const fault = server && unsetIdFault(project, server);
  return fault ? [fault] : [];
}

function remoteFaults({ config }: Project, secrets: string[]): string[] {
  const clashes = secrets.filter((name) => name in config.vars && name !== "PUBLIC_URL");
  const faults = clashes.map((name) => `${name} in [vars] would replace the secret of that name. Remove one of them.`);
  if (secrets.includes("DEV_MAILBOX"))
    faults.push("The Worker has DEV_MAILBOX: `npx wrangler secret delete DEV_MAILBOX`.");
  return faults;
}

/** Keys made now would meet the database at the next full deploy. But `--kv-only` needs no right to use it. */
async function leftOutFaults(whole: Project, options: DatabaseOptions, present: string[]): Promise<string[]> {
  try {
    const data = reachDatabase(whole, options)?.data;
    return data ? await strandedFaults(whole, data, present) : [];
  } catch (error) {
    if (!(error instanceof CliError)) throw error;
    const binding = accountsServer(whole)?.binding ?? "DB";
    console.log(`${binding} could not be read, so it was not checked for data that needs older secrets.`);
    return [];
  }
}

function printNotes(notes: (string | undefined)[]): void {
  for (const note of notes) if (note) console.log(`\n${note}`);
}

/** `whole` is the project before `--kv-only` left anything out. */
async function deployProject(
  project: Project,
  givenUrl: string | undefined,
  whole: Project,
  options: DatabaseOptions,
): Promise<void> {
  refuse([...localFaults(project, givenUrl), ...hyperdriveFaults(project)]);
  refuseCaching(project);
  const present = listSecrets(project);
  refuse(remoteFaults(project, present));

  const isSettled = readText(project.config.vars, "PUBLIC_URL") !== undefined || present.includes("PUBLIC_URL");
  if (isSettled && !givenUrl && !knownUrl(project)) refuse(unreadUrlFaults(project));
  let newUrl = givenUrl ?? (isSettled ? undefined : urlFromRoutes(project));
  const database = reachDatabase(project, options);
  const data = database?.data;
  if (!present.includes("EDGESEAL_KEYS")) {
    if (data) refuse(await strandedFaults(project, data, present));
    else if (!database) refuse(await leftOutFaults(whole, options, present));
    refuse(revivalFaults(project, newUrl));
  }
  if (!isSettled && !givenUrl) {
    const mayHavePasskeys = data && !newUrl && !knownUrl(project);
    const fault = mayHavePasskeys ? await passkeyFault(project, data) : movedUrlFault(project, newUrl);
    if (fault) refuse([fault]);
  }
  const secrets = missingSecrets(project, present);

  // New code must never meet an old schema. A new D1 database is only there after the first upload.
  if (data) await database.migrate();
  const targets = await upload(project, { ...secrets, ...(newUrl && { PUBLIC_URL: newUrl }) });
  if (!data) await database?.migrate();

  // As a secret it outlives every later deploy. A variable that the configuration lacks would be dropped.
  if (!isSettled && !newUrl) {
    newUrl = targets.find((target) => /^https:\/\/[^/]+\.workers\.dev$/.test(target));
    if (!newUrl) throw new CliError("The Worker is uploaded, but has no address yet. Run this again with --url.");
    const moved = movedUrlFault(project, newUrl);
    if (moved) throw new CliError(`The Worker is uploaded, but has no address yet. ${moved}`);
    putSecret(project, "PUBLIC_URL", newUrl);
  }
  if (newUrl) replaceVariable(keepFolder(project), "PUBLIC_URL", newUrl);

  const url = knownUrl(project);
  const kept = readVariables(secretsPath(project));
  const made = Object.keys(secrets)
    .filter((name) => kept[name] === secrets[name])
    .join(" and ");
  const { env } = project.options;
  printNotes([
    `Deployed ${project.name}${url ? ` at ${url}` : ""}`,
    made && `${made}: see ${secretsPath(project)}\nCloudflare never shows a secret again, so back that file up now.`,
    ...configAdvice(project, url),
    mailAdvice(project, present),
    `Check it with: npx edgeseal doctor --remote${env ? ` --env ${env}` : ""}`,
  ]);
}

function rehearse(project: Project, givenUrl: string | undefined): void {
  refuse(localFaults(project, givenUrl));
  runWrangler(project, ["deploy", "--dry-run"]);
  const url = givenUrl ?? knownUrl(project) ?? onlyDomain(project);
  printNotes([...hyperdriveFaults(project), ...configAdvice(project, url), mailAdvice(project)]);
}

export const deploy = command({
  name: "deploy",
  summary: "Deploy to Cloudflare, with secrets, bindings and migrations",
  help: `
It needs \`npx wrangler login\`, or CLOUDFLARE_API_TOKEN. It is safe to run again, also after a failure.
Secrets that the Worker lacks are made and written to .edgeseal/<worker>.env. Those it has are never replaced.
In CI it makes none, and takes them from the variables EDGESEAL_KEYS and SERVICE_TOKENS.
It stops if the Worker has no root keys and its database holds data that needs older secrets, as after a rename.
With POSTGRES or MYSQL it needs the database's URL for the migrations, and stops if Hyperdrive's cache is on.`,
  options: {
    url: { type: "string", value: "URL", help: "Set PUBLIC_URL. A new one ends all sessions and links. Default: keep" },
    "kv-only": {
      type: "boolean",
      help: "Leave out the database, RATE_LIMITER, EMAIL, MAIL_QUEUE, FILES and the cron triggers",
    },
    "dry-run": { type: "boolean", help: "Check the configuration and bundle the Worker. Needs no login" },
    ...URL_OPTION,
    "skip-migrations": { type: "boolean", help: "Do not connect to POSTGRES or MYSQL: `edgeseal migrate` has run" },
    ...PROJECT_OPTIONS,
  },
  async run(values) {
    assertNoOptionLost("deploy", Object.keys(deploy.options));
    const site = { PUBLIC_URL: values.url };
    const fault = values.url !== undefined && siteFault(site, "deployed");
    if (fault) throw new UsageError(`--url: ${fault}`);
    const url = values.url && siteSettings(site).publicUrl;
    const project = loadProject(values);
    assertOptionsFit(project, values);
    const work = async (shaped: Project): Promise<void> =>
      values["dry-run"] ? rehearse(shaped, url) : deployProject(shaped, url, project, values);
    // Ctrl-C then ends wrangler alone, and the temporary files are still removed.
    process.once("SIGINT", () => {});
    await (values["kv-only"] ? withKvOnly(project, work) : work(project));
    return 0;
  },
});
