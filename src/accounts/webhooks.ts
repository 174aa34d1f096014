/** Events for the app's backend, as Standard Webhooks. Each is stored first, and stays until the receiver accepts it. */
import { defineSettings, readList, readText, readUrl } from "../config.ts";
import { fromBase64 } from "../crypto/encoding.ts";
import { newId } from "../crypto/random.ts";
import { hasCode, misconfigured } from "../errors.ts";
import type { Env } from "../services.ts";
import type { StoreServices } from "../store/database.ts";
import { DAY_MS } from "../store/operations/statistics.ts";
import {
  claimWebhook,
  type NewWebhook,
  pruneWebhooks,
  readDueWebhooks,
  settleWebhook,
  type WebhookRow,
} from "../store/operations/webhooks.ts";
import { signWebhook } from "../toolbox/webhook.ts";
import { EVENT_KINDS, type EventKind } from "./event-kinds.ts";

/** The waits after the first try and each that follows. They add up to just over a day. */
const DELAYS_MINUTES = [1, 2, 5, 10, 30, 60, 120, 240, 420, 560] as const;
const TIMEOUT_MS = 10_000;
const RETRIES_PER_RUN = 100;
/** A Worker has six connections at a time, and the database may need one. */
const SENT_AT_ONCE = 5;
export const KEEP_WEBHOOKS_DAYS = 30;
/** The least that the standard allows. */
const MIN_SECRET_BYTES = 24;

const CHANGE_TYPES = ["account.created", "account.updated", "account.deleted"] as const;
export type ChangeType = (typeof CHANGE_TYPES)[number];
/** The two that are left out are `account.created` and `account.deleted`. */
const ACTIVITY_KINDS: EventKind[] = EVENT_KINDS.filter((kind) => kind !== "signed_up" && kind !== "deleted");
const ALL_TYPES: string[] = [...CHANGE_TYPES, ...ACTIVITY_KINDS.map((kind) => `account.${kind}`)];

/** Many apps have settings of these names for something else, and no account's data may go to that URL. */
function isOn(env: Env): boolean {
  const hasSecret = readList(env, "WEBHOOK_SECRET").some((one) => one.startsWith("whsec_"));
  return hasSecret && readText(env, "WEBHOOK_URL") !== undefined;
}

/** The types that are sent. This never throws, so that a wrong setting stops no sign-in and loses no event. */
export const webhookTypes = defineSettings((env): readonly string[] => {
  if (!isOn(env)) return [];
  const listed = readList(env, "WEBHOOK_EVENTS");
  return listed.includes("*") ? ALL_TYPES : listed.length > 0 ? listed : CHANGE_TYPES;
});

function readReceiver(env: Env): { url: URL; secret: string[] } | undefined {
  const url = isOn(env) && readUrl(env, "WEBHOOK_URL");
  if (!url) return undefined;
  if (url.username || url.password) throw misconfigured("WEBHOOK_URL", "must have no user name or password in it.");
  const secret = readList(env, "WEBHOOK_SECRET");
  const isSound = (one: string): boolean => (fromBase64(one.replace(/^whsec_/, ""))?.length ?? 0) >= MIN_SECRET_BYTES;
  if (!secret.every(isSound)) {
    const recipe = "Make one with: echo whsec_$(openssl rand -base64 32)";
    throw misconfigured("WEBHOOK_SECRET", `must be whsec_ and at least ${MIN_SECRET_BYTES} bytes in base64. ${recipe}`);
  }
  if (!webhookTypes(env).every((type) => ALL_TYPES.includes(type))) {
    throw misconfigured("WEBHOOK_EVENTS", `must be * or some of: ${ALL_TYPES.join(", ")}.`);
  }
  return { url, secret };
}

export const webhookReceiver = defineSettings(readReceiver);

/** The row to store with a change. Undefined if the app does not want this type. */
export function draftWebhook(services: StoreServices, type: string, data: object): NewWebhook | undefined {
  if (!webhookTypes(services.env).includes(type)) return undefined;
  const nowMs = services.clock.now();
  const payload = JSON.stringify({ type, timestamp: new Date(nowMs), data });
  return { id: newId(services, "msg"), payload, createdAtMs: nowMs, dueAtMs: nowMs + DELAYS_MINUTES[0] * 60_000 };
}

export function draftActivityWebhook(services: StoreServices, kind: EventKind, data: object): NewWebhook | undefined {
  return ACTIVITY_KINDS.includes(kind) ? draftWebhook(services, `account.${kind}`, data) : undefined;
}

type Message = Pick<WebhookRow, "id" | "payload">;

/** Returns why it failed, in our own words: nothing that the receiver says is kept. No redirect is followed. */
async function post(services: StoreServices, { id, payload }: Message): Promise<string | undefined> {
  try {
    const receiver = webhookReceiver(services.env);
    if (!receiver) return "Webhooks are off";
    const signed = await signWebhook(services, { id, payload, secret: receiver.secret });
    const response = await fetch(receiver.url, {
      method: "POST",
      headers: { ...signed, "Content-Type": "application/json", "User-Agent": "Edgeseal" },
      body: payload,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    return response.ok ? undefined : `HTTP ${response.status}`;
  } catch (error) {
    if (hasCode(error, "misconfigured", "validation_failed")) return error.message;
    return error instanceof Error && error.name === "TimeoutError" ? "No answer in time" : "No connection";
  }
}

async function deliver(services: StoreServices, message: Message, tries: number): Promise<string | undefined> {
  const failure = await post(services, message);
  if (failure)
    services.log(tries > DELAYS_MINUTES.length ? "webhook.failed" : "webhook.deferred", {
      id: message.id,
      failure,
      tries,
    });
  await settleWebhook(services, message.id, failure);
  return failure;
}

/** The first try, for a webhook that has just been stored. */
export function sendSoon(services: StoreServices, webhook: NewWebhook | undefined): void {
  if (webhook) services.waitUntil(deliver(services, webhook, 1));
}

/** Makes the next try, unless another request has just begun it. The try after it is planned first, in case this one dies. */
export async function sendAgain(
  services: StoreServices,
  row: WebhookRow,
): Promise<{ isSent: boolean; failure?: string }> {
  const [delayMinutes, tries] = [DELAYS_MINUTES[row.tries], row.tries + 1];
  const dueAtMs = delayMinutes === undefined ? null : services.clock.now() + delayMinutes * 60_000;
  if (!(await claimWebhook(services, row, { tries, dueAtMs }))) return { isSent: false };
  return { isSent: true, failure: await deliver(services, row, tries) };
}

export async function retryWebhooks(services: StoreServices): Promise<void> {
  if (webhookTypes(services.env).length === 0) return;
  const due = await readDueWebhooks(services, RETRIES_PER_RUN);
  while (due.length > 0) await Promise.all(due.splice(0, SENT_AT_ONCE).map((row) => sendAgain(services, row)));
}

export function forgetOldWebhooks(services: StoreServices, limit: number): Promise<void> {
  return pruneWebhooks(services, services.clock.now() - KEEP_WEBHOOKS_DAYS * DAY_MS, limit);
}
