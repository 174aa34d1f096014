import type { MailTransport } from "../../mail/message.ts";
import { type MailBatch, sendQueuedMail } from "../../mail/queue.ts";
import type { Services } from "../../services.ts";
import { hasAccounts } from "../../store/database.ts";
import { openDatabase } from "../../store/open.ts";
import { noteMailFailure } from "../../store/operations/mail-failures.ts";

/** The mail queue's consumer. A failure is noted afterwards, so that the database's trouble has no mail sent twice. */
export async function consumeMail(services: Services, batch: MailBatch, own?: MailTransport): Promise<void> {
  if ((await sendQueuedMail(services, batch, own)) || !hasAccounts(services.env)) return;
  const note = async (): Promise<void> => noteMailFailure({ ...services, db: openDatabase(services) });
  services.waitUntil(note());
}
