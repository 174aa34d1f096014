/** The settings and the address of a local run. */
import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isLoopback } from "../../config.ts";
import { CliError, UsageError } from "../command.ts";
import { completeDevVars, DEV_PORT, DEV_VARS, readVariables } from "../project/dev-vars.ts";
import type { Project } from "../project/project.ts";

export interface LocalSite {
  /** From wrangler's configuration and .dev.vars. */
  vars: Record<string, unknown>;
  port: string;
  /** What the Worker gets as `PUBLIC_URL`. Its links, cookies and mail follow that. */
  publicUrl: string;
  /** Where this computer reaches it. It differs from `publicUrl` behind a tunnel. */
  localUrl: string;
  /** Behind a tunnel: the public host, with the local port. */
  upstream?: string;
}

/** The file that wrangler will read. */
function devVarsPath({ configPath, options }: Project): string {
  const path = relative(".", join(dirname(configPath), DEV_VARS));
  return options.env && existsSync(`${path}.${options.env}`) ? `${path}.${options.env}` : path;
}

/** Makes the local secrets on first use. */
export function prepareSite(project: Project, givenPort: string | undefined): LocalSite {
  if (givenPort !== undefined && (!/^[1-9]\d*$/.test(givenPort) || Number(givenPort) > 65_535))
    throw new UsageError("--port takes a number from 1 to 65535.");
  const path = devVarsPath(project);
  const added = completeDevVars(path, undefined, project.config.vars);
  if (added.length > 0) console.log(`Wrote ${added.join(", ")} to ${path}`);
  const vars = { ...project.config.vars, ...readVariables(path) };
  const url = URL.parse(String(vars.PUBLIC_URL));
  if (!url) throw new CliError(`PUBLIC_URL in ${path} is not a URL.`);

  // An https PUBLIC_URL is a tunnel or a proxy in front of this port, so it stays as it is.
  const isLocal = url.protocol === "http:";
  const port = String(givenPort ?? project.config.dev.port ?? ((isLocal && url.port) || DEV_PORT));
  if (isLocal) url.port = port;
  const publicUrl = url.href.replace(/\/$/, "");
  const localUrl = isLocal ? publicUrl : `http://localhost:${port}${url.pathname.replace(/\/$/, "")}`;
  const upstream = isLocal || isLoopback(url) ? undefined : `${url.hostname}:${port}`;
  return { vars, port, publicUrl, localUrl, upstream };
}
