import { readList } from "../../config.ts";
import { CliError, command, UsageError, type Values } from "../command.ts";
import { assertRetirable, countDeployed, countLocal } from "../database/retirement.ts";
import { DEV_VARS, readVariables, replaceVariable } from "../project/dev-vars.ts";
import { loadProject, PROJECT_OPTIONS, type Project } from "../project/project.ts";
import { putSecret, remoteConnection, secretsPath } from "../project/remote.ts";
import { keyId, newRootKey, newRsaKey, RSA_KEYS, rsaKeyId } from "../project/secrets.ts";
import { CONNECTION_OPTIONS, requestJson } from "../worker/connection.ts";
import { EXPORTS_NEED_KEY, readStatus, STILL_NEEDED } from "../worker/status.ts";

const ROTATE_OPTIONS = {
  remote: { type: "boolean", help: `Change the deployed Worker, in place of ${DEV_VARS}` },
  rsa: { type: "boolean", help: `Change ${RSA_KEYS}, in place of the root keys` },
  promote: { type: "string", value: "ID", help: "Make this key the one that signs" },
  retire: { type: "string", value: "ID", help: "Remove this key" },
  "assume-no-totp": { type: "boolean", help: "With --retire: go on when TOTP secrets cannot be counted" },
  url: { ...CONNECTION_OPTIONS.url, help: "With --remote: the Worker's PUBLIC_URL. Default: as deploy kept it" },
  token: { ...CONNECTION_OPTIONS.token, help: "With --remote: a service token. Default: as deploy kept it" },
  ...PROJECT_OPTIONS,
} as const;

type Rotation = Values<typeof ROTATE_OPTIONS>;

/** A secret that lists keys, of which the first signs. */
interface KeyList {
  name: string;
  /** Where verifiers fetch the public halves. */
  publishedAt: string;
  make(): string;
  idOf(key: string): string;
}

const ROOT_KEYS: KeyList = {
  name: "EDGESEAL_KEYS",
  publishedAt: "/.well-known/jwks.json",
  make: newRootKey,
  idOf: keyId,
};
const OAUTH_KEYS: KeyList = { name: RSA_KEYS, publishedAt: "/oauth/jwks", make: newRsaKey, idOf: rsaKeyId };
/** Cloudflare's limit. It holds three RSA keys. */
const MAX_SECRET_BYTES = 5 * 1024;

/** The list after `--promote` or `--retire`, or undefined with neither. */
function rearranged({ idOf }: KeyList, keys: string[], { promote, retire }: Rotation): string[] | undefined {
  const id = promote ?? retire;
  if (id === undefined) return undefined;
  const chosen = keys.find((key) => idOf(key) === id);
  if (!chosen) throw new CliError(`No key has that id. The ids are: ${keys.map(idOf).join(", ")}`);
  const others = keys.filter((key) => key !== chosen);
  if (promote !== undefined) return [chosen, ...others];
  if (chosen === keys[0]) throw new CliError(`${id} is the key that signs. Promote another first.`);
  return others;
}

function describe({ idOf }: KeyList, keys: string[]): string {
  return keys.map((key, index) => `  ${idOf(key)}  ${index === 0 ? "signs and verifies" : "verifies"}`).join("\n");
}

function noteRetired({ retire, rsa }: Rotation, path: string): void {
  if (retire !== undefined)
    console.log(`\n${retire} stays in a comment in ${path}.${rsa ? "" : ` ${EXPORTS_NEED_KEY}`}`);
}

async function rotateLocal(list: KeyList, values: Rotation): Promise<void> {
  const keys = readList(readVariables(DEV_VARS), list.name);
  if (keys.length === 0) throw new CliError(`${DEV_VARS} has no ${list.name}. For the deployed Worker, add --remote.`);
  const next = rearranged(list, keys, values) ?? [list.make(), ...keys];
  const { retire, rsa } = values;
  if (retire !== undefined && !rsa) await assertRetirable(retire, () => countLocal(retire), values["assume-no-totp"]);
  replaceVariable(DEV_VARS, list.name, next.join(","));
  console.log(
    `${DEV_VARS} now has:\n${describe(list, next)}\nThe deployed Worker is unchanged. For that, add --remote.`,
  );
  noteRetired(values, DEV_VARS);
}

