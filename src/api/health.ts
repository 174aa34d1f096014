import * as z from "zod";
import { auditRetentionDays } from "../accounts/audit.ts";
import { relyingParty } from "../accounts/factors/relying-party.ts";
import { appRedirectUris } from "../accounts/flows/app-codes.ts";
import { turnstileSettings } from "../accounts/guards/turnstile.ts";
import { linkPages } from "../accounts/link-pages.ts";
import { accountSettings } from "../accounts/settings.ts";
import { webhookReceiver } from "../accounts/webhooks.ts";
import { loadKeyring } from "../crypto/keyring.ts";
import { accountOptions } from "../http/accounts/services.ts";
import { cookieSettings } from "../http/cookies.ts";
import { allowedIpSettings, serviceTokenSettings } from "../http/service-access.ts";
import { assertProviders } from "../identity/registry.ts";
import { mailSettings } from "../mail/transport.ts";
import { isOAuthProvider } from "../oauth/switch.ts";
import { passwordSettings } from "../passwords/settings.ts";
import { isRevoked } from "../revocation/read.ts";
import { EVERYTHING } from "../revocation/scopes.ts";
import { journalFor } from "../revocation/sessions.ts";
import { boundDatabase } from "../store/binding.ts";
import { brandSettings } from "../text/brand.ts";
import { sessionSettings } from "../tokens/session.ts";
import { timestampSettings } from "../toolbox/timestamps/authority.ts";
import { route } from "./route.ts";

const SETTINGS = [
  accountSettings,
  appRedirectUris,
  auditRetentionDays,
  boundDatabase,
  brandSettings,
  journalFor,
  linkPages,
  mailSettings,
  relyingParty,
  turnstileSettings,
  serviceTokenSettings,
  allowedIpSettings,
  cookieSettings,
  passwordSettings,
  sessionSettings,
  timestampSettings,
  webhookReceiver,
];

export const healthRoutes = [
  route({
    method: "GET",
    path: "/health",
    access: "open",
    summary: "Check the settings and KV",
    description: "A wrong setting is a 500 that names it, and unreadable KV is a 503.",
    answer: z.object({ status: z.literal("ok") }),
    async handle({ c, services }) {
      await loadKeyring(services.env);
      for (const read of SETTINGS) read(services.env);
      await assertProviders(services, accountOptions(c).providers);
      if (isOAuthProvider(services.env)) await (await import("../oauth/settings.ts")).assertOAuthSettings(services.env);
      await isRevoked(services, [EVERYTHING], []);
      return { status: "ok" as const };
    },
  }),
] as const;
