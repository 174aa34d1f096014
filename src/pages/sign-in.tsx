import type { Hono } from "hono";
import { listIdentities } from "../accounts/factors/identities.ts";
import { signInWithPasskey } from "../accounts/factors/passkeys.ts";
import { relyingParty } from "../accounts/factors/relying-party.ts";
import { offersMagicLinks } from "../accounts/factors/ways-in.ts";
import { passSecondFactor } from "../accounts/flows/second-factor.ts";
import { signIn } from "../accounts/flows/sign-in.ts";
import { needsOperatorsPasskey } from "../accounts/guards/step-up.ts";
import { accountSettings } from "../accounts/settings.ts";
import type { Owner } from "../accounts/standing.ts";
import { visitorAccounts } from "../http/accounts/services.ts";
import { readCookie } from "../http/cookies.ts";
import { CHALLENGE_COOKIE, EMAIL_COOKIE, finishSignIn, finishWithCode, ownerOrGuest } from "./finish-sign-in.ts";
import { BackToSignIn, Form, Notice, PasskeyForm, postedCredential, Submit, Turnstile } from "./frame/controls.tsx";
import { CodeField, CurrentPassword, EmailField, Remember } from "./frame/fields.tsx";
import { formRoute } from "./frame/form-route.tsx";
import { Card, type View } from "./frame/layout.tsx";
import { goOn, input, onwardUrl, type Page, redirect, required, takeFlash } from "./frame/page.ts";
import { ProviderButtons, providersOn } from "./providers/buttons.tsx";
import { waitingNotice } from "./providers/waiting.ts";

async function providersOf(page: Page, { account }: Owner): Promise<string[]> {
  if (providersOn(page).length === 0) return [];
  return (await listIdentities(visitorAccounts(page.c), account))
    .filter(({ enabled }) => enabled)
    .map(({ provider }) => provider);
}

function PasskeySignIn({ page, tone }: { page: Page; tone?: string }): View {
  const { t, env } = page;
  const [, olderPasskeysId] = relyingParty(env).ids;
  return (
    <PasskeyForm page={page} action="/sign-in/passkey" ceremony="get">
      <input type="hidden" name="remember" />
      <Submit page={page} label="signIn.passkey" tone={tone} />
      {olderPasskeysId && (
        <button type="submit" class="button quiet" data-rp-id={olderPasskeysId} hidden>
          {t("signIn.olderPasskey", { host: olderPasskeysId })}
        </button>
      )}
    </PasskeyForm>
  );
}

export function PasskeyNeeded({ page, below }: { page: Page; below: View }): View {
  const { t } = page;
  return (
    <Card page={page} icon="key" title={t("mfa.passkeyTitle")} lead={t("mfa.passkeyLead")} below={below}>
      <Notice page={page} />
      <p class="notice" data-without-passkeys>
        {t("passkeys.unsupported")}
      </p>
      <Remember page={page} />
      <PasskeySignIn page={page} />
    </Card>
  );
}

async function showSignIn(page: Page): Promise<View | Response> {
  const { c, t, env } = page;
  const services = visitorAccounts(c);
  const owner = await ownerOrGuest(page);
  if (owner && !page.error && c.req.query("confirm") === undefined) return goOn(page);
  if (owner?.session.keep && c.req.method !== "POST") page.remember = true;
  // With `confirm=other` the person is here to sign in to another account.
  const other = c.req.query("confirm") === "other" ? "other" : undefined;
  const email = other ? undefined : owner?.account.email;
  // A password would only lead back here.
  if (email && owner && (await needsOperatorsPasskey(services, owner))) {
    return <PasskeyNeeded page={page} below={<a href={onwardUrl(page, "/sign-out")}>{t("account.signOut")}</a>} />;
  }

  const waiting = await waitingNotice(page);
  const confirming = email && owner ? await providersOf(page, owner) : undefined;
  const isPasswordless = Boolean(confirming?.length) && owner?.account.passwordHash === null;

  const signUp = !email && !waiting && accountSettings(env).signUp && (
    <>
      {t("signIn.new")} <a href={onwardUrl(page, "/sign-up")}>{t("signUp.submit")}</a>
    </>
  );
  return (
    <Card
      page={page}
      title={t(email ? "signIn.confirmTitle" : "signIn.title")}
      lead={waiting?.text ?? t(email ? "signIn.confirmLead" : "signIn.lead")}
      below={signUp}
    >
      <Notice page={page} fields={isPasswordless ? [] : ["email", "password"]} flash={takeFlash(page)} />
      <ProviderButtons page={page} confirming={confirming} />
      {isPasswordless ? (
        <Remember page={page} />
      ) : (
        <Form page={page} action="/sign-in" query={{ confirm: email ? "1" : other }} asksRemember>
          <EmailField
            page={page}
            autocomplete="username webauthn"
            value={readCookie(c, EMAIL_COOKIE) ?? email ?? waiting?.email}
          />
          <CurrentPassword page={page} />
          <div class="split">
            <Remember page={page} />
            {services.mail && <a href={onwardUrl(page, "/forgot-password")}>{t("signIn.forgot")}</a>}
          </div>
          <Turnstile page={page} />
          <Submit page={page} label="signIn.submit" />
        </Form>
      )}
      <div class="others" data-or={t("common.or")}>
        <PasskeySignIn page={page} tone="quiet" />
        {offersMagicLinks(services) && (
          <a class="button quiet" href={onwardUrl(page, "/email-sign-in")}>
            {t("signIn.magic")}
          </a>
        )}
      </div>
    </Card>
  );
}

/** It stays in its cookie, where no script can read it. Of two tabs, both answer the newer challenge. */
function challengeOf(page: Page): string {
  return readCookie(page.c, CHALLENGE_COOKIE) ?? "";
}

function showSecondFactor(page: Page): View | Response | Promise<View | Response> {
  if (page.error?.code === "invalid_token") return showSignIn(page);
  if (!challengeOf(page)) return redirect(page, onwardUrl(page, "/sign-in"));
  return (
    <Card
      page={page}
      icon="phone"
      title={page.t("mfa.title")}
      lead={page.t("mfa.lead")}
      below={<BackToSignIn page={page} />}
    >
      <Notice page={page} fields={["code"]} />
      <Form page={page} action="/mfa">
        <CodeField page={page} />
        <Submit page={page} label="common.continue" />
      </Form>
    </Card>
  );
}

export function signInPages(app: Hono): void {
  formRoute(app, "/sign-in", {
    show: showSignIn,
    submit(page) {
      const request = {
        email: required(page, "email"),
        password: required(page, "password"),
        remember: page.remember,
      };
      return finishSignIn(
        page,
        signIn(visitorAccounts(page.c), { ...request, turnstileToken: input(page, "turnstileToken") }),
      );
    },
  });
  formRoute(app, "/sign-in/passkey", {
    show: showSignIn,
    submit: (page) =>
      finishSignIn(
        page,
        signInWithPasskey(visitorAccounts(page.c), { ...postedCredential(page), remember: page.remember }),
      ),
  });
  formRoute(app, "/mfa", {
    show: showSecondFactor,
    submit: (page) => finishWithCode(page, (services, code) => passSecondFactor(services, challengeOf(page), code)),
  });
}
