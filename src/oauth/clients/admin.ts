/** Making and changing clients. The API, the command line and the console all come here. */
import { audit } from "../../accounts/audit.ts";
import type { AccountServices } from "../../accounts/services.ts";
import { newId } from "../../crypto/random.ts";
import { EdgesealError, invalidField } from "../../errors.ts";
import { sessionScope } from "../../revocation/scopes.ts";
import { revokeScope } from "../../revocation/write.ts";
import type { Env } from "../../services.ts";
import {
  addClientRow,
  type ClientRow,
  type ClientSettings,
  changeClientSecret,
  changeClientSettings,
  deleteClientRow,
  findClientRows,
  listClientRows,
} from "../../store/oauth/clients.ts";
import { KEEP_ENDING_SECONDS } from "../grants.ts";
import { findResource } from "../resources.ts";
import { oauthSettings } from "../settings.ts";
import { STORED_CLIENT_ID } from "../tokens/access-token.ts";
import { digestOf, GRANT_TYPES, MAX_CLIENT_NAME_LENGTH, newClientSecret, PERSON_GRANT_TYPES } from "./client.ts";
import { isRedirectUri, MAX_REDIRECT_URIS, URI_ADVICE } from "./redirect-uris.ts";

const PAGE_SIZE = 100;

export type ClientChanges = Partial<ClientSettings>;

/** A client as an administrator sees it. */
export interface ShownClient extends ClientSettings {
  clientId: string;
  public: boolean;
  createdAt: Date;
}

/** The secret is shown this once. It is null for a public client. */
export type ClientWithSecret = ShownClient & { clientSecret: string | null };

export const NEW_CLIENT: ClientSettings = {
  name: "",
  redirectUris: [],
  postLogoutRedirectUris: [],
  grantTypes: PERSON_GRANT_TYPES,
  trusted: false,
  scopes: null,
  resources: null,
};

function shown({ id, settings, secretDigest, createdAtMs }: ClientRow): ShownClient {
  return { clientId: id, ...settings, public: secretDigest === null, createdAt: new Date(createdAtMs) };
}

function auditClient(services: AccountServices, deed: string, row: ClientRow, detail?: string): Promise<void> {
  const target = { kind: "oauth_client", id: row.id, label: row.settings.name };
  return audit(services, `oauth_client.${deed}`, target, detail);
}

function noSuchClient(): EdgesealError {
  return new EdgesealError("not_found", "No OAuth client has this id.");
}

function assertListed(env: Env, { scopes, resources }: ClientChanges): void {
  const known = oauthSettings(env);
  if (scopes?.some((scope) => !known.scopes.includes(scope))) {
    throw invalidField("scopes", `Use only these, or add yours to OAUTH_SCOPES: ${known.scopes.join(", ")}.`);
  }
  if (resources?.some((resource) => !findResource(known.resources, resource))) {
    throw invalidField("resources", "Use only URLs that OAUTH_RESOURCES lists.");
  }
}

function assertGrantTypes({ grantTypes, redirectUris }: ClientSettings, isPublic: boolean): void {
  const signsIn = grantTypes.includes("authorization_code");
  const isKnown = grantTypes.length > 0 && grantTypes.every((type) => GRANT_TYPES.some((known) => known === type));
  if (!isKnown || (grantTypes.includes("refresh_token") && !signsIn)) {
    throw invalidField("grantTypes", `Use some of: ${GRANT_TYPES.join(", ")}. The second needs the first.`);
  }
  if (isPublic && grantTypes.includes("client_credentials")) {
    throw invalidField("grantTypes", "A public client has no secret, so it cannot use client_credentials.");
  }
  if (signsIn && redirectUris.length === 0) {
    throw invalidField("redirectUris", "List at least one URL that people return to after signing in.");
  }
}