/** Setting the secret replaces the whole list, so every key that the Worker reports must be at hand. */
function deployedKeys({ name, idOf }: KeyList, project: Project, ids: string[]): string[] {
  const path = secretsPath(project);
  const kept = readList(readVariables(path), name);
  return ids.map((id) => {
    const key = kept.find((candidate) => idOf(candidate) === id);
    if (key) return key;
    const mend = `Cloudflare cannot give it back: restore the ${name} line from your backup. Nothing was changed.`;
    throw new CliError(`The Worker has the key ${id}, and ${path} does not. ${mend}`);
  });
}

function addRemote(list: KeyList, project: Project, keys: string[], { env, rsa }: Rotation): void {
  const [key, path] = [list.make(), secretsPath(project)];
  const secret = [...keys, key].join(",");
  if (secret.length > MAX_SECRET_BYTES)
    throw new CliError(`${list.name} has no room for another key. Retire one first.`);
  // On disk first: a key that only Cloudflare has could never be carried into the next list.
  replaceVariable(path, list.name, secret);
  putSecret(project, list.name, secret);
  console.log(`
${describe(list, [...keys, key])}

The new key signs nothing yet. Back up ${path}, and give its ${list.name} to any other Worker that shares them.
Wait until verifiers have fetched ${list.publishedAt} again (ten minutes suits most), then run:

  npx edgeseal keys rotate --remote${env ? ` --env ${env}` : ""}${rsa ? " --rsa" : ""} --promote ${list.idOf(key)}`);
}

async function rotateRemote(list: KeyList, values: Rotation): Promise<void> {
  const project = loadProject(values);
  const connection = remoteConnection(project, values);
  const status = values.rsa ? undefined : await readStatus(connection);
  const ids = status
    ? status.keys.filter(({ known }) => known).map(({ id }) => id)
    : (await requestJson<{ keys: { kid: string }[] }>(connection, list.publishedAt)).keys.map(({ kid }) => kid);
  const keys = deployedKeys(list, project, ids);
  const next = rearranged(list, keys, values);
  if (!next) return addRemote(list, project, keys, values);

  const [{ retire }, path] = [values, secretsPath(project)];
  if (retire !== undefined && status)
    await assertRetirable(retire, () => countDeployed(project, status, retire), values["assume-no-totp"]);
  putSecret(project, list.name, next.join(","));
  replaceVariable(path, list.name, next.join(","));
  console.log(`\n${describe(list, next)}\n\nGive ${list.name} in ${path} to any other Worker that shares them.`);
  noteRetired(values, path);
}

export const keysRotate = command({
  name: "keys rotate",
  summary: "Bring in a new key, and keep the old ones verifying",
  help: `
In ${DEV_VARS} the new key signs at once. A deployed Worker takes three steps, so that no token meets
a verifier that lacks its key:

  edgeseal keys rotate --remote                add a key that only verifies
  edgeseal keys rotate --remote --promote NEW  let it sign
  edgeseal keys rotate --remote --retire OLD   remove the old one, if ever

--retire refuses a key that a TOTP secret is sealed under, and also when it cannot count them.
${STILL_NEEDED}
With --rsa the same steps change the keys that sign an OAuth provider's tokens.`,
  options: ROTATE_OPTIONS,
  async run(values) {
    if (values.promote !== undefined && values.retire !== undefined) {
      throw new UsageError("--promote and --retire are separate steps. Give one.");
    }
    if (values["assume-no-totp"] && values.retire === undefined)
      throw new UsageError("--assume-no-totp goes with --retire.");
    const list = values.rsa ? OAUTH_KEYS : ROOT_KEYS;
    if (values.remote) await rotateRemote(list, values);
    else if (values.url ?? values.token ?? values.env ?? values.config) throw new UsageError("That needs --remote.");
    else await rotateLocal(list, values);
    return 0;
  },
});
