/** Who is signed in, as a value that a framework can subscribe to. */
import { type Channel, platform } from "./platform.ts";
import type { Routes } from "./routes.ts";

export type Account = Routes["get"]["/v1/auth/account"]["answer"]["account"];

export interface SessionState {
  /** It is null while loading, and when nobody is signed in. */
  account: Account | null;
  /** True until the first check has ended. Later checks are silent. */
  isLoading: boolean;
  /** Why the last check failed. An outage signs nobody out, so `account` is then the last one known. */
  error: Error | null;
}

export interface SessionStore {
  /** The same object until something changes. */
  getSnapshot(): SessionState;
  /** Calls the listener now and after each change, as a Svelte store does. Returns the function that unsubscribes. */
  subscribe(listener: (state: SessionState) => void): () => void;
  /** Asks the Worker again. It never rejects: a failure is the state's `error`. */
  refresh(): Promise<void>;
}

export interface SessionKeeper {
  store: SessionStore;
  /** Takes what a call has just shown, and tells the other tabs. Undefined means that the Worker has to be asked. */
  changed(account: Account | null | undefined): Promise<void>;
  /** A call found no session. It may have left before the last sign-in, so the Worker is asked again. */
  doubted(): Promise<void>;
}

export const LOADING: SessionState = { account: null, isLoading: true, error: null };

/** A message only says "ask again", so nothing that another page posts here is believed. */
const CHANNEL_NAME = "edgeseal";
/**
 * Other origins and devices cannot reach the channel, so the Worker is asked whenever the person comes back.
 * There is no timer: each check renews the session, and an open tab would never reach its idle limit.
 */
const RETURN_EVENTS = ["focus", "visibilitychange", "pageshow", "online"];
/** One return fires several of those. */
const SAME_RETURN_MS = 1000;

function openChannel(): Channel | undefined {
  // In Node an open channel would keep the process alive.
  return platform.document && platform.BroadcastChannel ? new platform.BroadcastChannel(CHANNEL_NAME) : undefined;
}

export function keepSession(getAccount: () => Promise<Account | null>): SessionKeeper {
  const listeners = new Set<() => void>();
  let state = LOADING;
  /** Until something watches, the state stays as it is. So a client that a server shares holds nobody's account. */
  let isWatched = false;
  /** The check that is under way. Whatever is learned later replaces it, and its answer is then dropped. */
  let check: { startedAtMs: number } | undefined;
  let channel: Channel | undefined;

  function set(account: Account | null, error: Error | null = null): void {
    if (!isWatched) return;
    check = undefined;
    const isSame = JSON.stringify(account) === JSON.stringify(state.account);
    if (isSame && error === state.error && !state.isLoading) return;
    state = { account: isSame ? state.account : account, isLoading: false, error };
    for (const listener of [...listeners]) listener();
  }

  async function refresh(): Promise<void> {
    const mine = { startedAtMs: Date.now() };
    [isWatched, check] = [true, mine];
    const [account, error] = await getAccount().then(
      (found) => [found, null] as const,
      (failure: Error) => [state.account, failure] as const,
    );
    if (check === mine) set(account, error);
  }

  function onReturn(): void {
    const isRepeat = check && Date.now() - check.startedAtMs < SAME_RETURN_MS;
    if (!isRepeat && (state.isLoading || !platform.document?.hidden)) refresh();
  }

  function start(): void {
    channel = openChannel();
    channel?.addEventListener("message", refresh);
    for (const type of RETURN_EVENTS) platform.addEventListener?.(type, onReturn);
    // Svelte subscribes and unsubscribes at once to render on a server. That must send no request.
    Promise.resolve().then(() => {
      if (listeners.size > 0) onReturn();
    });
  }

  function stop(): void {
    channel?.close();
    channel = undefined;
    for (const type of RETURN_EVENTS) platform.removeEventListener?.(type, onReturn);
  }

  function subscribe(listener: (state: SessionState) => void): () => void {
    const tell = (): void => listener(state);
    if (listeners.add(tell).size === 1) start();
    tell();
    return () => {
      if (listeners.delete(tell) && listeners.size === 0) stop();
    };
  }

  async function changed(account: Account | null | undefined): Promise<void> {
    const outgoing = channel ?? openChannel();
    outgoing?.postMessage(null);
    if (outgoing !== channel) outgoing?.close();
    if (account !== undefined) set(account);
    else if (isWatched) await refresh();
  }

  async function doubted(): Promise<void> {
    if (state.account) await refresh();
  }

  return { store: { getSnapshot: () => state, subscribe, refresh }, changed, doubted };
}
