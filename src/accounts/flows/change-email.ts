/** Moving an account takes a session of that account and the new mailbox, both at the moment of the move. */
import { EdgesealError } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import type { Counter } from "../../store/counters.ts";
import { readMarks, renewMark } from "../../store/marks.ts";
import { issueLink } from "../../tokens/link.ts";
import { normalizeEmail } from "../email-address.ts";
import { notifyOwner, recordEvent } from "../events.ts";
import { limitRate } from "../guards/rate-limit.ts";
import { assertEveryFactor, assertPassword, assertSecondFactor } from "../guards/step-up.ts";
import { linkUrl } from "../link-pages.ts";
import { accountLink, invalidToken, openAccountToken, stateOf } from "../links.ts";
import { assertDeliverable, assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { findAccount, overPending } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { changeAndCarry, type SignedIn } from "../sessions/sessions.ts";
import { assertStillOwner, changedMeanwhile, holdsSession, type Owner, sessionEnded, stillOwner } from "../standing.ts";
import { addressTakenLetter, assertWelcome } from "./sign-up.ts";

const TTL_SECONDS = 3600;

/** Its value changes with each request, and a link is bound to that value, so a new request cancels the last. */
const requestMark = (id: string): Counter => ["new-address", id];

/** A link from version 0.1 is bound to no request, and works until the next one. */
function requestState(account: AccountRecord, request: number): string {
  return stateOf(account) + (request || "");
}

const CONFIRM_LINK = accountLink("confirm-email", TTL_SECONDS, async (services, account) => {
  const [request = 0] = await readMarks(services, [requestMark(account.id)]);
  return requestState(account, request);
});

/** A request that has been accepted. */
export interface AddressRequest {
  email: string;
  /** What its link is bound to. */
  serial: number;
  accountId: string;
  epoch: number;
}

function mayMailLink(services: AccountServices, email: string): Promise<boolean> {
  return mayMail(services, "change-email", email);
}

function mailConfirmation(
  services: AccountServices,
  account: AccountRecord,
  { email, serial }: AddressRequest,
  next?: string,
): void {
  const { t, env } = services;
  mailLater(services, email, async () => {
    const holder = await findAccount(services, "email", email);
    if (holder && holder.id !== account.id && holder.status !== "pending")
      return addressTakenLetter(services, { next });
    const request = { subject: account.id, ttl: TTL_SECONDS, state: requestState(account, serial), data: email };
    const { token } = await issueLink(services, CONFIRM_LINK, request, next);
    return {
      subject: t("mail.confirm.subject"),
      paragraphs: [t("mail.confirm.body")],
      action: { label: t("confirm.submit"), url: linkUrl(env, "confirm-email", { token, next }) },
      footnote: t("mail.ignore"),
      ttlSeconds: TTL_SECONDS,
    };
  });
}

/** Mails a link to the new address, and answers alike if it is taken. Naming the present one is a way to verify it. */
export async function changeEmail(
  services: AccountServices,
  owner: Owner,
  request: { email: string; password?: string; next?: string },
): Promise<AddressRequest> {
  assertMailEnabled(services);
  const { account } = owner;
  const email = normalizeEmail(request.email);
  assertDeliverable(services, email);
  await limitRate(services, ["change-email", account.id]);
  await assertSecondFactor(services, owner);
  await assertPassword(services, owner, request.password);
  if (email !== account.email) await assertWelcome(services, { email, name: account.name }, "change-email");

  // Past the mail limit there is no new link, so the request must not cancel those that have been sent.
  if (!(await mayMailLink(services, email))) {
    const [serial = 0] = await readMarks(services, [requestMark(account.id)]);
    return { email, serial, accountId: account.id, epoch: account.epoch };
  }
  const serial = await renewMark(services, requestMark(account.id), 2 * TTL_SECONDS, stillOwner(owner));
  if (serial === undefined) {
    await assertStillOwner(services, owner);
    throw changedMeanwhile();
  }

  services.log("account.email_change_requested", { subject: account.id });
  if (email !== account.email) notifyOwner(services, account, "email_change_requested");
  const accepted = { email, serial, accountId: account.id, epoch: account.epoch };
  mailConfirmation(services, account, accepted, request.next);
  return accepted;
}

/** Sends the link of a request again, unless something has cancelled that. The earlier mail keeps working. */
export async function resendConfirmation(
  services: AccountServices,
  { account }: Owner,
  request: AddressRequest,
): Promise<void> {
  await limitRate(services, ["change-email", account.id]);
  const [serial] = await readMarks(services, [requestMark(account.id)]);
  if (request.accountId !== account.id || request.epoch !== account.epoch || request.serial !== serial)
    throw invalidToken();
  if (await mayMailLink(services, request.email)) mailConfirmation(services, account, request);
}

/** It spends nothing. It throws unless the link is good and the visitor is signed in to its account. */
export async function openConfirmation(
  services: AccountServices,
  token: string,
): Promise<Owner & { email: string; next?: string }> {
  const { account, data: email, next } = await openAccountToken<string>(services, CONFIRM_LINK, token);
  const session = await services.visitor.session?.();
  if (!session) {
    const detail = "Sign in to the account that asked for this change, and send its session with the token.";
    throw new EdgesealError("unauthenticated", detail, { reason: "missing" });
  }
  if (session.sub !== account.id) {
    const detail = "This link is for another account. Sign in to the one that asked for the change.";
    throw new EdgesealError("forbidden", detail, { reason: "other_account" });
  }
  if (!(await holdsSession(services, account, session))) throw sessionEnded();
  await assertEveryFactor(services, { account, session });
  return { account, session, email, next };
}

/** Moves the account, ends its sessions and tells the old address. The visitor gets a new session. */
export async function confirmEmail(services: AccountServices, token: string): Promise<SignedIn & { next?: string }> {
  const { email, next, ...owner } = await openConfirmation(services, token);
  const moved = await overPending(services, [email], () =>
    changeAndCarry(services, owner, { email, emailVerified: true }),
  );
  const { email: to } = owner.account;
  if (email !== to) recordEvent(services, moved.account, "email_changed", { to });
  return { ...moved, next };
}
