/** How a page with a form is served: GET shows it, and a POST that fails shows it again with the error. */
import type { Context, Hono } from "hono";
import { siteSettings } from "../../config.ts";
import { ERROR_STATUS, hasCode } from "../../errors.ts";
import { peekFields } from "../../http/body/peek.ts";
import { MAX_BODY_BYTES } from "../../http/body/read.ts";
import { clearCookie } from "../../http/cookies.ts";
import { SESSION_COOKIE, sessionOf } from "../../http/current-session.ts";
import { explain } from "../../http/problem.ts";
import { servicesFor } from "../../http/request-services.ts";
import { assertNotForeign } from "../../http/same-origin.ts";
import { assertFormToken, nameBrowser, offerFormToken } from "./form-token.ts";
import { Card, type View } from "./layout.tsx";
import { errorText, onwardUrl, type Page, pageFor, queryOf, redirect, takePosted, urlOf } from "./page.ts";
import { pageHeaders, popUpHeaders } from "./page-headers.ts";
import { toPublicHost } from "./public-host.ts";

type Outcome = View | Response;

export interface FormRoute {
  show(page: Page): Outcome | Promise<Outcome>;
  submit?(page: Page): Promise<Outcome>;
  /** The page to come back to after signing in, if not this one. */
  returnTo?: string;
  /** Its form changes the account that is signed in. */
  isOwners?: boolean;
}

export async function render(page: Page, view: View): Promise<Response> {
  const { c, env, t, error } = page;
  if (error?.facts.retryAfterSeconds) c.header("Retry-After", String(error.facts.retryAfterSeconds));
  const headers = { ...pageHeaders(env), ...popUpHeaders(page), "Content-Language": t.language };
  return c.html(`<!doctype html>${await (await view).toString()}`, error ? ERROR_STATUS[error.code] : 200, headers);
}

async function respond(page: Page, route: FormRoute, outcome: FormRoute["show"]): Promise<Response> {
  await offerFormToken(page.c, route.isOwners === true);
  const result = await outcome(page);
  if (result instanceof Response) return result;
  nameBrowser(page.c);
  return render(page, result);
}

function needsSignIn(error: unknown): boolean {
  return hasCode(error, "unauthenticated", "reauthentication_required");
}

async function answer(page: Page, route: FormRoute): Promise<Response> {
  const { show, submit } = route;
  if (!submit || page.c.req.method !== "POST") return toPublicHost(page.c, page.env) ?? respond(page, route, show);
  try {
    // First, so that another site cannot have its own values shown in our form, ready to be sent again.
    assertNotForeign(page.c);
    takePosted(page, (await peekFields(page.c, { maxBytes: MAX_BODY_BYTES })).values);
    await assertFormToken(page.c, route.isOwners === true);
    return await respond(page, route, submit);
  } catch (thrown) {
    if (needsSignIn(thrown)) throw thrown;
    page.error = explain(servicesFor(page.c), thrown);
    return respond(page, route, show);
  }
}

async function toSignIn(page: Page, thrown: unknown, returnTo?: string): Promise<Response> {
  const { basePath } = siteSettings(page.env);
  const path = returnTo === undefined ? new URL(page.c.req.url).pathname : basePath + returnTo;
  const next = path + queryOf({ link: page.link, next: page.next });
  const confirm = hasCode(thrown, "reauthentication_required") ? "1" : undefined;
  // A session with no account is still good for the app. Dropping its cookie would look like a sign-out and be none.
  const found = await sessionOf(page.c);
  if (!found.valid && found.reason !== "missing") clearCookie(page.c, SESSION_COOKIE);
  return redirect(page, urlOf(page, "/sign-in", { next, confirm }));
}

export function formRoute(app: Hono, path: string, route: FormRoute): void {
  app.on(route.submit ? ["GET", "POST"] : ["GET"], path, async (c: Context) => {
    const page = pageFor(c);
    try {
      return await answer(page, route);
    } catch (thrown) {
      if (needsSignIn(thrown)) return toSignIn(page, thrown, route.returnTo);
      const error = explain(servicesFor(c), thrown);
      return render(
        { ...page, error },
        <Card page={page} title={page.t("error.title")} lead={errorText(page, error)}>
          <a class="button quiet" href={onwardUrl(page, "/sign-in")}>
            {page.t("common.backToSignIn")}
          </a>
        </Card>,
      );
    }
  });
}
