/** Local mail, kept in the isolate's memory. A restart empties it. */
import type { Env, Services } from "../services.ts";
import type { MailMessage } from "./message.ts";

const MAX_MESSAGES = 200;
const POLL_MS = 10;
const MAX_POLLS = 200;

interface Mailbox {
  messages: MailMessage[];
  writing: number;
}

const mailboxes = new WeakMap<object, Mailbox>();

/** It is kept by binding, because Vite's dev server copies `env` for each request. */
function mailboxOf(env: Env): Mailbox {
  const key = env.EPOCHS ?? env;
  const mailbox = mailboxes.get(key) ?? { messages: [], writing: 0 };
  mailboxes.set(key, mailbox);
  return mailbox;
}

export async function keepInMailbox(message: MailMessage, env: Env): Promise<void> {
  const { messages } = mailboxOf(env);
  messages.unshift(message);
  messages.splice(MAX_MESSAGES);
}

/** Counts mail that is on its way, so that a test can read the mailbox straight after the request that fills it. */
export async function whileWriting(env: Env, write: () => Promise<void>): Promise<void> {
  const mailbox = mailboxOf(env);
  mailbox.writing++;
  await write().finally(() => mailbox.writing--);
}

/** Newest first. */
export async function readMailbox({ env, clock }: Services): Promise<Omit<MailMessage, "id">[]> {
  const mailbox = mailboxOf(env);
  for (let polls = 0; mailbox.writing > 0 && polls < MAX_POLLS; polls++) await clock.sleep(POLL_MS);
  return mailbox.messages.map(({ id: _, ...message }) => message);
}
