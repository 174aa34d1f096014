/** When a mail last could not be sent, for the console and `doctor`. Only the time is kept. */
import type { Counter } from "../counters.ts";
import type { StoreServices } from "../database.ts";
import { raiseMark, readMarks } from "../marks.ts";

const MAIL_FAILED: Counter = ["mail-failed"];
const KEEP_SECONDS = 86_400;

export function noteMailFailure(services: StoreServices): Promise<void> {
  return raiseMark(services, MAIL_FAILED, services.clock.now(), KEEP_SECONDS);
}

/** Null if none has failed within a day. */
export async function lastMailFailure(services: StoreServices): Promise<Date | null> {
  const [failedAtMs] = await readMarks(services, [MAIL_FAILED]);
  return failedAtMs ? new Date(failedAtMs) : null;
}
