/**
 * An invitation is no account, so it holds no address back and opens no other way in. Accepting it makes the account,
 * and only one request can do that.
 */
import { newId } from "../../crypto/random.ts";
import { EdgesealError, invalidField } from "../../errors.ts";
import { hashPassword } from "../../passwords/hash.ts";
import { assertAcceptable } from "../../passwords/policy.ts";
import { writeSurely } from "../../revocation/write.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import {
  addInvitation,
  claimInvitation,
  deleteInvitation,
  deleteUnclaimedInvitation,
  findInvitation,
  type InvitationRow,
  pruneInvitations,
  readInvitations,
  replaceInvitation,
} from "../../store/operations/invitations.ts";
import { DAY_MS } from "../../store/operations/statistics.ts";
import { newestFirst, type Paged, type PageRequest } from "../../store/paging.ts";
import { loadLanguage, translatorFor } from "../../text/translator.ts";
import { issueLink, openLink } from "../../tokens/link.ts";
import { matchesState } from "../../tokens/state.ts";
import { audit, rolesDetail } from "../audit.ts";
import { normalizeEmail } from "../email-address.ts";
import { emailTaken } from "../epoch.ts";
import { recordEvent } from "../events.ts";
import { limitNetwork } from "../guards/rate-limit.ts";
import { cleanRoles } from "../id-and-roles.ts";
import { linkUrl } from "../link-pages.ts";
import { accountLink, invalidToken, MAX_NEXT_BYTES, nextInLink } from "../links.ts";
import { assertDeliverable, assertMailEnabled, mailLater, mayMail } from "../outbox.ts";
import { cleanName, findAccount, newRecord, overPending } from "../records.ts";
import type { AccountServices } from "../services.ts";
import { type SignedIn, startSession } from "../sessions/sessions.ts";
import { changedMeanwhile } from "../standing.ts";

const TTL_MS = 7 * DAY_MS;
const LINK = accountLink("accept-invitation", TTL_MS / 1000);
/** An expired invitation stays in the list, where it can be sent again. */
const KEEP_MS = 30 * DAY_MS;
/** After this, a request that was accepting an invitation is taken to have died. */
const CLAIM_LEASE_MS = 60_000;
const MAIL_WINDOW_SECONDS = 3600;
const LANGUAGE_TAG = /^[a-z]{2,3}(-[a-z\d]{1,8}){0,4}$/i;

export interface InvitationRequest {
  email: string;
  name?: string | null;
  roles?: string[];
  /** Where the person goes afterwards. The page follows it only if it is an allowed destination. */
  next?: string;
  /** The language of the mail, such as `de` or `pt-BR`. Without it, or with no catalogue for it, the mail is in English. */
  language?: string;
}

export interface Invitation {
  /** The id that the account will have. */
  id: string;
  email: string;
  name: string | null;
  roles: string[];
  sentAt: Date;
  expiresAt: Date;
}

function described({ id, email, name, roles, sentAtMs }: InvitationRow): Invitation {
  return { id, email, name, roles, sentAt: new Date(sentAtMs), expiresAt: new Date(sentAtMs + TTL_MS) };
}

const stateOf = ({ email, sentAtMs }: InvitationRow): string => JSON.stringify([email, sentAtMs]);

const liveClaimsSince = ({ clock }: AccountServices): number => clock.now() - CLAIM_LEASE_MS;

function record(services: AccountServices, action: string, { id, email, roles }: InvitationRow): Promise<void> {
  return audit(services, `invitation.${action}`, { kind: "invitation", id, label: email }, rolesDetail(roles));
}

/** For mail that an administrator asks for. Unlike a stranger, they are told when it is not sent. */
export async function assertMayMail(services: AccountServices, kind: string, to: string): Promise<void> {
  assertDeliverable(services, to);
  if (await mayMail(services, kind, to)) return;
  const detail = "This address has been sent several of these mails. Try again in an hour.";
  throw new EdgesealError("rate_limited", detail, { retryAfterSeconds: MAIL_WINDOW_SECONDS });
}

async function isTaken(services: AccountServices, email: string): Promise<boolean> {
  return ((await findAccount(services, "email", email))?.status ?? "pending") !== "pending";
}

async function mailInvitation(services: AccountServices, row: InvitationRow): Promise<void> {
  const { env, catalogues } = services;
  const wanted = row.language ? [row.language] : [];
  await loadLanguage(wanted, catalogues);
  const t = translatorFor(env, wanted, catalogues);
  const next = row.next ?? undefined;
  mailLater({ ...services, t }, row.email, async () => {
    const request = { subject: row.id, ttl: LINK.ttlSeconds, state: stateOf(row), data: { next } };
    const { token } = await issueLink(services, LINK, request);
    return {
      subject: t("mail.invitation.subject"),
      paragraphs: [t("mail.invitation.body", { email: row.email })],
      action: { label: t("invitation.submit"), url: linkUrl(env, "accept-invitation", { token, next }) },
      footnote: t("mail.invitation.footnote"),
      ttlSeconds: LINK.ttlSeconds,
    };
  });
}

