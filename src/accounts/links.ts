/** Tokens that are bound to an account as it stands. Any change of password, address or epoch ends them all. */
import { byteLength } from "../crypto/encoding.ts";
import { EdgesealError } from "../errors.ts";
import { RESETS } from "../revocation/scopes.ts";
import type { AccountRecord } from "../store/account-store.ts";
import { issueLink, type LinkType, openLink } from "../tokens/link.ts";
import type { TokenReason } from "../tokens/signed.ts";
import { matchesState } from "../tokens/state.ts";
import { linkUrl } from "./link-pages.ts";
import { findAccount, isReachable } from "./records.ts";
import type { AccountServices } from "./services.ts";

/** What is left of a token beside the longest name and hash. */
export const MAX_NEXT_BYTES = 768;

export interface AccountLink extends LinkType {
  ttlSeconds: number;
  /** What has to be the same when the link is opened as when it was made. */
  stateOf(services: AccountServices, account: AccountRecord): string | Promise<string>;
}

/** The name is also the page that a mailed link opens. */
export function accountLink(
  name: string,
  ttlSeconds: number,
  boundTo: AccountLink["stateOf"] = (_, account) => stateOf(account),
): AccountLink {
  // Revoking a subject's reset links ends its account's too.
  const purpose = name === "reset-password" ? RESETS : `account.${name}`;
  return { kind: `account.${name}`, purpose, ttlSeconds, stateOf: boundTo };
}

/** A destination that is too long is left out, since the link matters more. */
export function nextInLink(next: string | undefined): string | undefined {
  return byteLength(JSON.stringify(next ?? "")) <= MAX_NEXT_BYTES ? next : undefined;
}

/** Where a person was going, and what they chose. A mailed link carries it to the end of the detour. */
export interface Onward {
  next?: string;
  remember?: boolean;
}

export function onwardInLink({ next, remember }: Onward): Onward {
  return { next: nextInLink(next), remember: remember || undefined };
}

export function stateOf({ id, email, passwordHash, epoch }: AccountRecord): string {
  return JSON.stringify([id, email, passwordHash, epoch]);
}

export function invalidToken(reason: TokenReason = "revoked"): EdgesealError {
  const cause = { invalid: "is not valid", expired: "has expired", revoked: "was used or has been withdrawn" }[reason];
  return new EdgesealError("invalid_token", `This link or challenge ${cause}. Ask for a new one.`, { reason });
}

export async function issueAccountToken<Data>(
  services: AccountServices,
  link: AccountLink,
  account: AccountRecord,
  data?: Data,
): Promise<string> {
  const request = { subject: account.id, ttl: link.ttlSeconds, state: await link.stateOf(services, account), data };
  return (await issueLink(services, link, request)).token;
}

/** `next` is for a page of the app's own. Edgeseal's pages read it from `data`. */
export async function issueAccountUrl<Data>(
  services: AccountServices,
  link: AccountLink,
  account: AccountRecord,
  data?: Data,
  next?: string,
): Promise<string> {
  const token = await issueAccountToken(services, link, account, data);
  return linkUrl(services.env, link.kind.replace("account.", ""), { token, next });
}

/** It spends nothing. */
export async function openAccountToken<Data>(
  services: AccountServices,
  link: AccountLink,
  token: string,
): Promise<{ account: AccountRecord; data: Data; next?: string }> {
  const open = await openLink<Data>(services, link, token);
  if (!open.valid) throw invalidToken(open.reason);
  const account = await findAccount(services, "id", open.payload.sub);
  if (!isReachable(account)) throw invalidToken();
  if (!(await matchesState(open.key, open.payload, await link.stateOf(services, account)))) throw invalidToken();
  return { account, data: open.payload.data, next: open.payload.next };
}
