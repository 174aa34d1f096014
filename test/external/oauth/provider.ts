import { afterAll } from "vitest";
import { freePort, startWorker } from "../../../miniflare.config.ts";
import { newRsaKey } from "../../../src/cli/project/secrets.ts";
import { CALLBACK, newPerson, PASSWORD } from "./person.ts";

/** Runs a Worker as a provider until the file's tests end. Its one resource is `/mcp` on its own origin. */
export async function startProvider({ path = "", vars, overrides, ...setup }) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const resource = `${origin}/mcp`;
  const own = { OAUTH_PROVIDER: "true", OAUTH_RSA_KEYS: newRsaKey(), OAUTH_RESOURCES: resource };
  const worker = await startWorker({
    ...setup,
    vars: { PUBLIC_URL: origin + path, ...own, ...vars },
    overrides: { port, handleStructuredLogs() {}, ...overrides },
  });
  afterAll(worker.stop);

  async function create(kind, fields) {
    const response = await fetch(`${worker.url}/v1/admin/${kind}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${worker.serviceToken}` },
      body: JSON.stringify(fields),
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  let made = 0;
  async function addPerson() {
    const fields = { email: `person${++made}@example.com`, name: "Zoë Lovelace" };
    const answer = await create("accounts", { ...fields, password: PASSWORD, emailVerified: true });
    return newPerson({ ...fields, id: answer.id ?? answer.account.id });
  }

  const addClient = (fields) => create("oauth-clients", { name: "Notes", redirectUris: [CALLBACK], ...fields });
  return { issuer: worker.url, resource, addPerson, addClient };
}
