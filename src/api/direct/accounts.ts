/** Administration from a Worker's own code. The accounts load on first use, so that a session check starts as fast. */
import { createServices, type ServiceOptions } from "../../services.ts";
import type { Accounts, AccountsOptions } from "./methods.ts";

/**
 * Reads and changes any account, with no service token. Pass the same `options` as to `createEdgeseal`.
 * Mail and events follow in `ctx`. Without one, each method waits for them.
 *
 * @example const account = await createAccounts(env, ctx).get(session.subject);
 */
export function createAccounts(
  env: object,
  ctx?: Parameters<typeof createServices>[1],
  options: ServiceOptions & AccountsOptions = {},
): Accounts {
  // One request's calls share a connection to the database. With no `ctx`, the calls may belong to different requests.
  const shared = ctx && createServices(env, ctx, options);

  async function run<Result>(method: (accounts: Accounts) => Promise<Result>): Promise<Result> {
    const pending: Promise<unknown>[] = [];
    const services = shared ?? createServices(env, { waitUntil: (work) => pending.push(work) }, options);
    try {
      return await method((await import("./methods.ts")).accountMethods(services, options));
    } finally {
      while (pending.length > 0) await pending.shift();
    }
  }

  return {
    get: (id) => run((accounts) => accounts.get(id)),
    findByEmail: (email) => run((accounts) => accounts.findByEmail(email)),
    list: (query) => run((accounts) => accounts.list(query)),
    create: (fields) => run((accounts) => accounts.create(fields)),
    update: (id, fields) => run((accounts) => accounts.update(id, fields)),
    delete: (id) => run((accounts) => accounts.delete(id)),
    endSessions: (id) => run((accounts) => accounts.endSessions(id)),
    invite: (request) => run((accounts) => accounts.invite(request)),
    withdrawInvitation: (id) => run((accounts) => accounts.withdrawInvitation(id)),
  };
}
