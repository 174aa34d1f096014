import type { Context, MiddlewareHandler } from "hono";
import type { EdgesealError } from "../errors.ts";
import { around, type Verdict } from "../http/around.ts";
import { responseSets } from "../http/cookies.ts";
import { notSignedIn, type RequestSession, SESSION_COOKIE, sessionOf, slideCookie } from "../http/current-session.ts";
import { problemOrPage } from "../http/error-page.ts";
import { problem } from "../http/problem.ts";
import type { ClientTrait } from "../http/visitor/client-fingerprint.ts";
import { describeSession, type Session } from "../tokens/session.ts";
import {
  assertOwnRequest,
  assertRole,
  assertUsable,
  changedTraits,
  type SessionRules,
  secondsSinceSignIn,
  stepUp,
  weakSignIn,
} from "./session-rules.ts";
import { redirectToSignIn } from "./sign-in-redirect.ts";

/** Someone who signed in this recently without a second factor has none to give, and is not asked again. */
const JUST_SIGNED_IN_SECONDS = 60;

export interface Suspicion {
  session: Session;
  changed: ClientTrait[];
}

export interface OptionalSessionOptions extends Pick<SessionRules, "bindTo"> {
  /** Hears of a change. The session is refused unless this returns `"allow"`, or a Response to answer with. */
  onSuspect?: (c: Context, suspicion: Suspicion) => unknown;
}

export interface RequireSessionOptions extends OptionalSessionOptions, SessionRules {
  /** Sends a browser to the sign-in page where signing in would help, and shows it a page for other errors. */
  redirect?: boolean;
}

async function judgeClient(
  c: Context,
  found: RequestSession,
  options: OptionalSessionOptions,
): Promise<"allow" | "refuse" | Response> {
  const changed = await changedTraits(c, found, options);
  if (changed.length === 0) return "allow";
  const answer = await options.onSuspect?.(c, { session: describeSession(found.payload), changed });
  return answer === "allow" || answer instanceof Response ? answer : "refuse";
}

function refuse(c: Context, error: EdgesealError, redirect = false): Response {
  const response = redirect && redirectToSignIn(c, error.code === "reauthentication_required");
  if (response) return response;
  throw error;
}

/** The cookie is not renewed over the head of a handler that has signed the person in or out. */
function admit(c: Context, session: RequestSession): Verdict {
  c.set("session", describeSession(session.payload));
  return () => responseSets(c, SESSION_COOKIE) || slideCookie(c, session);
}

/**
 * Lets in a request with a live session, from its cookie or bearer token, and sets `c.var.session`.
 *
 * @example app.get("/me", requireSession(), (c) => c.json({ id: c.var.session.subject }));
 */
export function requireSession<Claims extends object = Session["claims"]>(
  options: RequireSessionOptions = {},
): MiddlewareHandler<{ Variables: { session: Session<NoInfer<Claims>> } }> {
  assertUsable(options);
  const { redirect } = options;
  return (c, next) =>
    around(
      c,
      next,
      async () => {
        const found = await sessionOf(c);
        if (!found.valid) return refuse(c, notSignedIn(found.reason), redirect);
        assertOwnRequest(c, found);

        const client = await judgeClient(c, found, options);
        if (client === "refuse") return refuse(c, stepUp("client_changed"), redirect);
        if (client !== "allow") return client;
        assertRole(found, options);

        const weakness = weakSignIn(c, found, options);
        if (!weakness) return admit(c, found);
        const mayHelp = weakness === "stale" || secondsSinceSignIn(c, found) > JUST_SIGNED_IN_SECONDS;
        return refuse(c, stepUp(weakness), redirect && mayHelp);
      },
      redirect ? problemOrPage : problem,
    );
}

/** Sets `c.var.session` if there is a live session. When KV cannot be read the answer is 503, not a guest's page. */
export function optionalSession<Claims extends object = Session["claims"]>(
  options: OptionalSessionOptions = {},
): MiddlewareHandler<{ Variables: { session: Session<NoInfer<Claims>> | undefined } }> {
  assertUsable(options);
  return (c, next) =>
    around(c, next, async () => {
      const found = await sessionOf(c);
      if (!found.valid) return undefined;
      assertOwnRequest(c, found);
      const client = await judgeClient(c, found, options);
      if (client === "allow") return admit(c, found);
      c.set("session", undefined);
      return client === "refuse" ? undefined : client;
    });
}
