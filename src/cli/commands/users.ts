/** `edgeseal users`: the administration routes, as tables for people and as JSON for scripts. */
import { text as readAll } from "node:stream/consumers";
import type { Routes } from "../../client/routes.ts";
import { CliError, type Command, type Options, UsageError, type Values } from "../command.ts";
import { printTable } from "../table.ts";
import { adminCommand, confirmDeletion, type Get, saying, send, when, YES } from "../worker/admin-command.ts";
import { type Connection, RefusedError, request, requestJson } from "../worker/connection.ts";

type Listing = Get<"/v1/admin/accounts">;
type Account = Listing["accounts"][number];

const ACCOUNTS = "/v1/admin/accounts";
const SHOWN_EVENTS = 10;
const WHO = "<user> is an account's address or its id.";

const PROFILE = {
  name: { type: "string", value: "NAME", help: "The person's name" },
  roles: { type: "string", value: "LIST", help: "All of the roles, as in admin,editor" },
} as const satisfies Options;

const FIELDS = {
  ...PROFILE,
  metadata: { type: "string", value: "JSON", help: "An object, which replaces all of the metadata" },
  verified: { type: "boolean", help: "The address counts as verified" },
  "password-stdin": { type: "boolean", help: "Read a password from standard input" },
} as const satisfies Options;

const pathOf = (id: string): string => `${ACCOUNTS}/${encodeURIComponent(id)}`;

async function unlessMissing<Answer>(asked: Promise<Answer>): Promise<Answer | undefined> {
  try {
    return await asked;
  } catch (error) {
    if (error instanceof RefusedError && ["not_found", "validation_failed"].includes(error.code ?? ""))
      return undefined;
    throw error;
  }
}

/** An imported id can look like an address, so that is tried second. */
async function findUser(connection: Connection, user: string): Promise<Account> {
  const query = new URLSearchParams({ email: user });
  const listed = user.includes("@")
    ? await unlessMissing(requestJson<Listing>(connection, `${ACCOUNTS}?${query}`))
    : undefined;
  // As the last part of a path these lead to another route, so no account has them as its id.
  const mayBeId = !["", ".", "..", "export"].includes(user);
  const byId = async (): Promise<Account | undefined> =>
    (await unlessMissing(requestJson<{ account: Account }>(connection, pathOf(user))))?.account;
  const account = listed?.accounts[0] ?? (mayBeId ? await byId() : undefined);
  if (account) return account;
  throw new CliError(`No account has the address or id ${JSON.stringify(user)}.`);
}

function statusOf({ pending, disabled, emailVerified }: Account): string {
  return pending ? "pending" : disabled ? "disabled" : emailVerified ? "active" : "unverified";
}

function rolesIn(list: string | undefined): string[] | undefined {
  return list?.split(",").filter((role) => role.trim() !== "");
}

function metadataIn(json: string | undefined): unknown {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch {
    throw new UsageError(`--metadata is a JSON object, as in '{"plan":"pro"}'.`);
  }
}

/** A password is never an option, which the shell's history and the list of processes would show. */
async function fieldsIn(given: Values<typeof FIELDS>): Promise<object> {
  const password = given["password-stdin"] ? (await readAll(process.stdin)).replace(/\r?\n$/, "") : undefined;
  const { name, roles, metadata, verified } = given;
  return { name, roles: rolesIn(roles), metadata: metadataIn(metadata), emailVerified: verified, password };
}

const list = adminCommand({
  name: "users list",
  operands: ["[search]"],
  summary: "List accounts, newest first",
  help: "[search] is the start of an address, or a whole id. Its results are in the order of their addresses.",
  options: {
    filter: { type: "string", value: "KIND", help: "Only these: roles, unverified, disabled or pending" },
    role: { type: "string", value: "ROLE", help: "Only accounts with this role" },
    limit: { type: "string", value: "COUNT", help: "The most to list. Default: 50" },
    cursor: { type: "string", value: "CURSOR", help: "Go on from where an earlier list ended" },
  },
  async run(connection, { filter, role, limit = "50", cursor }, search) {
    if (!/^[1-9]\d*$/.test(limit)) throw new UsageError("--limit is a whole number from 1.");
    const found: Listing = { accounts: [], cursor: cursor ?? null };
    do {
      const query = new URLSearchParams({
        search,
        limit: String(Math.min(Number(limit) - found.accounts.length, 1000)),
      });
      for (const [name, value] of Object.entries({ filter, role, cursor: found.cursor }))
        if (value) query.set(name, value);
      const page = await requestJson<Listing>(connection, `${ACCOUNTS}?${query}`);
      found.accounts.push(...page.accounts);
      found.cursor = page.cursor;
    } while (found.cursor && found.accounts.length < Number(limit));

    function print(): void {
      const rows = found.accounts.map((one) => [
        one.id,
        one.email,
        one.name,
        statusOf(one),
        one.roles.join(),
        when(one.createdAt),
      ]);
      if (rows.length > 0) printTable([["ID", "EMAIL", "NAME", "STATUS", "ROLES", "CREATED"], ...rows]);
      else console.log("No accounts match.");
      if (found.cursor) console.error(`There are more. Add --cursor=${found.cursor}`);
    }
    return { json: found, print };
  },
});

