/** Migrates the local database, runs `wrangler dev`, and says how to call the Worker. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { CliError } from "../command.ts";
import { accountsD1, accountsServer, keepsAccounts } from "../database/bindings.ts";
import { migrateServer } from "../database/migrations.ts";
import { localUrl } from "../database/url.ts";
import { optionArgs, type Project, tryWrangler } from "../project/project.ts";
import { operatorSite, serveConsoleLink } from "./console-link.ts";
import { quietFilter } from "./quiet.ts";
import type { LocalSite } from "./site.ts";

export interface Serving {
  /** More arguments for `wrangler dev`. */
  args: string[];
  persistTo?: string;
  /** Shows all that wrangler prints. */
  verbose?: boolean;
  /** Turns the console on, and prints a link that opens it. */
  admin?: boolean;
}

async function migrate(project: Project, persistence: string[]): Promise<void> {
  const server = accountsServer(project);
  if (server) await migrateServer(localUrl(project, server));
  if (!accountsD1(project)) return;
  const apply = ["d1", "migrations", "apply", "DB", "--local", ...persistence];
  const { ok, stdout, stderr } = tryWrangler(project, apply, { input: "", capture: true });
  if (!ok) throw new CliError(`${stdout}${stderr}\nThe local database could not be migrated.`);
}

function relay(from: Readable | null, to: NodeJS.WriteStream): void {
  const shows = quietFilter();
  if (from) createInterface(from).on("line", (line) => shows(line) && to.write(`${line}\n`));
}

async function greet(project: Project, { vars, publicUrl, localUrl }: LocalSite, consoleLink?: string): Promise<void> {
  const health = await fetch(`${localUrl}/health`).catch(() => undefined);
  if (!health?.ok) {
    const said = health ? `${health.status} ${await health.text()}` : "no answer";
    console.error(`\nThe Worker started, but is not healthy. ${localUrl}/health gave: ${said}\n`);
    return;
  }
  const hasMailbox = keepsAccounts(project) && String(vars.DEV_MAILBOX) === "true";
  const token = String(vars.SERVICE_TOKENS).split(",")[0]?.trim();
  const asOperator = consoleLink ? `\nThis link signs you in to the console: ${consoleLink}` : "";
  console.log(`
Running at ${publicUrl}${hasMailbox ? `\nMail goes to ${localUrl}/dev/mail` : ""}${asOperator}

curl ${localUrl}/v1/sessions -H "Authorization: Bearer ${token}" -d subject=42
`);
}

/** Resolves to wrangler's exit code. */
export async function serve(project: Project, site: LocalSite, serving: Serving): Promise<number> {
  const { args, persistTo, verbose, admin } = serving;
  const operated = admin ? operatorSite(project, site, args) : undefined;
  console.log(`Starting ${project.name}...`);
  const persistence = persistTo === undefined ? [] : ["--persist-to", persistTo];
  await migrate(project, persistence);
  const consoleLink = operated && (await serveConsoleLink(operated));

  // Wrangler turns each redirect to the host that it was asked for into plain http. With another port it sees no match.
  const upstream = args.some((arg) => arg.startsWith("--local-upstream")) ? undefined : site.upstream;
  const devArgs = [
    ...["dev", "--port", site.port, "--var", `PUBLIC_URL:${site.publicUrl}`, "--show-interactive-dev-session=false"],
    ...(upstream ? ["--local-upstream", upstream] : []),
    ...(operated ? ["--var", `ADMIN_ROLE:${operated.role}`] : []),
    ...optionArgs(project),
    ...persistence,
    ...args,
  ];
  const output = verbose ? "inherit" : "pipe";
  const hasColours = process.stdout.isTTY && process.stdout.hasColors();
  const wrangler = spawn(process.execPath, [project.bin, ...devArgs], {
    stdio: ["inherit", output, output, "ipc"],
    env: { ...(hasColours && { FORCE_COLOR: "1" }), ...process.env },
  });
  relay(wrangler.stdout, process.stdout);
  relay(wrangler.stderr, process.stderr);
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => wrangler.kill(signal));
  // Polling the port would not do: another program may be listening there.
  wrangler.on(
    "message",
    (message) => String(message).includes("DEV_SERVER_READY") && greet(project, site, consoleLink),
  );
  const [code] = await once(wrangler, "close");
  return code ?? 0;
}
