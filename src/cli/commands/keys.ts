import { existsSync } from "node:fs";
import { command, UsageError } from "../command.ts";
import { completeDevVars, DEV_PORT, DEV_VARS } from "../project/dev-vars.ts";
import { CONFIG_FILES, loadProject } from "../project/project.ts";
import { newRootKey, newRsaKey, newServiceToken } from "../project/secrets.ts";

/** It also runs where there is no project yet, or no wrangler to read it. */
function configuredVars(): object {
  try {
    return CONFIG_FILES.some(existsSync) ? loadProject({}).config.vars : {};
  } catch {
    return {};
  }
}

export const keysNew = command({
  name: "keys new",
  summary: "Make a root key, a service token or an RSA key",
  help: "It prints the secret and nothing else, so it can be piped. To change the keys in use, see `keys rotate`.",
  options: {
    "service-token": { type: "boolean", help: "Print an entry for SERVICE_TOKENS, in place of one for EDGESEAL_KEYS" },
    rsa: { type: "boolean", help: "Print an entry for OAUTH_RSA_KEYS, in place of one for EDGESEAL_KEYS" },
    dev: { type: "boolean", help: `Print no secret, and add to ${DEV_VARS} whatever a local run still lacks` },
    url: { type: "string", value: "URL", help: `With --dev: the PUBLIC_URL. Default: http://localhost:${DEV_PORT}` },
  },
  async run(values) {
    if (values.rsa && values["service-token"]) throw new UsageError("Give --rsa or --service-token, not both.");
    const added = values.dev ? completeDevVars(DEV_VARS, values.url, configuredVars()) : [];
    if (added.length > 0) console.log(`Wrote ${added.join(", ")} to ${DEV_VARS}`);
    if (!values.dev) console.log((values.rsa ? newRsaKey : values["service-token"] ? newServiceToken : newRootKey)());
    return 0;
  },
});
