import * as z from "zod";
import { type Backlog, MAX_COUNTED, readBacklog } from "../../accounts/flows/oversight.ts";
import type { AccountServices } from "../../accounts/services.ts";
import { webhookTypes } from "../../accounts/webhooks.ts";
import { readText } from "../../config.ts";
import { loadKeyring } from "../../crypto/keyring.ts";
import { redirectUriOf } from "../../http/accounts/provider-flows.ts";
import { accountOptions, backendAccounts } from "../../http/accounts/services.ts";
import { workingProviders } from "../../identity/registry.ts";
import type { MailTransport } from "../../mail/message.ts";
import { hasMailQueue } from "../../mail/queue.ts";
import { mailSettings } from "../../mail/transport.ts";
import type { Env } from "../../services.ts";
import { boundDatabase, SERVER_BINDINGS } from "../../store/binding.ts";
import { hasAccounts } from "../../store/database.ts";
import { isUnmigrated } from "../../store/faults.ts";
import { countTotpSecrets } from "../../store/totp.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";

const mail = z.enum(["dev", "custom", "resend", "binding", "none"]);

function mailKind(env: Env, own: MailTransport | undefined): z.output<typeof mail> {
  const { devMailbox, transport } = mailSettings(env);
  if (devMailbox) return "dev";
  if (own) return "custom";
  if (!transport) return "none";
  return readText(env, "RESEND_API_KEY") ? "resend" : "binding";
}

/** Undefined for a database that lacks the tables. The backlog reads one of the newest. */
async function readCounts(
  services: AccountServices,
): Promise<(Backlog & { secrets: Map<string, number> }) | undefined> {
  try {
    return { ...(await readBacklog(services)), secrets: await countTotpSecrets(services) };
  } catch (error) {
    if (isUnmigrated(error)) return undefined;
    throw error;
  }
}

export const statusRoute = route({
  method: "GET",
  path: "/v1/admin/status",
  access: "service",
  summary: "Say which features are on, and which root keys are still needed",
  answer: z.object({
    accounts: z.boolean().describe("DB, POSTGRES or MYSQL is bound"),
    database: z
      .enum(["DB", ...SERVER_BINDINGS])
      .optional()
      .describe("Which of them"),
    migrated: z.boolean().describe("It has Edgeseal's tables"),
    mail,
    mailQueue: z.boolean().describe("MAIL_QUEUE is bound"),
    providers: z.array(z.object({ id: z.string(), label: z.string(), redirectUri: z.string() })),
    files: z.boolean(),
    rateLimiter: z.boolean(),
    unpublishedRevocations: z.int().describe(`Held in the database and not yet in KV. Counted up to ${MAX_COUNTED}`),
    webhooks: z.boolean().describe("WEBHOOK_URL is set, and WEBHOOK_SECRET starts with whsec_"),
    undeliveredWebhooks: z.int().describe(`Those that the receiver has not accepted. Counted up to ${MAX_COUNTED}`),
    mailFailedAt: time.nullable().describe("The last time, within a day, that a mail could not be sent"),
    keys: z.array(
      z.object({
        id: z.string(),
        newest: z.boolean(),
        known: z.boolean().describe("It is still in EDGESEAL_KEYS"),
        totpSecrets: z.int().describe("How many are sealed under it. They are not counted unless migrated is true"),
      }),
    ),
  }),
  async handle({ c, services: { env } }) {
    const keyring = await loadKeyring(env);
    const counts = hasAccounts(env) ? await readCounts(backendAccounts(c)) : undefined;
    const ids = new Set([...keyring.keys.map(({ id }) => id), ...(counts?.secrets.keys() ?? [])]);
    return {
      accounts: hasAccounts(env),
      database: boundDatabase(env),
      migrated: counts !== undefined,
      mail: mailKind(env, accountOptions(c).mail),
      mailQueue: hasMailQueue(env),
      providers: workingProviders(env, accountOptions(c).providers).map((provider) => ({
        id: provider.id,
        label: provider.label,
        redirectUri: redirectUriOf(env, provider),
      })),
      files: Boolean(env.FILES),
      rateLimiter: Boolean(env.RATE_LIMITER),
      unpublishedRevocations: counts?.unpublishedRevocations ?? 0,
      webhooks: webhookTypes(env).length > 0,
      undeliveredWebhooks: counts?.undeliveredWebhooks ?? 0,
      mailFailedAt: counts?.mailFailedAt ?? null,
      keys: [...ids].map((id) => ({
        id,
        newest: id === keyring.newest.id,
        known: keyring.find(id) !== undefined,
        totpSecrets: counts?.secrets.get(id) ?? 0,
      })),
    };
  },
});
