/** Reading a request's parameters by the rules of RFC 6749: an empty one is absent, and none may come twice. */
import { OAuthError } from "./errors.ts";

export function every(parameters: URLSearchParams, name: string): string[] {
  return parameters.getAll(name).filter(Boolean);
}

export function optional(parameters: URLSearchParams, name: string, maxLength = Infinity): string | undefined {
  const [value, second] = every(parameters, name);
  if (second !== undefined) throw new OAuthError("invalid_request", `Send ${name} only once.`);
  if (value === undefined || value.length <= maxLength) return value;
  throw new OAuthError("invalid_request", `${name} may have at most ${maxLength} characters.`);
}

export function required(parameters: URLSearchParams, name: string): string {
  const value = optional(parameters, name);
  if (value === undefined) throw new OAuthError("invalid_request", `${name} is missing.`);
  return value;
}

/** A list with spaces between its members. */
export function words(parameters: URLSearchParams, name: string): string[] {
  return [...new Set(optional(parameters, name)?.split(" ").filter(Boolean))];
}
