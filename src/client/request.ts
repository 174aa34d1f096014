/** One HTTP request to the Worker, and the types that tie a route's path to its input and answer. */
import { ApiError } from "./api-error.ts";
import type { CallOptions, ClientOptions } from "./options.ts";
import { platform } from "./platform.ts";
import type { Problem, Routes } from "./routes.ts";

type Shape = { input: unknown; query: unknown; answer: unknown };

/** An input with no required field can be left out. */
type Arguments<Route extends Shape> =
  Record<never, never> extends Route["input"]
    ? [input?: Route["input"], options?: CallOptions<Route["query"]>]
    : [input: Route["input"], options?: CallOptions<Route["query"]>];

type Call<Table> = <Path extends keyof Table>(
  path: Path,
  ...rest: Arguments<Extract<Table[Path], Shape>>
) => Promise<Extract<Table[Path], Shape>["answer"]>;

/** `download` is a GET that resolves to the `Response`, for routes that answer with a file. */
export type RouteCalls = { [Verb in keyof Routes]: Call<Routes[Verb]> };

/** A function that calls one route. */
export type RouteCall<Route> = (...rest: Arguments<Extract<Route, Shape>>) => Promise<Extract<Route, Shape>["answer"]>;

export type Send = (verb: keyof Routes, path: string, input?: unknown, call?: CallOptions) => Promise<unknown>;

type Fields = Record<string, unknown>;

/** The routes that act for a person, as opposed to a backend. */
export function isAuthRoute(path: string): boolean {
  return path.startsWith("/v1/auth/");
}

/** Whether a call says for itself whom it acts for, so that the client's own session plays no part in it. */
export function isForAnother(call: CallOptions = {}): boolean {
  return call.token !== undefined || "cookie" in call;
}

function isRaw(input: unknown): boolean {
  const kinds = [Blob, FormData, ArrayBuffer, platform.ReadableStream];
  return typeof input === "string" || ArrayBuffer.isView(input) || kinds.some((kind) => kind && input instanceof kind);
}

/** Moves each `{name}` of the path out of the fields. */
function fillPath(path: string, fields: Fields): string {
  return path.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = String(fields[name] ?? "");
    // No escape keeps a URL parser from reading these as another route.
    if (/^\.{0,2}$/.test(value)) throw new TypeError(`${path} needs a value for ${name}.`);
    delete fields[name];
    return encodeURIComponent(value);
  });
}

export function queryString(fields: Fields): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return given.length > 0 ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

/** `Headers` would quote the token in its own error. */
function headerSafe(token: string): string {
  if (/[^ -~]/.test(token.trim())) throw new TypeError("The token has a character that no header can carry.");
  return token.trim();
}

/** The app's other cookies are none of the Worker's business. */
function ownCookies(header: string): string {
  const pairs = header.split(";").map((pair) => pair.trim());
  return pairs.filter((pair) => /^(__Host-|__Secure-)?edgeseal_[ -~]*$/.test(pair)).join("; ");
}

function tokenFor(client: ClientOptions, path: string, call: CallOptions): string | undefined {
  if (!isAuthRoute(path)) return call.token ?? client.token ?? client.serviceToken;
  return isForAnother(call) ? call.token : client.token;
}

function headersFor(client: ClientOptions, call: CallOptions, token: string | undefined, isJson: boolean): Headers {
  const headers = new Headers({ ...client.headers });
  if (isJson) headers.set("Content-Type", "application/json");
  if (token !== undefined) headers.set("Authorization", `Bearer ${headerSafe(token)}`);
  if (call.cookie) headers.set("Cookie", ownCookies(call.cookie));
  if (call.clientAddress) {
    if (!client.serviceToken) throw new TypeError("`clientAddress` needs the client's `serviceToken` option.");
    headers.set("Edgeseal-Client-Address", call.clientAddress);
    headers.set("Edgeseal-Service-Token", headerSafe(client.serviceToken));
  }
  for (const [name, value] of Object.entries(call.headers ?? {})) headers.set(name, value);
  return headers;
}

async function readJson(response: Response, type: string): Promise<unknown> {
  const text = await response.text();
  try {
    if (response.headers.get("Content-Type")?.startsWith(type)) return JSON.parse(text);
  } catch {}
  throw new ApiError(response);
}

export function createSend(client: ClientOptions, root: string): Send {
  return async (verb, path, input, call = {}) => {
    const method = verb === "download" ? "GET" : verb.toUpperCase();
    const raw = isRaw(input);
    const fields: Fields = raw ? {} : { ...(input as Fields) };
    const url = root + fillPath(path, fields) + queryString({ ...(method === "GET" && fields), ...call.query });
    const json = raw || method === "GET" ? undefined : JSON.stringify(fields);
    const token = tokenFor(client, path, call);
    const init = {
      method,
      headers: headersFor(client, call, token, json !== undefined),
      body: raw ? input : json,
      signal: call.signal,
      credentials: token === undefined && !client.storage ? "include" : "omit",
      // Following a redirect could post a password to somewhere else.
      redirect: "manual",
      duplex: "half",
    };
    const response = await (client.fetch ?? fetch)(url, init as RequestInit);
    if (call.onSetCookie) for (const line of response.headers.getSetCookie()) call.onSetCookie(line);
    if (!response.ok) throw new ApiError(response, (await readJson(response, "application/problem+json")) as Problem);
    if (verb === "download") return response;
    return response.status === 204 ? undefined : readJson(response, "application/json");
  };
}
