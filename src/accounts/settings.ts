import { defineSettings, readFlag, readInteger } from "../config.ts";
import { requiresSecondFactor } from "../tokens/session.ts";

export const accountSettings = defineSettings((env) => ({
  signUp: readFlag(env, "SIGN_UP", true),
  verifyEmail: readFlag(env, "VERIFY_EMAIL", true),
  magicLinks: readFlag(env, "MAGIC_LINKS", true),
  secondFactor: requiresSecondFactor(env),
  freshSeconds: readInteger(env, "FRESH_SIGN_IN_SECONDS", { fallback: 600, min: 1, max: 86_400 }),
}));
