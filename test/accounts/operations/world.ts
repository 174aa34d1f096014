import { expect, onTestFinished, vi } from "vitest";
import { accountWorld } from "../../support/accounts.ts";
import { addPasskey, assertion } from "../../support/factors.ts";

export const OPERATOR = "olga@example.com";
export const HOOK = { WEBHOOK_URL: "http://127.0.0.1/hook", WEBHOOK_SECRET: `whsec_${btoa("k".repeat(32))}` };
export const DAY_SECONDS = 86_400;

/** A deployment with the console on. `make` is `accountWorld`, or one of `STORES`. */
export async function operatedWorld(vars = {}, options = {}, make = accountWorld) {
  const world = await make({ ADMIN_ROLE: "admin", ...vars }, options);

  /** Calls a route below /v1/admin, such as `GET audit`. */
  function admin(route, body = undefined, headers = {}) {
    const [method, path] = route.split(" ");
    return world.call(`/v1/admin/${path}`, body, { method, headers });
  }

  /** A browser that has the role, and has signed in with a passkey. `again` signs in afresh. */
  async function operator(fields = {}) {
    const browser = await world.signedIn({ email: OPERATOR, roles: ["admin"], ...fields });
    const key = await addPasskey(browser);
    async function again() {
      world.advance(2);
      expect((await browser.post("passkeys/sign-in", await assertion(browser, key))).status).toBe(200);
    }
    await again();
    world.mail.length = 0;
    return Object.assign(browser, { key, again });
  }

  const audited = async (query = "") => (await admin(`GET audit${query}`)).body.entries;
  return { ...world, admin, operator, audited };
}

/** Takes the place of the app's receiver until the test ends. `status` is what it answers. */
export function receiver() {
  const hook = { status: 204, requests: [], events: () => hook.requests.map(({ body }) => JSON.parse(body)) };
  const spy = vi.spyOn(globalThis, "fetch").mockImplementation(async (_, { headers, body }) => {
    hook.requests.push({ headers, body });
    return new Response(null, { status: hook.status });
  });
  onTestFinished(() => spy.mockRestore());
  return hook;
}
