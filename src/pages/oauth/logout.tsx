/** Signing out at a client's request. Unless the client proves that the session is its visitor's, the person is asked. */
import type { Hono } from "hono";
import { visitorAccounts } from "../../http/accounts/services.ts";
import { signOutVisitor } from "../../http/accounts/sign-out.ts";
import { sessionOf } from "../../http/current-session.ts";
import { hostOf } from "../../oauth/clients/redirect-uris.ts";
import { OAuthError } from "../../oauth/errors.ts";
import { readLogout } from "../../oauth/logout.ts";
import { ownerOrGuest } from "../finish-sign-in.ts";
import { Form, Notice, Submit } from "../frame/controls.tsx";
import { formRoute } from "../frame/form-route.tsx";
import { Card, type View } from "../frame/layout.tsx";
import { type Page, redirect, urlOf } from "../frame/page.ts";
import { againAsGet, carriedParameters, sentParameters } from "./query.ts";
import { BackToClient, badRequest, goBack, mayGoUnasked } from "./way-back.tsx";

const LOGOUT = "/oauth/logout";
const CONFIRM = "/oauth/logout/confirm";

function SignOutForm({ page, query }: { page: Page; query?: string }): View {
  return (
    <Form page={page} action={CONFIRM} query={{ request: query }}>
      <Submit page={page} label="account.signOut" />
    </Form>
  );
}

/** A form that was refused is shown again, and signs nobody out. */
async function logOut(page: Page, step: "sent" | "shownAgain" | "confirmed"): Promise<View | Response> {
  const { c, t } = page;
  const isConfirmed = step === "confirmed";
  const found = await sessionOf(c);
  const session = found.valid ? found.payload : undefined;
  try {
    const parameters = step === "sent" ? sentParameters(page) : carriedParameters(page);
    const { wayBack, isProved } = await readLogout(visitorAccounts(c), parameters, session);
    if (session && !isConfirmed && !(isProved && step === "sent")) {
      const email = (await ownerOrGuest(page))?.account.email;
      const stay = email && (
        <>
          {t("oauth.signedInAs", { email })} <a href={urlOf(page, "/account")}>{t("common.backToAccount")}</a>
        </>
      );
      return (
        <Card page={page} icon="leave" title={t("oauth.signOutTitle")} below={stay}>
          <Notice page={page} />
          {wayBack && (
            <p class="returns">
              {t("oauth.returnsTo")} <strong>{hostOf(wayBack.uri)}</strong>
            </p>
          )}
          <SignOutForm page={page} query={String(parameters)} />
        </Card>
      );
    }
    if (found.valid || found.reason !== "missing") await signOutVisitor(c);
    if (!wayBack) return redirect(page, urlOf(page, "/sign-in"), "event.signed_out");
    if ((session && isConfirmed) || mayGoUnasked(wayBack)) return goBack(page, wayBack, {});
    return (
      <Card page={page} icon="leave" title={t("event.signed_out")}>
        <BackToClient page={page} wayBack={wayBack} answer={{}} />
      </Card>
    );
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    // The person came here to sign out, and still can.
    return badRequest(page, error, session && <SignOutForm page={page} />);
  }
}

export function logoutPages(app: Hono): void {
  app.post(LOGOUT, againAsGet(LOGOUT));
  formRoute(app, LOGOUT, { isOwners: true, show: (page) => logOut(page, "sent") });
  formRoute(app, CONFIRM, {
    isOwners: true,
    show: (page) => logOut(page, "shownAgain"),
    submit: (page) => logOut(page, "confirmed"),
  });
}
