/** Pages that a mailed link opens. Opening one spends nothing: only its form does. */
import type { Hono } from "hono";
import type { Onward } from "../../accounts/links.ts";
import { hasCode } from "../../errors.ts";
import { type CookieType, limitCookies, readCookie, writeCookie } from "../../http/cookies.ts";
import { sessionOf } from "../../http/current-session.ts";
import { safeNext } from "../../http/next.ts";
import type { TextKey } from "../../text/translator.ts";
import { BackToSignIn } from "./controls.tsx";
import { formRoute, render } from "./form-route.tsx";
import { tagFor, tagIn } from "./kept.ts";
import { Card, type View } from "./layout.tsx";
import { tokenIn, unverifiedData } from "./link-token.ts";
import { destination, input, onwardUrl, type Page, redirect, urlOf } from "./page.ts";

const KEEP_SECONDS = 3600;
const MAX_FURTHER_LINKS = 2;

interface LinkRoute {
  /** The page that sends another link, if the person can ask for one. */
  again?: string;
  againLabel?: TextKey;
  /** What to say of a link that has expired or was used. */
  deadLead?: TextKey;
  /** Opens the token's data, if that is sealed. */
  unseal?(page: Page, data: string): Promise<Onward | undefined>;
  show(page: Page, token: string): Promise<View>;
  submit(page: Page, token: string): Promise<Response>;
}

/** With no token at all, a mail app has handed the page to another browser, and the link is still good. */
function explanation(token: string, reason: string | undefined, deadLead: TextKey): [title: TextKey, lead: TextKey] {
  if (!token) return ["link.elsewhereTitle", "link.elsewhereLead"];
  if (reason === "invalid") return ["link.deadTitle", "link.damagedLead"];
  return [reason === "expired" ? "link.expiredTitle" : "link.deadTitle", deadLead];
}

/** Someone who is signed in has most likely just used the link, and gone back. */
async function DeadLink({
  page,
  token,
  route: { again, againLabel = "link.again", deadLead = "link.deadLead" },
}: {
  page: Page;
  token: string;
  route: LinkRoute;
}): Promise<View> {
  const { t, error } = page;
  const [title, lead] = explanation(token, error?.facts.reason, deadLead);
  const isSignedIn = (await sessionOf(page.c)).valid;
  return (
    <Card page={page} icon="mail" title={t(title)} lead={t(lead)} below={!isSignedIn && <BackToSignIn page={page} />}>
      {isSignedIn && (
        <a class="button" href={destination(page)}>
          {t("common.continue")}
        </a>
      )}
      {again && (
        <a class={isSignedIn || !token ? "button quiet" : "button"} href={onwardUrl(page, again)}>
          {t(againLabel)}
        </a>
      )}
    </Card>
  );
}

/** The token moves at once from the address bar to a cookie, so no history, bookmark or Referer holds it. */
export function linkRoute(app: Hono, name: string, route: LinkRoute): void {
  const { unseal, show, submit } = route;
  const cookieFor = (tag?: string): CookieType => ({
    name: tag === undefined ? `link_${name}` : `link_${name}_${tag}`,
  });

  /** A second link gets a cookie of its own, since another tab may still show the first. */
  async function putAway(page: Page, token: string): Promise<Response> {
    const first = readCookie(page.c, cookieFor()) ?? token;
    const link = first === token ? undefined : await tagFor(token);
    writeCookie(page.c, cookieFor(link), token, KEEP_SECONDS);
    if (link) limitCookies(page.c, cookieFor(""), cookieFor(link), MAX_FURTHER_LINKS);
    return redirect(page, urlOf(page, `/${name}`, { link }));
  }

  /** Gives the page the destination and the choice of the request that the link answers. */
  async function resume(page: Page, token: string): Promise<string> {
    const data = unverifiedData(token);
    const { next, remember } = Object(typeof data === "string" ? await unseal?.(page, data) : data);
    page.next = (typeof next === "string" && safeNext(page.env, next)) || page.next;
    page.remember ||= remember === true;
    return token;
  }

  formRoute(app, `/${name}`, {
    async show(page) {
      const given = tokenIn(new URL(page.c.req.url).search);
      if (given !== undefined) return putAway(page, given);
      page.link = tagIn(page, "link");
      const token = await resume(page, input(page, "token") || (readCookie(page.c, cookieFor(page.link)) ?? ""));
      try {
        return await show(page, token);
      } catch (error) {
        if (!hasCode(error, "invalid_token")) throw error;
        // The link was used just before an outage, and the person has to hear of that.
        if (page.error?.code === "unavailable") throw page.error;
        const dead = { ...page, error };
        return render(dead, await DeadLink({ page: dead, token, route }));
      }
    },
    async submit(page) {
      page.link = tagIn(page, "link");
      return submit(page, await resume(page, input(page, "token")));
    },
  });
}
