/** The authorization endpoint. Each step reads the request afresh, so nothing is kept between them. */
import type { Hono } from "hono";
import type { AccountServices } from "../../accounts/services.ts";
import { accountSettings } from "../../accounts/settings.ts";
import type { Owner } from "../../accounts/standing.ts";
import { hasCode } from "../../errors.ts";
import { visitorAccounts } from "../../http/accounts/services.ts";
import { writeCookie } from "../../http/cookies.ts";
import { assertNotFromAllowedOrigin } from "../../http/same-origin.ts";
import { allow, codeWithoutAsking, signInNeeded } from "../../oauth/authorize.ts";
import { OAuthError } from "../../oauth/errors.ts";
import { type AuthorizationRequest, readRequest, readWayBack, type WayBack } from "../../oauth/request.ts";
import { EMAIL_COOKIE, ownerOrGuest } from "../finish-sign-in.ts";
import { formRoute } from "../frame/form-route.tsx";
import { Card, type View } from "../frame/layout.tsx";
import { input, type Page, redirect, urlOf } from "../frame/page.ts";
import { CONSENT, Consent, SWITCH_ACCOUNT } from "./consent.tsx";
import { AUTHORIZE, hasJustSignedIn, marked, nextFor, parkedQuery, RESUME } from "./detour.ts";
import { againAsGet, carriedParameters, sentParameters } from "./query.ts";
import { badRequest, goBack, sendError, withIssuer } from "./way-back.tsx";

const HINT_SECONDS = 600;
const ADDRESS_SHAPE = /^[^\s@]{1,64}@[^\s@]{1,189}$/;

interface Visit {
  page: Page;
  services: AccountServices;
  parameters: URLSearchParams;
  request: AuthorizationRequest;
  owner?: Owner;
}

type Step = (visit: Visit) => Promise<View | Response>;

async function toSignIn({ page, parameters, request, owner }: Visit, why?: "again" | "other"): Promise<Response> {
  const { prompts, maxAgeSeconds, expectedSubject, loginHint = "" } = request;
  if (prompts.includes("none")) throw new OAuthError("login_required", "The person has to sign in.");
  if (why !== "again" && ADDRESS_SHAPE.test(loginHint)) writeCookie(page.c, EMAIL_COOKIE, loginHint, HINT_SECONDS);

  const isTimed = prompts.includes("login") || maxAgeSeconds !== undefined || expectedSubject !== undefined;
  const next = await nextFor(page, isTimed ? await marked(page, parameters, owner) : parameters);
  const signsUp = !why && prompts.includes("create") && accountSettings(page.env).signUp;
  const confirm = why === "again" ? "1" : why;
  return redirect(page, urlOf(page, signsUp ? "/sign-up" : "/sign-in", { next, confirm }));
}

/** Runs `step` once the right person is signed in, and recently enough. */
function signedIn(step: (visit: Visit, owner: Owner) => ReturnType<Step>): Step {
  return async (visit) => {
    const { page, services, parameters, request, owner } = visit;
    if (!owner) return toSignIn(visit);
    const why = signInNeeded(services, request, owner, await hasJustSignedIn(page, parameters, owner));
    if (why) return toSignIn(visit, why);
    return step(visit, owner).catch((error: unknown) => {
      if (hasCode(error, "unauthenticated")) return toSignIn(visit);
      throw error;
    });
  };
}

function withRequest(read: (page: Page) => URLSearchParams, step: Step): (page: Page) => Promise<View | Response> {
  return async (page) => {
    const services = visitorAccounts(page.c);
    let wayBack: WayBack | undefined;
    try {
      const parameters = read(page);
      wayBack = await readWayBack(services, parameters);
      const request = await readRequest(services, wayBack, parameters);
      return await step({ page, services, parameters, request, owner: await ownerOrGuest(page) });
    } catch (error) {
      if (!(error instanceof OAuthError)) throw error;
      services.log("oauth.request_refused", { cause: error.code });
      return wayBack ? sendError(page, wayBack, error) : badRequest(page, error);
    }
  };
}

const ask = async ({ page, request, parameters }: Visit, owner: Owner): Promise<View> => (
  <Consent page={page} owner={owner} request={request} query={String(parameters)} />
);

const start = signedIn(async (visit, owner) => {
  const { page, services, request } = visit;
  const code = await codeWithoutAsking(services, owner, request);
  if (code) return goBack(page, request, withIssuer(page, { code }));
  if (request.prompts.includes("none")) throw new OAuthError("consent_required", "The person has to be asked.");
  return ask(visit, owner);
});

const approve = signedIn(async ({ page, services, request }, owner) =>
  goBack(page, request, withIssuer(page, { code: await allow(services, owner, request) })),
);

const decide: Step = async (visit) => {
  assertNotFromAllowedOrigin(visit.page.c);
  if (input(visit.page, "decision") === "allow") return approve(visit);
  return sendError(visit.page, visit.request, new OAuthError("access_denied", "The person chose Deny."), true);
};

async function resume(page: Page): Promise<View | Response> {
  const query = await parkedQuery(page);
  if (query) return redirect(page, `${urlOf(page, AUTHORIZE)}?${query}`);
  return <Card page={page} icon="link" title={page.t("oauth.lostTitle")} lead={page.t("oauth.lostLead")} />;
}

export function authorizePages(app: Hono): void {
  app.post(AUTHORIZE, againAsGet(AUTHORIZE));
  formRoute(app, AUTHORIZE, { isOwners: true, show: withRequest(sentParameters, start) });
  formRoute(app, CONSENT, {
    isOwners: true,
    show: withRequest(carriedParameters, signedIn(ask)),
    submit: withRequest(carriedParameters, decide),
  });
  formRoute(app, SWITCH_ACCOUNT, { show: withRequest(carriedParameters, (visit) => toSignIn(visit, "other")) });
  formRoute(app, RESUME, { show: resume });
}
