/** What happened to an account: logged, kept for its owner to read, mailed if it matters, and passed to the app. */
import { siteSettings } from "../config.ts";
import type { AccountRecord } from "../store/account-store.ts";
import { addEvent, type ListedSession, readEvents } from "../store/events.ts";
import type { TextKey } from "../text/translator.ts";
import { sessionEndSeconds } from "../tokens/session-id.ts";
import { describeAccount } from "./account.ts";
import { type Activity, type EventKind, NOTICES } from "./event-kinds.ts";
import { adminRole } from "./operators.ts";
import { mailLater, mayMail } from "./outbox.ts";
import type { AccountServices } from "./services.ts";
import { draftActivityWebhook, sendSoon } from "./webhooks.ts";

const KEEP_EVENTS_MS = 90 * 86_400_000;

/** Stores an event. A sign-in names its session, is stored once however often it is tried, and is kept for as long as that could last. */
export async function storeEvent(
  services: AccountServices,
  account: AccountRecord,
  kind: EventKind,
  session?: ListedSession & { method?: string },
): Promise<void> {
  const { browser = null, place = null } = services.visitor;
  const timeMs = services.clock.now();
  const expiresAtMs = Math.max(timeMs + KEEP_EVENTS_MS, (sessionEndSeconds(session?.id ?? "") ?? 0) * 1000);
  const name = kind === "signed_up" ? kind : session?.method;
  const counted = adminRole(services.env) === undefined ? undefined : name;
  const webhook = draftActivityWebhook(services, kind, { ...describeAccount(account), browser, place });
  await addEvent(services, account.id, { kind, timeMs, browser, place, expiresAtMs, session }, { counted, webhook });
  sendSoon(services, webhook);
}

/** Logs an event and passes it to the app's hook. */
export function announce(services: AccountServices, account: AccountRecord, kind: EventKind): void {
  const { browser = null, place = null } = services.visitor;
  services.log(`account.${kind}`, { subject: account.id });
  const event = { kind, time: new Date(services.clock.now()), browser, place, account: describeAccount(account) };
  services.waitUntil(Promise.resolve().then(() => services.hooks.afterEvent?.(event, services)));
}

interface Notice {
  /** The address to tell, if not the account's. */
  to?: string;
  /** What it concerns, such as a provider's name. Never text that a stranger chose. */
  about?: string;
  /** A link that undoes the change, in place of the one to the account page. */
  undo?: { label: TextKey; explanation: TextKey; url: string };
}

/**
 * A notice that cannot be counted is sent all the same. So is one with a way to undo the change, to a proved address:
 * whoever made the change could otherwise use up the limit first.
 */
export function notifyOwner(
  services: AccountServices,
  account: AccountRecord,
  kind: (typeof NOTICES)[number] | "new_device" | "email_change_requested" | "deleted",
  { to = account.email, about, undo }: Notice = {},
): void {
  const { t, visitor, clock, env } = services;
  mailLater(services, to, async () => {
    if (!(undo && account.emailVerified) && !(await mayMail(services, kind, to).catch(() => true))) return undefined;
    const facts = [about, t.time(new Date(clock.now())), visitor.browser, visitor.place].filter(Boolean).join(" · ");
    const [subject, paragraphs] = [t(`notice.${kind}`), [t("mail.notice.body", { email: to }), facts]];
    if (kind === "deleted") return { subject, paragraphs, footnote: t("mail.deleted.footnote") };
    return {
      subject,
      paragraphs: undo ? [...paragraphs, t(undo.explanation)] : paragraphs,
      action: {
        label: t(undo?.label ?? "mail.notice.action"),
        url: undo?.url ?? `${siteSettings(env).publicUrl}/account`,
      },
      footnote: t("mail.notice.footnote"),
    };
  });
}

/** For a change that has been made. Nothing here can fail the request. */
export function recordEvent(services: AccountServices, account: AccountRecord, kind: EventKind, notice?: Notice): void {
  services.waitUntil(storeEvent(services, account, kind));
  announce(services, account, kind);
  const told = NOTICES.find((candidate) => candidate === kind);
  if (told) notifyOwner(services, account, told, notice);
}

/** `account` is the row as it was. No event is stored, since the account's have just been erased. */
export function announceDeletion(services: AccountServices, account: AccountRecord): void {
  announce(services, account, "deleted");
  if (account.status !== "pending") notifyOwner(services, account, "deleted");
}

/** Newest first. */
export async function listActivity(
  services: AccountServices,
  { id }: AccountRecord,
  { all = false } = {},
): Promise<Activity[]> {
  const rows = await readEvents<EventKind>(services, id, all);
  return rows.map(({ kind, timeMs, browser, place }) => ({ kind, time: new Date(timeMs), browser, place }));
}
