/** What the commands that call the administration routes share. */
import { createInterface } from "node:readline/promises";
import type { Routes } from "../../client/routes.ts";
import { CliError, type Command, command, type Options, UsageError, type Values } from "../command.ts";
import { loadProject, PROJECT_OPTIONS } from "../project/project.ts";
import { remoteConnection } from "../project/remote.ts";
import { printable } from "../table.ts";
import { CONNECTION_OPTIONS, type Connection, findConnection, requestJson } from "./connection.ts";

export type Get<Path extends keyof Routes["get"]> = Routes["get"][Path]["answer"];

const SHARED = {
  json: { type: "boolean", help: "Print JSON in place of text" },
  remote: { type: "boolean", help: "Use the deployed Worker, with the URL and token that deploy kept" },
  ...CONNECTION_OPTIONS,
  ...PROJECT_OPTIONS,
} as const satisfies Options;

export const YES = { yes: { type: "boolean", help: "Do not ask" } } as const satisfies Options;

/** What a command found or did: `json` for scripts, and `print` for people. */
export interface Outcome {
  json: unknown;
  print(): void;
}

export function adminCommand<const Own extends Options>(
  definition: Omit<Command<Own>, "run"> & {
    run(connection: Connection, given: Values<Own>, operand: string): Promise<Outcome>;
  },
): Command {
  return command<Options>({
    ...definition,
    options: { ...definition.options, ...SHARED },
    async run(given, [operand = ""]) {
      const shared = given as Values<typeof SHARED>;
      const connection = shared.remote ? remoteConnection(loadProject(shared), shared) : findConnection(shared);
      const outcome = await definition.run(connection, given as Values<Own>, operand);
      if (shared.json) console.log(JSON.stringify(outcome.json, null, 2));
      else outcome.print();
      return 0;
    },
  });
}

export const saying = (json: unknown, text: string): Outcome => ({ json, print: () => console.log(printable(text)) });
export const when = (time: string): string => `${time.slice(0, 16).replace("T", " ")} UTC`;

export function send<Answer>(connection: Connection, method: string, path: string, body: object): Promise<Answer> {
  const init = { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return requestJson(connection, path, init);
}

export async function confirmDeletion(what: string): Promise<void> {
  if (!process.stdin.isTTY) throw new UsageError(`Deleting ${printable(what)} cannot be undone. Add --yes to do it.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`Delete ${printable(what)} for good? [y/N] `).finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new CliError("Nothing was changed.");
}
