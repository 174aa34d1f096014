/** The name that passkeys are made for, and the origins that may use them. */
import { defineSettings, readText, siteSettings } from "../../config.ts";
import { misconfigured } from "../../errors.ts";

interface RelyingParty {
  id: string;
  ids: string[];
  /** The websites, which browsers are told of. */
  websites: string[];
  /** Those, and installed apps and extensions. */
  origins: string[];
}

export const relyingParty = defineSettings((env): RelyingParty => {
  const { origin, allowedOrigins, callerOrigins } = siteSettings(env);
  const websites = [...new Set([origin, ...allowedOrigins])];
  const ownHost = new URL(origin).hostname;
  const id = readText(env, "PASSKEY_RP_ID")?.toLowerCase() ?? ownHost;
  const fits = (host: string): boolean => host === id || (id.includes(".") && host.endsWith(`.${id}`));
  if (!websites.some((one) => fits(new URL(one).hostname))) {
    const advice = "must be the host of PUBLIC_URL or of an allowed origin, or a parent of one, as example.com.";
    throw misconfigured("PASSKEY_RP_ID", advice);
  }
  // Passkeys from before the setting was made belong to our own host, and keep working.
  return { id, ids: [...new Set([id, ownHost])], websites, origins: [...new Set([origin, ...callerOrigins])] };
});
