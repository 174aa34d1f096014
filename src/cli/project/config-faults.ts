import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { siteSettings } from "../../config.ts";
import { accountsD1, bindingsFault } from "../database/bindings.ts";
import { mailQueueFault } from "./mail-queue.ts";
import type { Project } from "./project.ts";

const SECRETS = ["EDGESEAL_KEYS", "SERVICE_TOKENS", "OAUTH_RSA_KEYS"];

/** What the Worker itself would say of `PUBLIC_URL` and its neighbours. */
export function siteFault(vars: Record<string, unknown>, where: "local" | "deployed"): string | undefined {
  try {
    if (!siteSettings(vars).loopback || where === "local") return undefined;
    return "PUBLIC_URL is a loopback address. A local one belongs in .dev.vars.";
  } catch (error) {
    return (error as Error).message;
  }
}

/** Everything in wrangler's configuration that must not be deployed as it is. */
export function configFaults(project: Project): string[] {
  const { config, configPath } = project;
  const { vars } = config;
  const database = accountsD1(project);
  const migrations = resolve(dirname(configPath), database?.migrations_dir ?? "migrations");
  return [
    !config.kv_namespaces.some(({ binding }) => binding === "EPOCHS") && "There is no KV binding named EPOCHS.",
    "DEV_MAILBOX" in vars && "DEV_MAILBOX is in [vars]. It shows everyone's mail: keep it in .dev.vars.",
    ...SECRETS.map((name) => name in vars && `${name} is in [vars], where it is no secret. Remove it.`),
    "PUBLIC_URL" in vars && siteFault(vars, "deployed"),
    mailQueueFault(config.queues),
    bindingsFault(project),
    database &&
      !existsSync(migrations) &&
      'DB has no migrations. Set its migrations_dir to "node_modules/edgeseal/dist/migrations".',
  ].filter((fault) => typeof fault === "string");
}