function settled(env: Env, before: ClientSettings, changes: ClientChanges, isPublic: boolean): ClientSettings {
  assertListed(env, changes);
  const given = Object.entries(changes)
    .filter(([, value]) => value !== undefined)
    .map(([field, value]) => [field, Array.isArray(value) ? [...new Set(value)] : value]);
  const settings: ClientSettings = { ...before, ...Object.fromEntries(given) };
  const name = settings.name.trim();
  if (name === "" || name.length > MAX_CLIENT_NAME_LENGTH || /[\p{Cc}\p{Cs}]/u.test(name)) {
    throw invalidField("name", `Use one line of 1 to ${MAX_CLIENT_NAME_LENGTH} characters.`);
  }
  for (const field of ["redirectUris", "postLogoutRedirectUris"] as const) {
    const uris = settings[field];
    if (uris.length > MAX_REDIRECT_URIS || !uris.every(isRedirectUri)) throw invalidField(field, URI_ADVICE);
  }
  assertGrantTypes(settings, isPublic);
  return { ...settings, name };
}

async function rowOf(services: AccountServices, id: string): Promise<ClientRow> {
  const [row] = STORED_CLIENT_ID.test(id) ? await findClientRows(services, [id]) : [];
  if (!row) throw noSuchClient();
  return row;
}

export async function getClient(services: AccountServices, id: string): Promise<ShownClient> {
  return shown(await rowOf(services, id));
}

export async function listClients(
  services: AccountServices,
  cursor = "",
): Promise<{ clients: ShownClient[]; cursor: string | null }> {
  if (cursor && !STORED_CLIENT_ID.test(cursor)) throw invalidField("cursor", "Send the cursor of the page before.");
  const rows = await listClientRows(services, cursor, PAGE_SIZE + 1);
  const last = rows.length > PAGE_SIZE ? rows[PAGE_SIZE - 1] : undefined;
  return { clients: rows.slice(0, PAGE_SIZE).map(shown), cursor: last?.id ?? null };
}

export async function createClient(
  services: AccountServices,
  { public: isPublic = false, ...fields }: ClientChanges & { public?: boolean },
): Promise<ClientWithSecret> {
  const settings = settled(services.env, NEW_CLIENT, fields, isPublic);
  const clientSecret = isPublic ? null : newClientSecret();
  const secretDigest = clientSecret && (await digestOf(clientSecret));
  const row = { id: newId(services, "app"), secretDigest, settings, createdAtMs: services.clock.now() };
  await addClientRow(services, row);
  await auditClient(services, "created", row, settings.trusted ? "trusted" : undefined);
  return { ...shown(row), clientSecret };
}

export async function editClient(services: AccountServices, id: string, changes: ClientChanges): Promise<ShownClient> {
  const row = await rowOf(services, id);
  const settings = settled(services.env, row.settings, changes, row.secretDigest === null);
  if (!(await changeClientSettings(services, row, settings))) {
    throw new EdgesealError("conflict", "Another request changed this client at the same moment. Try again.");
  }
  const fields = Object.keys(settings) as (keyof ClientSettings)[];
  const changed = fields.filter((field) => JSON.stringify(settings[field]) !== JSON.stringify(row.settings[field]));
  if (changed.length > 0) await auditClient(services, "edited", { ...row, settings }, changed.join(", "));
  return shown({ ...row, settings });
}

/** The old secret stops working at once. Grants go on, since a refresh token is useless without the secret. */
export async function replaceClientSecret(services: AccountServices, id: string): Promise<ClientWithSecret> {
  const row = await rowOf(services, id);
  if (row.secretDigest === null) throw new EdgesealError("conflict", "This client is public, so it has no secret.");
  const clientSecret = newClientSecret();
  if (!(await changeClientSecret(services, id, await digestOf(clientSecret)))) throw noSuchClient();
  await auditClient(services, "secret_replaced", row);
  return { ...shown(row), clientSecret };
}

/** KV comes first, so that after a 503 the client is still there to delete again. */
export async function deleteClient(services: AccountServices, id: string): Promise<void> {
  const row = await rowOf(services, id);
  await revokeScope(services, sessionScope(id), KEEP_ENDING_SECONDS);
  await deleteClientRow(services, id);
  await auditClient(services, "deleted", row);
}
