/** The limits on a code that is mailed beside a link. Wrong guesses count for the code, and also for its address. */
import { randomString } from "../../crypto/random.ts";
import { type Counter, clearCounter, readCounter, takeTurn } from "../../store/counters.ts";
import { invalidToken } from "../links.ts";
import type { AccountServices } from "../services.ts";
import { reserveAttempt } from "./attempts.ts";
import { MAX_PASSWORD_DELAY_SECONDS } from "./password-check.ts";

const CODE_DIGITS = 8;
const ATTEMPTS_PER_CODE = 3;

const failuresAt = (email: string): Counter => ["magic-codes", email];

export function newMailedCode(): string {
  return randomString("0123456789", CODE_DIGITS);
}

/** `attempts` is the counter of one code. */
export async function hasAttemptsLeft(services: AccountServices, attempts: Counter): Promise<boolean> {
  return ((await readCounter(services, attempts))?.count ?? 0) < ATTEMPTS_PER_CODE;
}

/** Counts a guess before it is checked. The address has a count too, so asking for new codes gains a guesser nothing. */
export async function reserveCodeAttempt(
  services: AccountServices,
  attempts: Counter,
  { email, ttlSeconds }: { email: string; ttlSeconds: number },
): Promise<void> {
  if (!(await takeTurn(services, attempts, ATTEMPTS_PER_CODE, 2 * ttlSeconds))) throw invalidToken();
  await reserveAttempt(services, failuresAt(email), MAX_PASSWORD_DELAY_SECONDS);
}

export async function clearCodeFailures(services: AccountServices, email: string): Promise<void> {
  await clearCounter(services, failuresAt(email));
}
