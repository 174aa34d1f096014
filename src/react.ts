"use client";
/** `edgeseal/react`: the client's session store as a hook. */
import { useSyncExternalStore } from "react";
import { LOADING, type SessionState, type SessionStore } from "./client/session-store.ts";

/**
 * Who is signed in. On a server and during hydration it is always loading, and sends no request.
 * Make the client once, outside any component.
 * @example
 * const { account, isLoading, error } = useSession(edgeseal);
 */
export function useSession({ session }: { session: SessionStore }): SessionState {
  return useSyncExternalStore(session.subscribe, session.getSnapshot, () => LOADING);
}
