/** `edgeseal/client`: every flow by name and every JSON route, typed, for browsers, apps and servers. */
import { ApiError, isSignedOut } from "./api-error.ts";
import { bearerSession } from "./bearer-session.ts";
import { assertCookieKept } from "./cookie-check.ts";
import { effectOf } from "./effects.ts";
import { FlowError } from "./flow-error.ts";
import { type RouteMethods, routeMethods } from "./methods.ts";
import type { Authenticator, CallOptions, ClientOptions, ClientStorage } from "./options.ts";
import { type PasskeyMethods, passkeyMethods } from "./passkeys.ts";
import { type ProviderMethods, providerMethods } from "./providers.ts";
import { createSend, isAuthRoute, isForAnother, type RouteCalls, type Send } from "./request.ts";
import type { Routes } from "./routes.ts";
import { savedIn } from "./saved.ts";
import {
  type Account,
  keepSession,
  type SessionKeeper,
  type SessionState,
  type SessionStore,
} from "./session-store.ts";

export type { Account, Authenticator, CallOptions, ClientOptions, ClientStorage, Routes, SessionState, SessionStore };
export { ApiError, FlowError };

export type Session = Routes["get"]["/v1/auth/session"]["answer"];

export interface Client extends RouteCalls, RouteMethods, PasskeyMethods, ProviderMethods {
  /** The account that is signed in, or null. An outage throws. */
  getAccount(options?: CallOptions<never>): Promise<Account | null>;
  /**
   * The session, or null. It reads no database, and an outage throws.
   * @example
   * const session = await edgeseal.getSession({
   *   cookie: request.headers.cookie,
   *   onSetCookie: (line) => response.appendHeader("Set-Cookie", line),
   * });
   */
  getSession(options?: CallOptions<never>): Promise<Session | null>;
  /** The bearer session in `storage`, renewed if that was due, to send to an API of your own. */
  getToken(): Promise<string | null>;
  /** Who is signed in, for `useSession` or any other framework. */
  session: SessionStore;
}

const VERBS = ["get", "post", "patch", "delete", "download"] as const;

function routeCalls(send: Send): RouteCalls {
  return Object.fromEntries(VERBS.map((verb) => [verb, send.bind(null, verb)])) as RouteCalls;
}

function nullIfSignedOut(error: unknown): null {
  if (isSignedOut(error)) return null;
  throw error;
}

/** Tells the store what each call shows of the client's own session. `confirm` runs after a sign-in by cookie. */
function watched(send: Send, keeper: SessionKeeper, confirm?: () => Promise<void>): Send {
  return async (verb, path, input, call) => {
    if (!isAuthRoute(path) || isForAnother(call)) return send(verb, path, input, call);
    const answer = (await send(verb, path, input, call).catch(async (error: unknown) => {
      if (isSignedOut(error)) await keeper.doubted();
      throw error;
    })) as { account?: Account; token?: string } | undefined;
    const effect = effectOf(verb, path);
    if (effect === "starts" && !answer?.token) await confirm?.();
    if (effect || (answer?.account && verb !== "get")) await keeper.changed(effect === "ends" ? null : answer?.account);
    return answer;
  };
}

/**
 * @example
 * const edgeseal = createClient({ url: "/auth" });
 * const { account } = await edgeseal.signIn({ email, password });
 * @example
 * const edgeseal = createClient({ url: "https://auth.example.com", token });
 * const { hash } = await edgeseal.post("/v1/passwords/hash", { password });
 */
export function createClient(options: ClientOptions): Client {
  if (typeof options.url !== "string") throw new TypeError("createClient needs `url`: the Worker's PUBLIC_URL.");
  if (options.storage && options.token !== undefined) {
    throw new TypeError("createClient takes `token` or `storage`, not both.");
  }
  const root = options.url.replace(/\/+$/, "");
  const saved = options.storage && savedIn(options.storage, root);
  const plain = createSend(options, root);
  const bearer = saved && bearerSession(plain, saved);
  const send = bearer?.send ?? plain;

  const accountVia = ({ get }: RouteCalls, call?: CallOptions<never>): Promise<Account | null> =>
    get("/v1/auth/account", {}, call).then(({ account }) => account, nullIfSignedOut);
  const keeper = keepSession(() => accountVia(routeCalls(send)));
  // `post` and its kind send one request each, so only the named methods ask whether the cookie was kept.
  const calls = routeCalls(watched(send, keeper));
  const named = watched(send, keeper, () => assertCookieKept(plain, root));

  return {
    ...calls,
    ...routeMethods(named),
    ...passkeyMethods(named, options.authenticator),
    ...providerMethods(calls, root, saved),
    getAccount: (call) => accountVia(calls, call),
    getSession: (call) => calls.get("/v1/auth/session", {}, call).catch(nullIfSignedOut),
    async getToken() {
      const token = await bearer?.getToken();
      if (bearer && !token) await keeper.doubted();
      return token ?? null;
    },
    session: keeper.store,
  };
}
