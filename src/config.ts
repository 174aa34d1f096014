import { misconfigured } from "./errors.ts";
import type { Env } from "./services.ts";

/**
 * Makes a group of settings that is validated on first use and then kept for as long as its `env`.
 * Each feature declares its own group, so a Worker bundles and checks only what it uses.
 */
export function defineSettings<Settings>(parse: (env: Env) => Settings): (env: Env) => Settings {
  const parsed = new WeakMap<Env, Settings>();
  return (env) => {
    const known = parsed.get(env);
    if (known !== undefined || parsed.has(env)) return known as Settings;
    return parsed.set(env, parse(env)).get(env) as Settings;
  };
}

/** A blank setting counts as unset. TOML numbers, booleans and arrays are read as their text. */
export function readText(env: Env, name: string): string | undefined {
  return String(env[name] ?? "").trim() || undefined;
}

export function readList(env: Env, name: string): string[] {
  return (readText(env, name) ?? "").split(/[\s,]+/).filter(Boolean);
}

export function readInteger(env: Env, name: string, range: { fallback: number; min: number; max: number }): number {
  const text = readText(env, name);
  if (text === undefined) return range.fallback;
  const value = Number(text);
  if (/^\d+$/.test(text) && value >= range.min && value <= range.max) return value;
  throw misconfigured(name, `must be a whole number from ${range.min} to ${range.max}.`);
}

/** The first choice is the default. */
export function readChoice<const Choice extends string>(env: Env, name: string, choices: readonly Choice[]): Choice {
  const text = readText(env, name)?.toLowerCase() ?? choices[0];
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) throw misconfigured(name, `must be one of: ${choices.join(", ")}.`);
  return choice;
}

export function readFlag(env: Env, name: string, fallback = false): boolean {
  return readChoice(env, name, [String(fallback), String(!fallback)]) === "true";
}

export function isLoopback(url: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

export function isSecureUrl(url: URL | null): url is URL {
  return url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url));
}

export function readUrl(env: Env, name: string): URL | undefined {
  const text = readText(env, name);
  if (text === undefined) return undefined;
  const url = URL.parse(text);
  if (isSecureUrl(url)) return url;
  throw misconfigured(name, "must be an https URL such as https://example.com. Plain http is for loopback only.");
}

/** Every token carries this URL, and has to fit a cookie. */
const MAX_PUBLIC_URL_LENGTH = 200;

/** The origins of installed apps and browser extensions, and the one that Android gives a passkey. */
const APP_ORIGIN =
  /^((capacitor|ionic|tauri|(chrome|moz|safari-web)-extension):\/\/[\w.-]+\/?|android:apk-key-hash:[\w-]{43})$/;

export interface SiteSettings {
  /** With no trailing slash. It is the issuer of every token and the root of every link. */
  publicUrl: string;
  origin: string;
  /** Empty, or a path such as `/auth`. */
  basePath: string;
  https: boolean;
  /** The value of `Strict-Transport-Security`. */
  hsts: string;
  loopback: boolean;
  /** The websites in `ALLOWED_ORIGINS`. A link or a redirect may lead to one. */
  allowedOrigins: string[];
  /** All of `ALLOWED_ORIGINS`. These may call us and use passkeys, but one that is no website is never a destination. */
  callerOrigins: string[];
  appName: string;
}

export const siteSettings = defineSettings((env): SiteSettings => {
  const url = readUrl(env, "PUBLIC_URL");
  if (!url) throw misconfigured("PUBLIC_URL", "is not set. Set it to this Worker's address, as https://example.com.");
  const basePath = url.pathname.replace(/\/+$/, "");
  if (url.href !== url.origin + url.pathname || !/^(\/[\w.~-]+)*$/.test(basePath)) {
    throw misconfigured("PUBLIC_URL", "must be an origin and an optional plain path, as https://example.com/auth.");
  }
  if (url.href.length > MAX_PUBLIC_URL_LENGTH) {
    throw misconfigured("PUBLIC_URL", `must be at most ${MAX_PUBLIC_URL_LENGTH} characters.`);
  }
  const callerOrigins = readList(env, "ALLOWED_ORIGINS").map(parseAllowedOrigin);
  return {
    publicUrl: url.origin + basePath,
    origin: url.origin,
    basePath,
    https: url.protocol === "https:",
    hsts: `max-age=31536000${readFlag(env, "HSTS_INCLUDE_SUBDOMAINS", true) ? "; includeSubDomains" : ""}`,
    loopback: isLoopback(url),
    allowedOrigins: callerOrigins.filter((origin) => !APP_ORIGIN.test(origin)),
    callerOrigins,
    appName: readText(env, "APP_NAME") ?? "Edgeseal",
  };
});

function parseAllowedOrigin(text: string): string {
  if (APP_ORIGIN.test(text)) return text.replace(/\/$/, "");
  const url = URL.parse(text);
  if (isSecureUrl(url) && url.href === `${url.origin}/` && !text.includes("*")) return url.origin;
  throw misconfigured(
    "ALLOWED_ORIGINS",
    "must list exact origins with no path or wildcard, as https://example.com, capacitor://localhost or android:apk-key-hash:<base64url>. Plain http is for loopback only.",
  );
}

/** Browsers look for this at the root of the host, so it answers there as well as under a base path. */
export const RELATED_ORIGINS_PATH = "/.well-known/webauthn";

/** A request's path as the routes know it. Undefined means that it is not below the base path. */
export function pathBelow(basePath: string, path: string): string | undefined {
  if (`${path}/`.startsWith(`${basePath}/`)) return path.slice(basePath.length) || "/";
  // RFC 8414 puts an issuer's path after the well-known name, and RFC 9728 a resource's.
  const [, name, rest] = /^(\/\.well-known\/(?:openid-configuration|oauth-authorization-server))(.*)$/.exec(path) ?? [];
  if (rest === basePath) return name;
  return path === RELATED_ORIGINS_PATH || path.startsWith("/.well-known/oauth-protected-resource") ? path : undefined;
}