const show = adminCommand({
  name: "users show",
  operands: ["<user>"],
  summary: "Show an account with its ways in, devices and activity",
  help: WHO,
  options: {},
  async run(connection, _, user) {
    const path = pathOf((await findUser(connection, user)).id);
    const [{ account, secondFactors }, { identities }, { devices }, { events }] = await Promise.all([
      requestJson<Get<"/v1/admin/accounts/{id}">>(connection, path),
      requestJson<Get<"/v1/admin/accounts/{id}/identities">>(connection, `${path}/identities`),
      requestJson<Get<"/v1/admin/accounts/{id}/devices">>(connection, `${path}/devices`),
      requestJson<Get<"/v1/admin/accounts/{id}/activity">>(connection, `${path}/activity`),
    ]);

    function print(): void {
      const { totp, passkeys, recoveryCodesLeft } = secondFactors;
      printTable([
        ["Id", account.id],
        ["Email", account.email],
        ["Name", account.name],
        ["Status", statusOf(account)],
        ["Roles", account.roles.join(", ")],
        ["Created", when(account.createdAt)],
        ["Password", account.hasPassword ? "set" : "none"],
        ["Authenticator app", totp ? `on, with ${recoveryCodesLeft} recovery codes left` : "off"],
        ["Passkeys", String(passkeys)],
        ["Identities", identities.map(({ label }) => label).join(", ")],
        ["Metadata", JSON.stringify(account.metadata)],
      ]);
      const sections = {
        "SIGNED IN": devices.map((one) => [when(one.signedInAt), one.browser, one.place]),
        ACTIVITY: events.slice(0, SHOWN_EVENTS).map((one) => [when(one.time), one.kind, one.browser, one.place]),
      };
      for (const [title, rows] of Object.entries(sections).filter(([, some]) => some.length > 0)) {
        console.log(`\n${title}`);
        printTable(rows);
      }
    }
    return { json: { account, secondFactors, identities, devices, events }, print };
  },
});

const create = adminCommand({
  name: "users create",
  operands: ["<email>"],
  summary: "Create an account",
  help: "It sends no mail. To let the person choose how they sign in, use `edgeseal users invite`.",
  options: { id: { type: "string", value: "ID", help: "Default: a new one" }, ...FIELDS },
  async run(connection, given, email) {
    const body = { email, id: given.id, ...(await fieldsIn(given)) };
    const answer = await send<{ account: Account }>(connection, "POST", ACCOUNTS, body);
    return saying(answer, `Created ${answer.account.email} as ${answer.account.id}.`);
  },
});

const invite = adminCommand({
  name: "users invite",
  operands: ["<email>"],
  summary: "Mail someone an invitation",
  help: "Its link works once, for a week. Inviting the address again sends a new link, and ends the earlier one.",
  options: {
    ...PROFILE,
    next: { type: "string", value: "URL", help: "Where the person goes afterwards" },
    language: { type: "string", value: "TAG", help: "The language of the mail, such as de. Default: English" },
  },
  async run(connection, { name, roles, next, language }, email) {
    type Answer = Routes["post"]["/v1/admin/invitations"]["answer"];
    const answer = await send<Answer>(connection, "POST", "/v1/admin/invitations", {
      email,
      name,
      roles: rolesIn(roles),
      next,
      language,
    });
    return saying(
      answer,
      `Invited ${answer.invitation.email}. The link works until ${when(answer.invitation.expiresAt)}.`,
    );
  },
});

const update = adminCommand({
  name: "users update",
  operands: ["<user>"],
  summary: "Change an account",
  help: `${WHO} A change of address, password or roles ends its sessions, and so does --disable.`,
  options: {
    email: { type: "string", value: "ADDRESS", help: "A new address" },
    ...FIELDS,
    disable: { type: "boolean", help: "Stop it from signing in" },
    enable: { type: "boolean", help: "Let it sign in again" },
  },
  async run(connection, given, user) {
    const { email, disable, enable } = given;
    if (disable && enable) throw new UsageError("Give --disable or --enable, not both.");
    const body = { email, ...(await fieldsIn(given)), disabled: enable ? false : disable };
    if (JSON.stringify(body) === "{}") throw new UsageError("Say what to change. See `edgeseal users update --help`.");
    const answer = await send<{ account: Account }>(
      connection,
      "PATCH",
      pathOf((await findUser(connection, user)).id),
      body,
    );
    return saying(answer, `Updated ${answer.account.email}.`);
  },
});

const remove = adminCommand({
  name: "users delete",
  operands: ["<user>"],
  summary: "Delete an account",
  help: `${WHO} This cannot be undone, so it asks first.`,
  options: YES,
  async run(connection, { yes }, user) {
    const account = await findUser(connection, user);
    if (!yes) await confirmDeletion(account.email);
    await request(connection, pathOf(account.id), { method: "DELETE" });
    return saying({ account }, `Deleted ${account.email}.`);
  },
});

const signOut = adminCommand({
  name: "users sign-out",
  operands: ["<user>"],
  summary: "End all of an account's sessions",
  help: WHO,
  options: {},
  async run(connection, _, user) {
    const { id, email } = await findUser(connection, user);
    const answer = await requestJson(connection, `${pathOf(id)}/sessions`, { method: "DELETE" });
    return saying(answer, `Ended the sessions of ${email}.`);
  },
});

const removeFactors = adminCommand({
  name: "users remove-factors",
  operands: ["<user>"],
  summary: "Remove an account's authenticator app, recovery codes and passkeys",
  help: `${WHO} It is for a person who has lost them. Their sessions end, and they are told.`,
  options: {},
  async run(connection, _, user) {
    const account = await findUser(connection, user);
    await request(connection, `${pathOf(account.id)}/second-factors`, { method: "DELETE" });
    return saying({ account }, `Removed the second factors of ${account.email}.`);
  },
});

export const usersCommands: Command[] = [list, show, create, invite, update, remove, signOut, removeFactors];
