/** `edgeseal oauth-clients`: the apps that may sign people in here, or call your APIs. */
import type { Routes } from "../../client/routes.ts";
import { CliError, type Command, type Options, UsageError, type Values } from "../command.ts";
import { printTable } from "../table.ts";
import {
  adminCommand,
  confirmDeletion,
  type Get,
  type Outcome,
  saying,
  send,
  when,
  YES,
} from "../worker/admin-command.ts";
import { type Connection, request, requestJson } from "../worker/connection.ts";

const CLIENTS = "/v1/admin/oauth-clients";

type Listing = Get<typeof CLIENTS>;
type Client = Listing["clients"][number];
type WithSecret = Routes["post"][typeof CLIENTS]["answer"];

const LISTS = "A LIST has commas or spaces between its entries. If it has a space, its commas are part of the entries.";
const SETTINGS = {
  "redirect-uris": { type: "string", value: "LIST", help: "Where people return to after signing in" },
  "logout-uris": { type: "string", value: "LIST", help: "Where else they may go after signing out" },
  "grant-types": { type: "string", value: "LIST", help: "Default: authorization_code,refresh_token" },
  scopes: { type: "string", value: "LIST", help: 'The scopes that it may use, or "all", which is the default' },
  resources: { type: "string", value: "LIST", help: 'The resources that it may use, or "all", which is the default' },
  trusted: { type: "boolean", help: "Do not ask people for consent. For your own apps" },
} as const satisfies Options;

function listIn(text: string | undefined): string[] | undefined {
  const between = text?.includes(" ") ? /,?\s+/ : ",";
  return text?.split(between).filter(Boolean);
}

function settingsIn(given: Values<typeof SETTINGS>): object {
  const limit = (text: string | undefined): string[] | null | undefined => (text === "all" ? null : listIn(text));
  return {
    redirectUris: listIn(given["redirect-uris"]),
    postLogoutRedirectUris: listIn(given["logout-uris"]),
    grantTypes: listIn(given["grant-types"]),
    scopes: limit(given.scopes),
    resources: limit(given.resources),
    trusted: given.trusted,
  };
}

function pathOf(id: string): string {
  if (/^\w+$/.test(id)) return `${CLIENTS}/${id}`;
  throw new CliError("That is not a client's id. `edgeseal oauth-clients list` shows them.");
}

function kindOf(client: Client): string {
  return `${client.public ? "public" : "confidential"}${client.trusted ? ", trusted" : ""}`;
}

function showing(connection: Connection, client: Client & Partial<WithSecret>): Outcome {
  function print(): void {
    const { clientSecret: secret } = client;
    printTable([
      ["Name", client.name],
      ["Issuer", connection.url],
      ["Client id", client.clientId],
      ...(secret ? [["Client secret", secret]] : []),
      ["Kind", kindOf(client)],
      ["Redirect URIs", client.redirectUris.join(" ")],
      ["Logout URIs", client.postLogoutRedirectUris.join(" ")],
      ["Grant types", client.grantTypes.join(" ")],
      ["Scopes", client.scopes?.join(" ") ?? "all"],
      ["Resources", client.resources?.join(" ") ?? "all"],
      ["Created", when(client.createdAt)],
    ]);
    if (secret) console.log("\nCopy the secret now. Only its hash is stored.");
  }
  return { json: client, print };
}

const list = adminCommand({
  name: "oauth-clients list",
  summary: "List the OAuth clients",
  help: "Clients that registered themselves are stored nowhere, and are not listed.",
  options: {},
  async run(connection) {
    const clients: Client[] = [];
    for (let cursor: string | null = ""; cursor !== null; ) {
      const page: Listing = await requestJson(connection, cursor ? `${CLIENTS}?cursor=${cursor}` : CLIENTS);
      clients.push(...page.clients);
      cursor = page.cursor;
    }
    if (clients.length === 0) return saying({ clients }, "There are no OAuth clients.");
    const rows = clients.map((one) => [one.clientId, one.name, kindOf(one), one.redirectUris.join(" ")]);
    return { json: { clients }, print: () => printTable([["ID", "NAME", "KIND", "REDIRECT URIS"], ...rows]) };
  },
});

const show = adminCommand({
  name: "oauth-clients show",
  operands: ["<id>"],
  summary: "Show an OAuth client",
  help: "Its secret cannot be shown. If that is lost, use `edgeseal oauth-clients new-secret`.",
  options: {},
  run: async (connection, _, id) => showing(connection, await requestJson(connection, pathOf(id))),
});

const create = adminCommand({
  name: "oauth-clients create",
  operands: ["<name>"],
  summary: "Create an OAuth client, and print its secret",
  help: `People see <name> on the consent page.\n${LISTS}`,
  options: {
    ...SETTINGS,
    public: { type: "boolean", help: "It has no secret, as an app on a device or in a browser" },
  },
  async run(connection, given, name) {
    const body = { name, public: given.public, ...settingsIn(given) };
    return showing(connection, await send(connection, "POST", CLIENTS, body));
  },
});

const update = adminCommand({
  name: "oauth-clients update",
  operands: ["<id>"],
  summary: "Change an OAuth client",
  help: `A list that you give replaces the old one.\n${LISTS}`,
  options: {
    name: { type: "string", value: "NAME", help: "What people see on the consent page" },
    ...SETTINGS,
    untrusted: { type: "boolean", help: "Ask people for consent again" },
  },
  async run(connection, given, id) {
    if (given.trusted && given.untrusted) throw new UsageError("Give --trusted or --untrusted, not both.");
    const body = { name: given.name, ...settingsIn(given), ...(given.untrusted && { trusted: false }) };
    if (JSON.stringify(body) === "{}") {
      throw new UsageError("Say what to change. See `edgeseal oauth-clients update --help`.");
    }
    return showing(connection, await send(connection, "PATCH", pathOf(id), body));
  },
});

const newSecret = adminCommand({
  name: "oauth-clients new-secret",
  operands: ["<id>"],
  summary: "Replace an OAuth client's secret",
  help: "The old secret stops working at once. People stay connected.",
  options: {},
  async run(connection, _, id) {
    return showing(connection, await requestJson(connection, `${pathOf(id)}/secret`, { method: "POST" }));
  },
});

const remove = adminCommand({
  name: "oauth-clients delete",
  operands: ["<id>"],
  summary: "Delete an OAuth client",
  help: "All of its tokens end. This cannot be undone, so it asks first.",
  options: YES,
  async run(connection, { yes }, id) {
    const client = await requestJson<Client>(connection, pathOf(id));
    if (!yes) await confirmDeletion(client.name);
    await request(connection, pathOf(id), { method: "DELETE" });
    return saying(client, `Deleted ${client.name}.`);
  },
});

export const oauthClientCommands: Command[] = [list, show, create, update, newSecret, remove];
