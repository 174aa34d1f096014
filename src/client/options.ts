import type { PasskeyCreationOptions, PasskeyRequestOptions } from "./routes.ts";

/** `localStorage`, `sessionStorage` and React Native's `AsyncStorage` all fit. Each method may return a promise. */
export interface ClientStorage {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

/** A native app's own passkey API. Each method takes WebAuthn's options as JSON, and gives the credential as JSON. */
export interface Authenticator {
  create(options: PasskeyCreationOptions): Promise<object>;
  get(options: PasskeyRequestOptions): Promise<object>;
}

export interface ClientOptions {
  /** The Worker's `PUBLIC_URL`. In a browser, a path such as `/auth` will do. */
  url: string;
  /** A service token or a bearer session. Without this or `storage`, a browser sends its cookies. */
  token?: string;
  /** Signs in with a bearer session in place of a cookie, keeps it here, and renews it. */
  storage?: ClientStorage;
  /** On a server only. It opens the service API, and vouches for a call's `clientAddress`. */
  serviceToken?: string;
  /** Replaces the browser's WebAuthn. */
  authenticator?: Authenticator;
  headers?: Record<string, string>;
  /** Replaces the global `fetch`, as for a service binding. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions<Query = Record<string, unknown>> {
  /** For a route that takes a query beside its body. */
  query?: Query;
  /** Replaces the client's token for this call. */
  token?: string;
  /** On a server: the visitor's whole `Cookie` header. The call then acts for them, and not with the client's token. */
  cookie?: string | null | undefined;
  /** On a server: gets each `Set-Cookie` line of the answer, to add to your own response. */
  onSetCookie?: (line: string) => unknown;
  /** On a server: the visitor's IP address, so that rate limits count them apart. It needs `serviceToken`. */
  clientAddress?: string | undefined;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}
