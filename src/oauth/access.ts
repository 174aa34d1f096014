/** Which scopes and resources a request gets. */
import type { Env } from "../services.ts";
import type { Access } from "../store/oauth/consents.ts";
import type { Client } from "./clients/client.ts";
import { OAuthError } from "./errors.ts";
import { every, words } from "./parameters.ts";
import { findResource } from "./resources.ts";
import { oauthSettings, PERSON_SCOPES } from "./settings.ts";

const MAX_RESOURCES = 5;

const isOwn = (scope: string): boolean => !PERSON_SCOPES.includes(scope);

/** The part of `access` that `limit` has too. */
export function sharedWith(access: Access, limit: Pick<Client, "scopes" | "resources">): Access {
  const { scopes, resources } = limit;
  return {
    scopes: access.scopes.filter((scope) => scopes?.includes(scope) ?? true),
    resources: access.resources.filter((resource) => !resources || findResource(resources, resource)),
  };
}

export function isWithinAccess(access: Access, limit: Access): boolean {
  const { scopes, resources } = sharedWith(access, limit);
  return scopes.length === access.scopes.length && resources.length === access.resources.length;
}

export function joinAccess(all: Access[]): Access {
  return {
    scopes: [...new Set(all.flatMap(({ scopes }) => scopes))],
    resources: [...new Set(all.flatMap(({ resources }) => resources))],
  };
}

/** Both together, unless that would carry a scope to a resource that it was never allowed for. Then it is `added` alone. */
export function widenedAccess(before: Access, added: Access): Access {
  const joined = joinAccess([added, before]);
  const wasAllowed = (scope: string, resource: string): boolean =>
    [before, added].some((access) => isWithinAccess({ scopes: [scope], resources: [resource] }, access));
  const addsNothing = joined.scopes
    .filter(isOwn)
    .every((scope) => joined.resources.every((resource) => wasAllowed(scope, resource)));
  return addsNothing ? joined : added;
}

/** All that the settings allow this client today. */
export function openTo(env: Env, client: Client): Access {
  return sharedWith(oauthSettings(env), client);
}

function namedResources(parameters: URLSearchParams, among: string[], refusal: string): string[] {
  const named = every(parameters, "resource");
  if (named.length > MAX_RESOURCES) throw new OAuthError("invalid_target", `Name at most ${MAX_RESOURCES} resources.`);
  const found = named.map((text) => findResource(among, text));
  if (found.includes(undefined)) throw new OAuthError("invalid_target", refusal);
  return [...new Set(found as string[])];
}

/**
 * A scope that is not on offer is left out, as OpenID Connect asks. A request with none gets the site's own scopes.
 * One that names no resource gets the first, unless it only asks who the person is: that token opens no API.
 */
export function askedAccess(parameters: URLSearchParams, offered: Access): Access {
  const asked = words(parameters, "scope");
  const scopes = offered.scopes.filter((scope) => (asked.length > 0 ? asked.includes(scope) : isOwn(scope)));
  if (asked.length > 0 && scopes.length === 0) {
    throw new OAuthError(
      "invalid_scope",
      "This client may use none of these scopes. Is one missing from OAUTH_SCOPES?",
    );
  }
  const refusal = "This client may not use this resource. Is it missing from OAUTH_RESOURCES?";
  const named = namedResources(parameters, offered.resources, refusal);
  const wantsApi = asked.length === 0 || scopes.some(isOwn);
  return { scopes, resources: named.length === 0 && wantsApi ? offered.resources.slice(0, 1) : named };
}

/** What one access token gets: the part of its grant that the request names, or else all of it. */
export function narrowedAccess(parameters: URLSearchParams, granted: Access, open: Access): Access {
  const asked = words(parameters, "scope");
  if (!asked.every((scope) => granted.scopes.includes(scope) || !open.scopes.includes(scope))) {
    throw new OAuthError("invalid_scope", "A token cannot have a scope that its grant lacks.");
  }
  const left = sharedWith(granted, open);
  const scopes = left.scopes.filter((scope) => asked.length === 0 || asked.includes(scope));
  if (asked.length > 0 && scopes.length === 0)
    throw new OAuthError("invalid_scope", "The grant has none of these scopes.");
  const named = namedResources(parameters, left.resources, "A token cannot be for a resource that its grant lacks.");
  return { scopes, resources: named.length > 0 ? named : left.resources };
}
