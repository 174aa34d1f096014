import { UsageError } from "./command.ts";

/** npm keeps the option of `npm run deploy --dry-run` for itself, and the script would run without it. */
export function assertNoOptionLost(script: string, options: string[]): void {
  if (process.env.npm_lifecycle_event !== script) return;
  const lost = options.find((name) => process.env[`npm_config_${name.replaceAll("-", "_")}`]);
  const line = script === "start" ? "npm start" : `npm run ${script}`;
  if (lost) throw new UsageError(`npm took --${lost} for itself. Write: ${line} -- --${lost}`);
}
