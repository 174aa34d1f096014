import { expect } from "vitest";
import { findAccount, newRecord } from "../../src/accounts/records.ts";
import { accountServices } from "../../src/accounts/services.ts";
import { hashPassword } from "../../src/passwords/hash.ts";
import { BINDING, emptyTables, readRows, watchedDatabase } from "./database.ts";
import { createWorld, PASSWORD } from "./world.ts";

export { insertRows } from "./database.ts";

export const ADA = "ada@example.com";
export const BOB = "bob@example.com";
export const TABLES = [
  "accounts",
  "counters",
  "totp",
  "recovery_codes",
  "passkeys",
  "identities",
  "events",
  "metadata",
  "invitations",
  "audit",
  "webhooks",
  "statistics",
  "oauth_clients",
  "oauth_consents",
  "oauth_grants",
];

/** Sends twenty requests at once, and counts the answers by status. */
export async function race(send) {
  const answers = await Promise.all(Array.from({ length: 20 }, (_, index) => send(index)));
  const counts = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

let passwordHash: string | undefined;

/** A hash of `PASSWORD`, made once. */
export async function knownHash() {
  passwordHash ??= await hashPassword(createWorld().services, PASSWORD);
  return passwordHash;
}

/** Sends what a browser on our own site would, and keeps its cookies. A header given as undefined is left out. */
function browserAt(isolate, standing = {}, jar = new Map()) {
  async function visit(path, { headers, ...init } = {}) {
    const Cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const Origin = init.method && init.method !== "GET" && new URL(isolate.env.PUBLIC_URL).origin;
    const all = Object.entries({ Cookie, Origin, ...standing, ...headers }).filter(([, value]) => value);
    const response = await isolate.send(path, { ...init, headers: all });
    const cookies = response.headers.getSetCookie();
    for (const [, name, value] of cookies.map((cookie) => /^([^=]+)=([^;]*)/.exec(cookie))) {
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    return { ...response, cookies };
  }
  const json =
    (method) =>
    (route, body = {}, headers = {}) =>
      visit(`/v1/auth/${route}`, {
        method,
        body: JSON.stringify(body),
        headers: { "Content-Type": "application/json", ...headers },
      });

  const browser = {
    jar,
    visit,
    // These four take a route below /v1/auth.
    get: (route, headers) => visit(`/v1/auth/${route}`, { headers }),
    post: json("POST"),
    patch: json("PATCH"),
    delete: json("DELETE"),
    signIn: (email = ADA, password = PASSWORD, more = {}) => browser.post("sign-in", { email, password, ...more }),
    token: () => [...jar].find(([name]) => name.endsWith("edgeseal_session"))?.[1],
    isSignedIn: async () => (await browser.get("session")).status === 200,
    /** Another browser with the cookies that this one has now. */
    copy: (elsewhere = isolate) => browserAt(elsewhere, standing, new Map(jar)),
  };
  return browser;
}

/** `createWorld` with accounts. There is one database, so making a world empties the last one's. */
export async function accountWorld(vars = {}, options = {}) {
  await emptyTables(TABLES);
  const d1 = watchedDatabase();
  /** Every mail sent, oldest first. */
  const mail = [];
  const settled = { mail: async (message) => void mail.push(message), ...options };
  const world = createWorld({ [BINDING]: d1.binding, ...vars }, settled);
  const accounts = accountServices(world.services, settled);
  const browser = (headers, isolate = world) => browserAt(isolate, headers);

  /** Stores an active, verified account whose password is `PASSWORD`, unless the fields say otherwise. */
  async function addAccount(fields = {}) {
    const record = newRecord(accounts, { email: ADA, emailVerified: true, passwordHash: await knownHash(), ...fields });
    expect(await accounts.store.create([record])).toEqual([record.id]);
    return record;
  }

  /** A browser that is signed in to a new account, which is its `account`. The sign-in's mail is dropped. */
  async function signedIn(fields, headers) {
    const account = await addAccount(fields);
    const [owner, sent] = [browser(headers), mail.length];
    expect((await owner.signIn(account.email)).status).toBe(200);
    mail.splice(sent);
    return Object.assign(owner, { account });
  }

  async function cron(isolate = world) {
    await isolate.app.scheduled({}, isolate.env, isolate.ctx);
    await isolate.settle();
  }

  // A request's notice and its link are written side by side, and either may go first.
  const mailedToken = () =>
    mail
      .slice(-2)
      .flatMap(({ text }) => /\?token=(\S+)/.exec(text)?.[1] ?? [])
      .at(-1) ?? expect.fail("No link was mailed.");

  async function resetLink(email = ADA) {
    await browser().post("forgot-password", { email });
    return mailedToken();
  }

  async function magicLink(email = ADA, more = {}) {
    const { challenge } = (await browser().post("magic-link/request", { email, ...more })).body;
    return { challenge, token: mailedToken(), code: /: (\d{8})$/m.exec(mail.at(-1).text)[1] };
  }

  return {
    ...world,
    d1,
    mail,
    accounts,
    browser,
    addAccount,
    signedIn,
    cron,
    /** The token in the newest mail. */
    mailedToken,
    resetLink,
    magicLink,
    stored: (email = ADA) => findAccount(accounts, "email", email),
    rows: readRows,
  };
}
