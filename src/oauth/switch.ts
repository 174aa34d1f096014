/** Whether Edgeseal is an OAuth provider. It is all that the rest of the Worker loads of one. */
import { defineSettings, readFlag } from "../config.ts";
import { EdgesealError } from "../errors.ts";
import type { Env } from "../services.ts";

export const isOAuthProvider = defineSettings((env) => readFlag(env, "OAUTH_PROVIDER"));

export function providerIsOff(): EdgesealError {
  return new EdgesealError("not_enabled", "Set OAUTH_PROVIDER=true to let other apps sign people in here.");
}

export function assertOAuthProvider(env: Env): void {
  if (!isOAuthProvider(env)) throw providerIsOff();
}