async function send(
  services: AccountServices,
  wanted: Omit<InvitationRow, "id" | "sentAtMs">,
  earlier: InvitationRow | undefined,
): Promise<Invitation> {
  assertMailEnabled(services);
  if (await isTaken(services, wanted.email)) throw emailTaken();
  await assertMayMail(services, "invitation", wanted.email);
  const sentAtMs = Math.max(services.clock.now(), (earlier?.sentAtMs ?? 0) + 1);
  const row = { ...wanted, id: earlier?.id ?? newId(services, "usr"), sentAtMs };
  const stored = earlier
    ? replaceInvitation(services, earlier, row, liveClaimsSince(services))
    : addInvitation(services, row);
  if (!(await stored)) throw changedMeanwhile();
  await mailInvitation(services, row);
  await record(services, earlier ? "resent" : "sent", row);
  return described(row);
}

/** It works when sign-up is closed. Inviting an address again replaces its invitation, and ends the earlier link. */
export async function invite(services: AccountServices, request: InvitationRequest): Promise<Invitation> {
  const email = normalizeEmail(request.email);
  const [name, roles] = [cleanName(request.name), cleanRoles(request.roles ?? [])];
  const { next = null, language = null } = request;
  if (next && !nextInLink(next)) throw invalidField("next", `Use a URL of under ${MAX_NEXT_BYTES} bytes in all.`);
  if (language !== null && !LANGUAGE_TAG.test(language))
    throw invalidField("language", "Send a language tag, such as de or pt-BR.");
  return send(services, { email, name, roles, next, language }, await findInvitation(services, "email", email));
}

async function openRow(services: AccountServices, id: string): Promise<InvitationRow> {
  const row = await findInvitation(services, "id", id);
  if (row) return row;
  throw new EdgesealError("not_found", "No invitation has this id. It may have been accepted or withdrawn.");
}

export async function getInvitation(services: AccountServices, id: string): Promise<Invitation> {
  return described(await openRow(services, id));
}

/** The new link lasts a week, and the earlier one ends. */
export async function resendInvitation(services: AccountServices, id: string): Promise<Invitation> {
  const row = await openRow(services, id);
  return send(services, row, row);
}

/** Once this has returned, its link makes no account. */
export async function withdrawInvitation(services: AccountServices, id: string): Promise<void> {
  const row = await openRow(services, id);
  if (!(await deleteUnclaimedInvitation(services, id, liveClaimsSince(services)))) throw changedMeanwhile();
  await record(services, "withdrawn", row);
}

/** Newest first, expired ones too. */
export function listInvitations(services: AccountServices, page: PageRequest): Promise<Paged<Invitation>> {
  return newestFirst(page, (from, limit) => readInvitations(services, from, limit), described);
}

/** The ids of the accounts that have overtaken these invitations, by address. */
export async function findHolders({ store }: AccountServices, invitations: Invitation[]): Promise<Map<string, string>> {
  const emails = invitations.map(({ email }) => email);
  const found = emails.length > 0 ? await store.find("email", emails) : [];
  return new Map(found.filter(({ status }) => status !== "pending").map(({ email, id }) => [email, id]));
}

export function forgetOldInvitations(services: AccountServices, limit: number): Promise<void> {
  return pruneInvitations(services, services.clock.now() - KEEP_MS, limit);
}

/** It spends nothing, so a mail scanner's visit does no harm. */
export async function openInvitation(services: AccountServices, token: string): Promise<InvitationRow> {
  const open = await openLink(services, LINK, token);
  if (!open.valid) throw invalidToken(open.reason);
  const row = await findInvitation(services, "id", open.payload.sub);
  if (!row || !(await matchesState(open.key, open.payload, stateOf(row)))) throw invalidToken();
  if (await isTaken(services, row.email)) throw invalidToken();
  return row;
}

/** Makes the account and signs in. With no password, the person goes on to add a passkey or connect a provider. */
export async function acceptInvitation(
  services: AccountServices,
  request: { token: string; password?: string; name?: string | null; remember?: boolean },
): Promise<SignedIn> {
  await limitNetwork(services, "accept-invitation");
  const row = await openInvitation(services, request.token);
  const { id, email, roles } = row;
  const { password, remember } = request;
  const name = request.name === undefined ? row.name : cleanName(request.name);
  if (password !== undefined) await assertAcceptable(services, password, [email]);
  const passwordHash = password === undefined ? null : await hashPassword(services, password);
  const account = newRecord(services, { id, email, name, roles, passwordHash, emailVerified: true });

  async function commit(): Promise<AccountRecord> {
    if (!(await claimInvitation(services, row))) throw invalidToken();
    const [created] = await overPending(services, [email], () => services.store.create([account]));
    if (!created) throw invalidToken();
    await writeSurely(services, () => deleteInvitation(services, id));
    recordEvent(services, account, "signed_up");
    return account;
  }
  const opening = { changes: {}, commit };
  return startSession(services, account, { methods: [passwordHash ? "pwd" : "email"], isNew: true, remember, opening });
}
