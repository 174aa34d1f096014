import { parseArgs } from "node:util";
import { CliError, type Command, type Options, UsageError, type Values } from "./command.ts";
import { bundle } from "./commands/bundle.ts";
import { deploy } from "./commands/deploy.ts";
import { dev } from "./commands/dev.ts";
import { doctor } from "./commands/doctor.ts";
import { exportCommand } from "./commands/export.ts";
import { importCommand } from "./commands/import.ts";
import { init } from "./commands/init.ts";
import { keysNew } from "./commands/keys.ts";
import { keysRotate } from "./commands/keys-rotate.ts";
import { migrate } from "./commands/migrate.ts";
import { oauthClientCommands } from "./commands/oauth-clients.ts";
import { usersCommands } from "./commands/users.ts";
import { helpFor, overview, usageOf } from "./help.ts";
import { ownManifest } from "./installed.ts";

const COMMANDS: readonly Command[] = [
  init,
  dev,
  bundle,
  deploy,
  migrate,
  doctor,
  keysNew,
  keysRotate,
  importCommand,
  exportCommand,
  ...usersCommands,
  ...oauthClientCommands,
];

function parse(command: Command, args: string[]): { values: Values<Options>; positionals: string[] } {
  try {
    return parseArgs({ args, options: command.options, allowPositionals: true }) as ReturnType<typeof parse>;
  } catch (error) {
    const [firstSentence] = (error as Error).message.split(". To specify");
    throw new UsageError(`${firstSentence}\nSee \`edgeseal ${command.name} --help\`.`);
  }
}

async function dispatch(args: string[]): Promise<number> {
  const wantsHelp = args[0] === "help" || args.includes("--help") || args.includes("-h");
  const words = args[0] === "help" ? args.slice(1) : args;
  const command = COMMANDS.find(({ name }) => name.split(" ").every((word, index) => words[index] === word));

  if (!command) {
    const [first = "-"] = words;
    const family = COMMANDS.filter(({ name }) => name.startsWith(`${first} `));
    const known = family.length > 0;
    if (first === "--version" || first === "-v") console.log(ownManifest().version);
    else if (!known && !first.startsWith("-")) throw new UsageError(`No command "${first}".\n\n${overview(COMMANDS)}`);
    else if (wantsHelp) console.log(overview(known ? family : COMMANDS));
    else throw new UsageError(overview(known ? family : COMMANDS));
    return 0;
  }
  if (wantsHelp) {
    console.log(helpFor(command));
    return 0;
  }
  const { values, positionals } = parse(command, words.slice(command.name.split(" ").length));
  const { operands = [] } = command;
  const required = operands.filter((operand) => operand.startsWith("<"));
  if (positionals.length < required.length || positionals.length > operands.length) {
    throw new UsageError(`Usage: ${usageOf(command)}`);
  }
  return command.run(values, positionals);
}

/** Runs a command line and resolves to its exit code. */
export async function main(args: string[]): Promise<number> {
  try {
    return await dispatch(args);
  } catch (error) {
    // A system error, such as a missing file, says all there is to say in its message.
    if (!(error instanceof CliError || (error instanceof Error && "syscall" in error))) throw error;
    console.error(error.message);
    return error instanceof UsageError ? 2 : 1;
  }
}
