/** Looks at the deployment from outside, and keeps only the states of the model that agree with it. */
import { assertion } from "../support/factors.ts";
import { where } from "../support/providers/world.ts";
import { ASKS, askedFor } from "./flows/trips.ts";
import { answersOf } from "./model.ts";
import { grantProbes } from "./oauth/probes.ts";
import { ADMIN_ROLE, OPERATOR_ID } from "./operator.ts";
import { ADDRESSES, IDENTITIES, LOCATIONS } from "./scene.ts";

/** The model has no view on this, or the deployment could not say. */
const ANY = undefined;

function describeAccount(account) {
  if (!account) return "none";
  const { status, verified, password, roles, totp, passkeys, identities } = account;
  const factors = { totp: totp !== null, recoveryCodes: totp?.recoveryCodes.length ?? 0, passkeys: passkeys.length };
  return JSON.stringify({
    status,
    verified,
    password: password !== null,
    roles,
    ...factors,
    identities: identities.toSorted(),
  });
}

const nameOf = (row) => IDENTITIES.find(({ provider, id }) => provider === row.provider && id === row.subject).name;

async function readAccount(isolate, account, identityRows) {
  if (!account) return "none";
  const { id, pending, disabled, emailVerified: verified, hasPassword: password, roles } = account;
  const { body } = await isolate.call(`/v1/admin/accounts/${id}`, undefined, { method: "GET" });
  const { totp, recoveryCodesLeft: recoveryCodes, passkeys } = body.secondFactors;
  const identities = identityRows
    .filter((row) => row.account_id === id)
    .map(nameOf)
    .sort();
  const status = pending ? "pending" : disabled ? "disabled" : "active";
  return JSON.stringify({ status, verified, password, roles, totp, recoveryCodes, passkeys, identities });
}

function accountProbes({ isolates }, listed, identityRows) {
  return ADDRESSES.map((email) => ({
    name: `the account at ${email}`,
    always: true,
    expected: (model) => describeAccount(model.accountAt(email)),
    observe: () =>
      readAccount(
        isolates.side.home,
        listed.find((account) => account.email === email),
        identityRows,
      ),
  }));
}

function entryOf({ status, body }) {
  if (status === 200) return `opens ${body.account.email}`;
  if (body.code === "mfa_required") return "needs a code";
  if (status === 429) return ANY;
  return status === 401 ? "is refused" : `answers ${status}`;
}
const entryTo = (account) => (account?.status === "active" ? `opens ${account.email}` : "is refused");

function sessionProbes({ isolates, sessions }) {
  return Object.entries(sessions).flatMap(([label, held]) =>
    LOCATIONS.flatMap((location) => {
      const get = (route) =>
        isolates.side[location].send(`/v1/auth/${route}`, { headers: { Authorization: `Bearer ${held.token}` } });
      const loadsAccount = {
        name: `session ${label} at ${location}`,
        expected: (model) => entryTo(model.ownerOf(label)),
        observe: async () => entryOf(await get("account")),
      };
      const readsKv = {
        name: `the check of session ${label} at ${location}`,
        expected: ({ sessions }) => ({ live: 200, ended: 401 })[sessions[label]?.inKv ?? "ended"],
        async observe() {
          const { status, body } = await get("session");
          held.id ??= body.sessionId;
          return status;
        },
      };
      return [loadsAccount, readsKv];
    }),
  );
}

/** The owner and the stranger are given the role now and then. The console also wants two factors of them. */
function consoleProbes({ isolates, sessions }) {
  return Object.entries(sessions).map(([label, { token }]) => ({
    name: `the console for session ${label}`,
    isCostly: true,
    expected(model) {
      const account = model.ownerOf(label);
      if (!account) return 303;
      const hasFactor = account.totp || account.passkeys.length > 0;
      return account.roles.includes(ADMIN_ROLE) && hasFactor && model.sessions[label].mfa ? 200 : 403;
    },
    observe: async () =>
      (await isolates.side.away.send("/admin/audit", { headers: { Authorization: `Bearer ${token}` } })).status,
  }));
}

