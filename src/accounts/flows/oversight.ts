/** How the deployment is doing: its daily counts, and the work that is stuck. Nothing here reads a whole table. */
import { EdgesealError } from "../../errors.ts";
import { lastMailFailure } from "../../store/operations/mail-failures.ts";
import { DAY_MS, readDailyCounts } from "../../store/operations/statistics.ts";
import { countStuckWebhooks, findWebhook, readWebhooks, type WebhookRow } from "../../store/operations/webhooks.ts";
import { newestFirst, type Paged, type PageRequest } from "../../store/paging.ts";
import { audit } from "../audit.ts";
import type { AccountServices } from "../services.ts";
import { sendAgain } from "../webhooks.ts";

export const MAX_COUNTED = 1000;
/** By then a webhook has had its first try, and that has failed. */
const WEBHOOK_LATE_MS = 30_000;

export interface Day {
  date: Date;
  signUps: number;
  signIns: number;
}

/** The last days in UTC, oldest first, and their sign-ins by first factor. */
export async function readStatistics(
  services: AccountServices,
  length: number,
): Promise<{ days: Day[]; methods: Map<string, number> }> {
  const firstDay = Math.floor(services.clock.now() / DAY_MS) - length + 1;
  const days = Array.from({ length }, (_, at) => ({
    date: new Date((firstDay + at) * DAY_MS),
    signUps: 0,
    signIns: 0,
  }));
  const methods = new Map<string, number>();
  for (const { day, name, count } of await readDailyCounts(services, firstDay)) {
    const totals = days[day - firstDay];
    if (!totals) continue;
    totals[name === "signed_up" ? "signUps" : "signIns"] += count;
    if (name !== "signed_up") methods.set(name, (methods.get(name) ?? 0) + count);
  }
  return { days, methods };
}

export interface Backlog {
  /** Both are counted up to `MAX_COUNTED`. */
  unpublishedRevocations: number;
  undeliveredWebhooks: number;
  /** The last time, within a day, that a mail could not be sent. */
  mailFailedAt: Date | null;
}

export async function readBacklog(services: AccountServices): Promise<Backlog> {
  const [unpublished, undeliveredWebhooks, mailFailedAt] = await Promise.all([
    services.store.listUnpublished(MAX_COUNTED),
    countStuckWebhooks(services, services.clock.now() - WEBHOOK_LATE_MS, MAX_COUNTED),
    lastMailFailure(services),
  ]);
  return { unpublishedRevocations: unpublished.length, undeliveredWebhooks, mailFailedAt };
}

/** An event that the receiver has not accepted yet. */
export interface Undelivered {
  id: string;
  type: string;
  account: { id: string; email: string };
  createdAt: Date;
  tries: number;
  /** Null once the retries have ended. */
  nextTryAt: Date | null;
  failure: string | null;
}

function described({ id, payload, createdAtMs, tries, dueAtMs, failure }: WebhookRow): Undelivered {
  const { type, data }: { type: string; data: Undelivered["account"] } = JSON.parse(payload);
  const [createdAt, nextTryAt] = [new Date(createdAtMs), dueAtMs === null ? null : new Date(dueAtMs)];
  return { id, type, account: { id: data.id, email: data.email }, createdAt, tries, nextTryAt, failure };
}

/** Newest first. */
export function listUndelivered(services: AccountServices, page: PageRequest): Promise<Paged<Undelivered>> {
  return newestFirst(page, (from, limit) => readWebhooks(services, from, limit), described);
}

/** Sends it now, with its id and body unchanged. Returns why that failed, or null. */
export async function resendWebhook(services: AccountServices, id: string): Promise<string | null> {
  const row = await findWebhook(services, id);
  if (!row) throw new EdgesealError("not_found", "No webhook with this id is waiting. It may have been delivered.");
  const { isSent, failure } = await sendAgain(services, row);
  if (!isSent) throw new EdgesealError("conflict", "Another request is sending this webhook just now.");
  await audit(services, "webhook.resent", { kind: "webhook", id, label: described(row).type }, failure ?? "delivered");
  return failure ?? null;
}
