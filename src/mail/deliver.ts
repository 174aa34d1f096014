import { jittered } from "../crypto/primitives.ts";
import type { Services } from "../services.ts";
import type { MailMessage, MailTransport } from "./message.ts";
import { SEND_TIMEOUT_MS } from "./providers.ts";
import { enqueueMail } from "./queue.ts";
import { refusalOf } from "./refusal.ts";

/** A Worker has 30 seconds after its response. The last try starts early enough for its failure to be logged. */
const LAST_TRY_MS = 29_000 - SEND_TIMEOUT_MS;
const FIRST_DELAY_MS = 500;
const MAX_DELAY_MS = 2000;

export interface Timing {
  /** When the work after the response began. */
  sinceMs: number;
  /** How long the mail's link works. */
  ttlSeconds?: number;
}

/**
 * Tries at once. After a failure that may pass it hands the mail to the queue, or else retries while there is time.
 * False means that it has given up.
 */
export async function deliver(
  services: Services,
  transport: MailTransport,
  message: MailMessage,
  { sinceMs, ttlSeconds }: Timing,
): Promise<boolean> {
  const { clock, env } = services;
  for (let tries = 1; ; tries++) {
    try {
      await transport(message, env);
      return true;
    } catch (error) {
      const refusal = refusalOf(error);
      const { status, permanent, retryAfterSeconds = 0 } = refusal;
      if (!permanent && (await enqueueMail(services, message, refusal, ttlSeconds))) return true;

      const [askedMs, leftMs] = [retryAfterSeconds * 1000, sinceMs + LAST_TRY_MS - clock.now()];
      if (permanent || leftMs <= 0 || askedMs > leftMs) {
        services.log("mail.failed", { status, tries });
        return false;
      }
      const backoffMs = Math.min(FIRST_DELAY_MS * 2 ** (tries - 1), MAX_DELAY_MS);
      await clock.sleep(Math.min(jittered(Math.max(askedMs, backoffMs), backoffMs), leftMs));
    }
  }
}