/** An account has one password, so showing that the right one works spares the wrong guesses that would delay it. */
function passwordProbes({ world, isolates }, models) {
  const accounts = models.flatMap((model) => Object.values(model.accounts)).filter(({ password }) => password);
  return accounts.map(({ email, password }) => ({
    name: `the password "${password}" for ${email}`,
    expected(model) {
      const account = model.accountAt(email);
      if (account?.password !== password) return ANY;
      return account.totp && account.status === "active" ? "needs a code" : entryTo(account);
    },
    observe: async () => entryOf(await world.browser({}, isolates.side.away).signIn(email, password)),
  }));
}

function passkeyProbes({ world, isolates, passkeys }) {
  return passkeys.map(({ label, person, key }) => ({
    name: `the ${person.name}'s passkey ${label}`,
    expected: ({ accounts }) => entryTo(Object.values(accounts).find(({ passkeys }) => passkeys.includes(key.id))),
    async observe() {
      const browser = world.browser({}, isolates.side.away);
      return entryOf(await browser.post("passkeys/sign-in", await assertion(browser, key)));
    },
  }));
}

/** With no address from the provider, an identity that opens nothing makes nothing. */
function identityProbes({ world, isolates, identities }, listed) {
  return [...identities].map(({ name, provider, id }) => ({
    name,
    isCostly: true,
    expected(model) {
      const account = model.holderOf(name);
      if (!account) return ASKS.address;
      return account.totp && account.status === "active" ? "needs a code" : entryTo(account);
    },
    async observe() {
      const browser = world.browser({}, isolates.side.away);
      const answer = await world.through(browser, provider, { id });
      if (answer.status !== 303) return answer.status === 403 ? "is refused" : `answers ${answer.status}`;
      if (!browser.token())
        return where(answer).endsWith("/mfa") ? "needs a code" : (askedFor(answer) ?? where(answer));
      const { subject } = (await browser.get("session")).body;
      return `opens ${listed.find((account) => account.id === subject)?.email}`;
    },
  }));
}

/** Opening a link spends nothing. */
function linkProbes({ world, isolates, tickets }) {
  const links = tickets.filter(({ kind, to }) => to && kind !== "confirm-address");
  return links.map(({ label, kind, token, to }) => ({
    name: `the ${kind} link ${label} to ${to}`,
    expected: (model) => (model.accountOfTicket(label) ? "works" : "is dead"),
    async observe() {
      const browser = world.browser({}, isolates.side.away);
      await browser.visit(`/${kind}?token=${token}`);
      const { status } = await browser.visit(`/${kind}`);
      return { 200: "works", 303: "works", 400: "is dead" }[status] ?? `answers ${status}`;
    },
  }));
}

/**
 * Returns a function that narrows down the possible states, and throws if none is left. Accounts are read every time.
 * A session or credential is tried when the model says that it has changed, and all but the costly when `isThorough`.
 */
export function createInspector(scene) {
  const lastSeen = new Map();
  return async function inspect(possible, isThorough) {
    const { body } = await scene.isolates.side.home.call("/v1/admin/accounts", undefined, { method: "GET" });
    const accounts = body.accounts.filter(({ id }) => id !== OPERATOR_ID);
    const identityRows = await scene.world.rows("identities");
    for (const row of identityRows) scene.identityIds[nameOf(row)] = row.id;
    const probes = [
      ...sessionProbes(scene),
      ...consoleProbes(scene),
      ...grantProbes(scene),
      ...passkeyProbes(scene),
      ...identityProbes(scene, accounts),
      ...linkProbes(scene),
      ...accountProbes(scene, accounts, identityRows),
      ...passwordProbes(scene, possible),
    ];
    let models = possible;
    for (const { name, always, isCostly, expected, observe } of new Map(
      probes.map((probe) => [probe.name, probe]),
    ).values()) {
      const wanted = new Set(models.flatMap((model) => answersOf(model, expected)));
      if (wanted.delete(ANY)) lastSeen.delete(name);
      const isNews = [...wanted].some((value) => value !== lastSeen.get(name));
      if (!(always || isNews || (isThorough && !isCostly && wanted.size > 0))) continue;

      const seen = await observe();
      if (seen === ANY) continue;
      lastSeen.set(name, seen);
      models = models.filter((model) => answersOf(model, expected).some((value) => value === ANY || value === seen));
      if (models.length === 0) throw new Error(`${name}: expected "${[...wanted].join('" or "')}", found "${seen}"`);
    }
    for (const { id, email } of accounts) scene.ids[models[0].accountAt(email).key] = id;
    return models;
  };
}
