/** A resource is an API or an MCP server, named by its URL (RFC 8707). Scopes say what a token may do there. */
import { isSecureUrl } from "../config.ts";

export const MAX_RESOURCE_LENGTH = 200;
export const RESOURCE_METADATA_PATH = "/.well-known/oauth-protected-resource";
/** RFC 6749, appendix A.4. */
export const SCOPE_SHAPE = /^[!#-[\]-~]+$/;

/** What two spellings of a resource share. Clients differ over a last slash and the case of the host. */
export function resourceKey(text: string): string | undefined {
  const url = text.length <= MAX_RESOURCE_LENGTH && !/[?#"\\\s]/.test(text) ? URL.parse(text) : null;
  if (!isSecureUrl(url) || url.username || url.password) return undefined;
  return url.origin + url.pathname.replace(/\/$/, "");
}

/** The entry of `listed` that is the same resource. */
export function findResource(listed: readonly string[], text: string): string | undefined {
  const key = resourceKey(text);
  return key && listed.find((entry) => resourceKey(entry) === key);
}

/** Where RFC 9728 puts a resource's metadata, on the resource's own host. */
export function resourceMetadataPath(resource: string): string {
  return RESOURCE_METADATA_PATH + new URL(resource).pathname.replace(/\/$/, "");
}

export function resourceMetadata(issuer: string, resource: string, scopes: readonly string[]): object {
  return {
    resource,
    authorization_servers: [issuer],
    bearer_methods_supported: ["header"],
    ...(scopes.length > 0 && { scopes_supported: scopes }),
  };
}
