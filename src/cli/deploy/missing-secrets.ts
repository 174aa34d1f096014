/** The root keys, the service token and the OAuth provider's key, for a Worker that lacks them. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { refuse } from "../command.ts";
import { addVariables, readVariables, type Variables } from "../project/dev-vars.ts";
import type { Project } from "../project/project.ts";
import { secretsPath } from "../project/remote.ts";
import { needsRsaKeys, newRootKey, newRsaKey, newServiceToken, RSA_KEYS, secretFault } from "../project/secrets.ts";

const MAKERS = { EDGESEAL_KEYS: newRootKey, SERVICE_TOKENS: newServiceToken, [RSA_KEYS]: newRsaKey };
/** Most systems set `CI`. The others are Workers Builds, Azure Pipelines, Jenkins, TeamCity and AWS CodeBuild. */
const CI_MARKS = ["CI", "WORKERS_CI", "TF_BUILD", "JENKINS_URL", "TEAMCITY_VERSION", "CODEBUILD_BUILD_ID"];

function isCi(): boolean {
  return !/^(false|0)$/i.test(process.env.CI ?? "") && CI_MARKS.some((name) => process.env[name]);
}

export function keepFolder(project: Project): string {
  const path = secretsPath(project);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(join(dirname(path), ".gitignore"), "*\n");
  return path;
}

/** The environment counts in CI alone. A developer's shell may hold the keys of a local run. */
export function suppliedSecrets(project: Project): Variables {
  const given = isCi() ? Object.keys(MAKERS).filter((name) => process.env[name]) : [];
  return {
    ...readVariables(secretsPath(project)),
    ...Object.fromEntries(given.map((name) => [name, process.env[name]])),
  };
}

function ciFault(names: string[]): string {
  return `The Worker lacks ${names.join(" and ")}. Secrets made in CI would be lost with the runner.
  Make the first deploy from your own machine. Or make the secrets there, with \`npx edgeseal keys new\` and
  its options --service-token and --rsa, back them up, and give them to this job as environment variables.
  If this machine keeps its files, run with CI=false.`;
}

/** New ones are on disk before they are uploaded, and a later run takes them from there, so no failure loses one. */
export function missingSecrets(project: Project, present: string[]): Record<string, string> {
  const isProvider = needsRsaKeys(project.config.vars) || present.includes("OAUTH_PROVIDER");
  const missing = Object.entries(MAKERS).filter(
    ([name]) => !present.includes(name) && (name !== RSA_KEYS || isProvider),
  );
  if (missing.length === 0) return {};
  const supplied = suppliedSecrets(project);
  refuse(missing.flatMap(([name]) => (name in supplied && secretFault(supplied, name)) || []));

  const made = Object.fromEntries(
    missing.filter(([name]) => !(name in supplied)).map(([name, make]) => [name, make()]),
  );
  const names = Object.keys(made);
  if (isCi()) refuse(names.length > 0 ? [ciFault(names)] : []);
  else addVariables(keepFolder(project), made);
  if (names.length > 0) console.log(`Wrote ${names.join(" and ")} to ${secretsPath(project)}`);
  return Object.fromEntries(missing.map(([name]) => [name, supplied[name] ?? made[name] ?? ""]));
}
