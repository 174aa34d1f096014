/** Mail about accounts. It is written and sent after the response, so the response never shows whether there was any. */
import { EdgesealError, invalidField } from "../errors.ts";
import { deliver } from "../mail/deliver.ts";
import { whileWriting } from "../mail/dev-mailbox.ts";
import { type Letter, renderLetter } from "../mail/letter.ts";
import { withWriteRetries } from "../revocation/write.ts";
import { takeTurn } from "../store/counters.ts";
import { noteMailFailure } from "../store/operations/mail-failures.ts";
import { linkPages } from "./link-pages.ts";
import type { AccountServices } from "./services.ts";

const MAILS_PER_WINDOW = 5;
const MAX_WINDOW_SECONDS = 3600;

export function assertMailEnabled({ mail, env }: AccountServices): void {
  // Links are made after the response, which is too late to report a wrong setting.
  linkPages(env);
  if (mail) return;
  throw new EdgesealError("not_enabled", "This needs mail. Set MAIL_FROM, and bind EMAIL or set RESEND_API_KEY.");
}

/** It depends on the spelling alone, so it says nothing of whether the address has an account. */
export function assertDeliverable({ mail }: AccountServices, email: string): void {
  if (mail?.accepts?.(email) !== false) return;
  throw invalidField("email", "This site cannot send mail to this address. Use another one.", "undeliverable_email");
}

/** `write` may decide that there is nothing to send, and is tried again if it fails. With no transport it does not run. */
export function mailLater(services: AccountServices, to: string, write: () => Promise<Letter | undefined>): void {
  const { mail, env, t } = services;
  if (!mail) return;
  const sinceMs = services.clock.now();
  services.waitUntil(
    whileWriting(env, async () => {
      const letter = await withWriteRetries(services, write);
      if (!letter) return;
      const timing = { sinceMs, ttlSeconds: letter.ttlSeconds };
      if (!(await deliver(services, mail, renderLetter(env, t, to, letter), timing))) await noteMailFailure(services);
    }),
  );
}

/**
 * Limits one kind of mail to one address. The window is no longer than the kind's link lives, so when a stranger
 * has used up the turns, the owner holds links that work until the turns come back.
 */
export async function mayMail(
  services: AccountServices,
  kind: string,
  to: string,
  ttlSeconds = MAX_WINDOW_SECONDS,
): Promise<boolean> {
  const allowed = await takeTurn(
    services,
    ["mail", kind, to],
    MAILS_PER_WINDOW,
    Math.min(ttlSeconds, MAX_WINDOW_SECONDS),
  );
  if (!allowed) services.log("mail.throttled", { kind });
  return allowed;
}
