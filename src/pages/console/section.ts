/** What a section of the console is made of. To add one, write such an object and list it in app.tsx. */
import type { Child } from "hono/jsx";
import type { AccountServices } from "../../accounts/services.ts";
import type { Owner } from "../../accounts/standing.ts";
import { type CookieType, clearCookie } from "../../http/cookies.ts";
import type { Env } from "../../services.ts";
import { keep, kept } from "../frame/kept.ts";
import { type Page, redirect, urlOf } from "../frame/page.ts";

export const CONSOLE = "/admin";
export const ACCOUNTS = "/admin/accounts";
export const AUDIT = "/admin/audit";
export const INVITATIONS = "/admin/invitations";
export const WEBHOOKS = "/admin/webhooks";
export const PAGE_SIZE = 25;

const NEWS_COOKIE: CookieType = { name: "console" };
const NEWS_SECONDS = 60;

/** One request of an operator whose rights have just been checked. */
export interface Desk {
  page: Page;
  /** Its actor is the operator, whose browser and place it does not know: those are no account's activity. */
  services: AccountServices;
  operator: Owner;
}

export interface Screen {
  title: string;
  /** The page above this one. */
  parent?: [label: string, path: string];
  /** In place of the title and the lead. It has to hold the page's `h1`. */
  heading?: Child;
  lead?: Child;
  actions?: Child;
  /** The page is one form. */
  isNarrow?: boolean;
  /** The fields that show their own errors. */
  fields?: string[];
  body: Child;
}

export interface ConsoleRoute {
  /** Showing it and sending it both need a sign-in within `FRESH_SIGN_IN_SECONDS`. */
  needsFreshSignIn?: boolean;
  show(desk: Desk): Promise<Screen>;
  /** If it throws, `show` runs again, with the error. */
  submit?(desk: Desk): Promise<Response | Screen>;
}

export interface Section {
  title: string;
  path: string;
  /** An outline on a grid of 24, as SVG path data. */
  icon: string;
  /** While this is false, the section is not listed and its pages are not found. */
  isOn?(env: Env): boolean;
  /** By path, in Hono's form. */
  routes: Record<string, ConsoleRoute>;
}

export function accountPath(id: string, rest = ""): string {
  return `${ACCOUNTS}/${encodeURIComponent(id)}${rest}`;
}

export function param({ page }: Desk, name = "id"): string {
  return page.c.req.param(name) ?? "";
}

/** Undefined for a parameter that is missing or blank. */
export function asked({ page }: Desk, name: string): string | undefined {
  return page.c.req.query(name)?.trim() || undefined;
}

export interface News {
  text: string;
  isBad?: boolean;
}

/** Ends a form with a redirect, so that a reload repeats nothing. The next page says what was done. */
export async function done({ page, operator }: Desk, path: string, text: string, isBad = false): Promise<Response> {
  await keep(page, NEWS_COOKIE, { text, isBad }, { context: operator.account.id, ttl: NEWS_SECONDS });
  return redirect(page, urlOf(page, path));
}

export async function takeNews({ page, operator }: Desk): Promise<News | undefined> {
  const news = await kept<News>(page, NEWS_COOKIE, operator.account.id);
  if (news) clearCookie(page.c, NEWS_COOKIE);
  return news;
}
