/** Where a sign-in with one factor leads, with REQUIRE_SECOND_FACTOR. The person has no session on these pages. */
import type { Hono } from "hono";
import {
  addFirstPasskey,
  enableFirstTotp,
  type OpenSetup,
  offerPasskey,
  offerTotp,
  openFirstSetup,
} from "../accounts/factors/first-setup.ts";
import type { AccountServices } from "../accounts/services.ts";
import { visitorAccounts } from "../http/accounts/services.ts";
import { readCookie } from "../http/cookies.ts";
import { assertNotFromAllowedOrigin } from "../http/same-origin.ts";
import { goToCodes, SecretToScan } from "./account/totp.tsx";
import { finishSignIn, SETUP_CHALLENGE_COOKIE, takeSession } from "./finish-sign-in.ts";
import { BackToSignIn, Form, Notice, PasskeyForm, postedCredential, Submit } from "./frame/controls.tsx";
import { CodeField } from "./frame/fields.tsx";
import { type FormRoute, formRoute } from "./frame/form-route.tsx";
import { Card, type View } from "./frame/layout.tsx";
import { destination, onwardUrl, type Page, redirect, required } from "./frame/page.ts";
import { PasskeyNeeded } from "./sign-in.tsx";

const CHOOSE = "/mfa/setup";
const SCAN = "/mfa/setup/totp";

/** It stays in its cookie, where no script can read it or use it from another origin. */
function challengeOf(page: Page): string {
  assertNotFromAllowedOrigin(page.c);
  return readCookie(page.c, SETUP_CHALLENGE_COOKIE) ?? "";
}

/** With no challenge, this is Back or another tab, and the sign-in page sends on whoever has finished. */
function settingUp(
  show: (page: Page, services: AccountServices, setup: OpenSetup) => Promise<View>,
): FormRoute["show"] {
  return async (page) => {
    if (!challengeOf(page)) return redirect(page, onwardUrl(page, "/sign-in"));
    const services = visitorAccounts(page.c);
    return show(page, services, await openFirstSetup(services, challengeOf(page)));
  };
}

const showChoice = settingUp(async (page, services, setup) => (
  <Card
    page={page}
    icon="shield"
    title={page.t("mfa.setupTitle")}
    lead={page.t("mfa.setupLead", { email: setup.account.email })}
    below={<BackToSignIn page={page} />}
  >
    <Notice page={page} />
    <PasskeyForm page={page} action={CHOOSE} ceremony="create" options={await offerPasskey(services, setup)}>
      <Submit page={page} label="passkeys.add" />
      <p class="hint">{page.t("passkeys.lead")}</p>
    </PasskeyForm>
    <a class="button quiet" href={onwardUrl(page, SCAN)}>
      {page.t("mfa.useApp")}
    </a>
    <p class="hint">{page.t("totp.lead")}</p>
  </Card>
));

const showScan = settingUp(async (page, services, setup) => (
  <Card
    page={page}
    title={page.t("totp.title")}
    lead={page.t("totp.scan")}
    below={<a href={onwardUrl(page, CHOOSE)}>{page.t("mfa.otherWay")}</a>}
  >
    <Notice page={page} fields={["code"]} />
    <SecretToScan page={page} totp={await offerTotp(services, setup)} />
    <Form page={page} action={SCAN}>
      <CodeField page={page} numeric />
      <Submit page={page} label="totp.enable" />
    </Form>
  </Card>
));

export function requiredFactorPages(app: Hono): void {
  formRoute(app, CHOOSE, {
    show: showChoice,
    submit: (page) =>
      finishSignIn(page, addFirstPasskey(visitorAccounts(page.c), challengeOf(page), postedCredential(page))),
  });
  formRoute(app, SCAN, {
    show: showScan,
    async submit(page) {
      const signedIn = await enableFirstTotp(visitorAccounts(page.c), challengeOf(page), required(page, "code"));
      await takeSession(page, signedIn);
      return goToCodes({ ...page, next: destination(page) }, signedIn.session.sessionId, signedIn.recoveryCodes);
    },
  });
  formRoute(app, "/mfa/passkey", {
    show: (page) => <PasskeyNeeded page={page} below={<BackToSignIn page={page} />} />,
  });
}
