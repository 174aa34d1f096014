/** Mail that waits out a failure in a Cloudflare Queue. It holds links that open accounts, so it is sealed. */
import { jittered } from "../crypto/primitives.ts";
import { sealFor, unsealFor } from "../crypto/seal.ts";
import { type Env, logFault, type Services } from "../services.ts";
import type { MailMessage, MailTransport } from "./message.ts";
import { withTimeout } from "./providers.ts";
import { MAX_QUEUE_RETRIES, type Refusal, refusalOf } from "./refusal.ts";
import { transportFor } from "./transport.ts";

const PURPOSE = "mail";
const VERSION = 1;
/** Resend remembers an idempotency key for this long. */
const MAX_KEEP_SECONDS = 86_400;
const ENQUEUE_TIMEOUT_MS = 3000;
/** With this cap, the 100 retries that a queue allows last for about a day. */
const MAX_BACKOFF_SECONDS = 600;
/** The longest that a queue holds a message back. */
const MAX_DELAY_SECONDS = 43_200;
/** While a deploy spreads, a message can reach a Worker that lacks its key. */
const MAX_UNREADABLE_ATTEMPTS = 8;

/** What is used of a queue's `MessageBatch`. */
export interface MailBatch {
  messages: readonly {
    body: unknown;
    /** The first is 1. */
    attempts: number;
    ack(): void;
    retry(options: { delaySeconds: number }): void;
  }[];
}

export function hasMailQueue(env: Env): env is Env & { MAIL_QUEUE: Queue } {
  return typeof (env.MAIL_QUEUE as Queue | undefined)?.send === "function";
}

function delayAfter(attempts: number, { retryAfterSeconds = 0 }: Refusal): number {
  const backoff = Math.min(2 ** attempts, MAX_BACKOFF_SECONDS);
  return Math.min(jittered(Math.max(Math.ceil(retryAfterSeconds), backoff), backoff), MAX_DELAY_SECONDS);
}

/** False if there is no queue, or it did not take the mail. */
export async function enqueueMail(
  services: Services,
  message: MailMessage,
  refusal: Refusal,
  ttlSeconds = MAX_KEEP_SECONDS,
): Promise<boolean> {
  const { env } = services;
  if (!hasMailQueue(env)) return false;
  try {
    const sealed = await sealFor(services, PURPOSE, message, { ttl: Math.min(ttlSeconds, MAX_KEEP_SECONDS) });
    const sending = env.MAIL_QUEUE.send({ v: VERSION, sealed }, { delaySeconds: delayAfter(0, refusal) });
    await withTimeout(sending, ENQUEUE_TIMEOUT_MS);
  } catch (error) {
    logFault(services, "mail.queue_failed", error);
    return false;
  }
  services.log("mail.queued", { status: refusal.status });
  return true;
}

/** Undefined means that the mail was sent. */
async function sendQueued(
  services: Services,
  own: MailTransport | undefined,
  { body, attempts }: MailBatch["messages"][number],
): Promise<Refusal | undefined> {
  const { v, sealed }: Record<string, unknown> = Object(body);
  const opened = await unsealFor(services, PURPOSE, v === VERSION && typeof sealed === "string" ? sealed : "");
  if (!opened.valid && opened.reason === "expired") return { status: "expired", permanent: true };
  if (!opened.valid) return { status: "unreadable", permanent: attempts >= MAX_UNREADABLE_ATTEMPTS };
  const transport = transportFor(services.env, own);
  if (!transport) return { status: "no_transport" };
  await transport(opened.data as MailMessage, services.env);
  return undefined;
}

/** One at a time, which keeps a batch near the provider's rate. Each message succeeds or fails alone. False if any was given up. */
export async function sendQueuedMail(services: Services, batch: MailBatch, own?: MailTransport): Promise<boolean> {
  let isWhole = true;
  for (const queued of batch.messages) {
    const refusal = await sendQueued(services, own, queued).catch(refusalOf);
    const isOver = !refusal || refusal.permanent || queued.attempts > MAX_QUEUE_RETRIES;
    if (refusal)
      services.log(isOver ? "mail.failed" : "mail.queued", { status: refusal.status, tries: queued.attempts + 1 });
    if (refusal && isOver) isWhole = false;
    if (isOver) queued.ack();
    else queued.retry({ delaySeconds: delayAfter(queued.attempts, refusal) });
  }
  return isWhole;
}
