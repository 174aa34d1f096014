/** The cron trigger's work. Each run is bounded, and the next takes up what it left. */
import { logFault, type Services } from "../../services.ts";
import { pruneCounters } from "../../store/counters.ts";
import { hasAccounts } from "../../store/database.ts";
import { pruneEvents } from "../../store/events.ts";
import { ifMigrated } from "../../store/faults.ts";
import { pruneConsents } from "../../store/oauth/consents.ts";
import { pruneGrants } from "../../store/oauth/grants.ts";
import { pruneAudit } from "../audit.ts";
import { publishEpoch } from "../epoch.ts";
import { resealTotpSecrets } from "../factors/totp-secret.ts";
import { type AccountOptions, type AccountServices, accountServices } from "../services.ts";
import { forgetOldWebhooks, retryWebhooks } from "../webhooks.ts";
import { forgetOldInvitations } from "./invitations.ts";

const EPOCHS_PER_RUN = 200;
const ROWS_PRUNED_PER_RUN = 10_000;
const CONSENTS_PRUNED_PER_RUN = 1000;
/** Longer than any link to a pending account lives. */
const KEEP_PENDING_MS = 7 * 86_400_000;

async function publishEpochs(services: AccountServices): Promise<void> {
  for (const { id } of await services.store.listUnpublished(EPOCHS_PER_RUN)) {
    // Read again, because the list grows old while this loop runs.
    const [account] = await services.store.find("id", [id]);
    if (account)
      await publishEpoch(services, account).catch((error) => logFault(services, "revocation.deferred", error));
  }
}

async function prune(services: AccountServices): Promise<void> {
  await services.store.removePending(services.clock.now() - KEEP_PENDING_MS);
  await pruneCounters(services, ROWS_PRUNED_PER_RUN);
  await pruneEvents(services, ROWS_PRUNED_PER_RUN);
}

/** Webhooks go last, because a backlog can use up the queries that a run is allowed. */
async function tendOperations(services: AccountServices): Promise<void> {
  for (const forget of [forgetOldWebhooks, forgetOldInvitations, pruneAudit, pruneGrants])
    await forget(services, ROWS_PRUNED_PER_RUN);
  await pruneConsents(services, CONSENTS_PRUNED_PER_RUN);
  await retryWebhooks(services);
}

/** Revocations go first, so that nothing else can hold them up. */
export async function runUpkeep(base: Services, options: AccountOptions): Promise<void> {
  if (!hasAccounts(base.env)) return;
  const services = accountServices(base, options);
  await publishEpochs(services);
  await prune(services);
  await resealTotpSecrets(services);
  await ifMigrated(() => tendOperations(services));
}
