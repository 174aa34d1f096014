/** A client whose id is the URL of its metadata. A stranger chooses that URL, so the fetch is kept narrow. */
import { limitNetwork } from "../../accounts/guards/rate-limit.ts";
import type { AccountServices } from "../../accounts/services.ts";
import { defineSettings, siteSettings } from "../../config.ts";
import { BoundedMap } from "../../revocation/bounded-map.ts";
import type { Env } from "../../services.ts";
import { readAtMost } from "../../streams.ts";
import { type Client, unvettedClient } from "./client.ts";
import { badMetadata, ownSettings, parseMetadata } from "./metadata.ts";

const MAX_URL_LENGTH = 512;
const MAX_DOCUMENT_BYTES = 5 * 1024;
const TIMEOUT_MS = 10_000;
const KEEP_MS = 300_000;
const MAX_KEPT = 200;
/** A name under a top-level domain, which no IP address is. */
const DOMAIN_NAME = /^([a-z0-9-]+\.)+[a-z][a-z0-9-]*$/;
const PRIVATE_NAME = /\.(localhost|local|localdomain|internal|intranet|corp|home|lan|arpa|onion)$/;

const keptIn = defineSettings(() => new BoundedMap<{ client: Client; untilMs: number }>(MAX_KEPT));

/** It has to be spelled as a parser would write it, so that one document has one id. */
export function isDocumentUrl(env: Env, id: string): boolean {
  const url = id.length <= MAX_URL_LENGTH ? URL.parse(id) : null;
  if (!url || id !== `https://${url.hostname}${url.pathname}${url.search}` || url.pathname === "/") return false;
  return DOMAIN_NAME.test(url.hostname) && !PRIVATE_NAME.test(url.hostname) && url.origin !== siteSettings(env).origin;
}

async function fetchDocument(url: string): Promise<unknown> {
  const noAnswer = (): never => {
    throw badMetadata("The document that client_id names could not be fetched.");
  };
  const headers = { Accept: "application/json", "User-Agent": "Edgeseal" };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const { status, body } = await fetch(url, { headers, signal, redirect: "manual" }).catch(noAnswer);
  const bytes = await readAtMost(body, MAX_DOCUMENT_BYTES).catch(noAnswer);
  if (status !== 200) throw badMetadata("The URL in client_id must answer 200, with no redirect.");
  if (!bytes) throw badMetadata(`The client's document may have at most ${MAX_DOCUMENT_BYTES} bytes.`);
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw badMetadata("The client's document is not JSON.");
  }
}

/** For an id that passed `isDocumentUrl`. */
export async function documentedClient(services: AccountServices, id: string): Promise<Client> {
  const kept = keptIn(services.env).get(id);
  if (kept && kept.untilMs > services.clock.now()) return kept.client;
  await limitNetwork(services, "oauth-document");

  const metadata = parseMetadata(await fetchDocument(id));
  if (metadata.client_id !== id) throw badMetadata("The client_id in the client's document must be its own URL.");
  const methods = [
    metadata.token_endpoint_auth_method ?? "none",
    ...(metadata.token_endpoint_auth_methods_supported ?? []),
  ];
  if (!methods.includes("none")) throw badMetadata("The client's document must offer the authentication method none.");

  const client = unvettedClient(id, null, ownSettings(metadata));
  keptIn(services.env).set(id, { client, untilMs: services.clock.now() + KEEP_MS });
  return client;
}
