/** `--admin`: a link that opens the console of a local run. This process answers it, and the Worker knows nothing of it. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { isLoopback, readList, readText } from "../../config.ts";
import { CliError } from "../command.ts";
import { accountsD1, accountsServer, keepsAccounts } from "../database/bindings.ts";
import { localUrl } from "../database/url.ts";
import type { Project } from "../project/project.ts";
import { type OperatorSite, signInAsOperator } from "./operator.ts";
import type { LocalSite } from "./site.ts";

const DEFAULT_ROLE = "admin";

/** Throws unless the site and its database are both on this computer, so that no real site gains an operator. */
export function operatorSite(project: Project, { vars, publicUrl }: LocalSite, wranglerArgs: string[]): OperatorSite {
  if (!keepsAccounts(project)) throw new CliError("--admin needs accounts. Bind DB, POSTGRES or MYSQL.");
  const [url, server] = [new URL(publicUrl), accountsServer(project)];
  const advice = "Give the role to an account of your own: npx edgeseal users update <address> --roles admin";
  if (url.protocol !== "http:" || !isLoopback(url)) {
    throw new CliError(`--admin needs a PUBLIC_URL such as http://localhost:8787. ${advice}`);
  }
  const isElsewhere = server ? !isLoopback(new URL(localUrl(project, server).href)) : accountsD1(project)?.remote;
  if (isElsewhere || wranglerArgs.some((arg) => /^(-r|--remote)(=|$)/.test(arg))) {
    throw new CliError(`--admin adds an operator to the database, so that has to be on this computer. ${advice}`);
  }
  const [token] = readList(vars, "SERVICE_TOKENS");
  return { url: publicUrl, token, origin: url.origin, role: readText(vars, "ADMIN_ROLE") ?? DEFAULT_ROLE };
}

/** Each visit signs in afresh. A browser shares cookies between the ports of one host, which carries the session over. */
export async function serveConsoleLink(site: OperatorSite): Promise<string> {
  const link = new URL(`/${randomBytes(16).toString("base64url")}`, site.origin);
  const server = createServer(async ({ url, headers }, response) => {
    response.setHeader("Cache-Control", "no-store").setHeader("Content-Type", "text/plain; charset=utf-8");
    if (url !== link.pathname) return response.writeHead(404).end("Use the link that this run printed.");
    try {
      const cookies = await signInAsOperator(site, headers.cookie);
      return response.writeHead(303, { Location: `${site.url}/admin`, "Set-Cookie": cookies }).end();
    } catch (error) {
      return response.writeHead(502).end((error as Error).message);
    }
  });
  const host = link.hostname.endsWith("localhost") ? "127.0.0.1" : link.hostname.replace(/[[\]]/g, "");
  await once(server.listen(0, host).unref(), "listening");
  link.port = String((server.address() as AddressInfo).port);
  return link.href;
}
