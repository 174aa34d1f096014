import type { Context } from "hono";
import * as z from "zod";
import type { AccountServices } from "../../accounts/services.ts";
import { servicesFor } from "../../http/request-services.ts";
import type * as Clients from "../../oauth/clients/admin.ts";
import { assertOAuthProvider } from "../../oauth/switch.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";
import { administering, idOf, nextCursor, paging } from "./caller.ts";

const PATH = "/v1/admin/oauth-clients";

const texts = z.array(z.string());
const settings = z.strictObject({
  name: z.string().describe("What people see on the consent page"),
  redirectUris: texts.describe("Matched exactly, but for the port on loopback"),
  postLogoutRedirectUris: texts.describe("Where people may go after signing out, beside redirectUris"),
  grantTypes: texts.describe("authorization_code and refresh_token by default. Or client_credentials"),
  trusted: z.boolean().describe("People are not asked for consent"),
  scopes: texts.nullable().describe("The scopes that it may use. Null is all"),
  resources: texts.nullable().describe("The resources that it may use. Null is all"),
});
const isPublic = z.boolean().describe("It has no secret and must use PKCE, as an app on a device or in a browser");
const client = z.object({ clientId: z.string(), ...settings.shape, public: isPublic, createdAt: time });
const withSecret = client.extend({ clientSecret: z.string().nullable().describe("Shown only now. Null if public") });

async function withClients<Result>(
  c: Context,
  act: (clients: typeof Clients, services: AccountServices, id: string) => Promise<Result>,
): Promise<Result> {
  assertOAuthProvider(servicesFor(c).env);
  return act(await import("../../oauth/clients/admin.ts"), await administering(c), idOf(c));
}

export const oauthClientRoutes = [
  route({
    method: "POST",
    path: PATH,
    access: "service",
    summary: "Create an OAuth client",
    body: settings.partial().extend({ name: settings.shape.name, public: isPublic.optional() }),
    status: 201,
    answer: withSecret,
    handle: ({ c, body }) => withClients(c, ({ createClient }, services) => createClient(services, body)),
  }),
  route({
    method: "GET",
    path: PATH,
    access: "service",
    summary: "List the OAuth clients",
    description: "Clients that registered themselves are stored nowhere, and are not listed.",
    query: z.strictObject({ cursor: paging.cursor }),
    answer: z.object({ clients: z.array(client), cursor: nextCursor }),
    handle: ({ c, query }) => withClients(c, ({ listClients }, services) => listClients(services, query.cursor)),
  }),
  route({
    method: "GET",
    path: `${PATH}/{id}`,
    access: "service",
    summary: "Read an OAuth client",
    answer: client,
    handle: ({ c }) => withClients(c, ({ getClient }, services, id) => getClient(services, id)),
  }),
  route({
    method: "PATCH",
    path: `${PATH}/{id}`,
    access: "service",
    summary: "Edit an OAuth client",
    description: "Fewer scopes or resources apply to its grants at their next refresh.",
    body: settings.partial(),
    answer: client,
    handle: ({ c, body }) => withClients(c, ({ editClient }, services, id) => editClient(services, id, body)),
  }),
  route({
    method: "POST",
    path: `${PATH}/{id}/secret`,
    access: "service",
    summary: "Replace an OAuth client's secret",
    description: "The old one stops working at once. Its grants go on.",
    answer: withSecret,
    handle: ({ c }) => withClients(c, ({ replaceClientSecret }, services, id) => replaceClientSecret(services, id)),
  }),
  route({
    method: "DELETE",
    path: `${PATH}/{id}`,
    access: "service",
    summary: "Delete an OAuth client",
    description: "Its grants and tokens end.",
    status: 204,
    handle: ({ c }) => withClients(c, ({ deleteClient }, services, id) => deleteClient(services, id)),
  }),
] as const;
