/** Moving the account to another address. */

import type { Hono } from "hono";
import {
  type AddressRequest,
  changeEmail,
  confirmEmail,
  openConfirmation,
  resendConfirmation,
} from "../../accounts/flows/change-email.ts";
import { assertSecondFactor } from "../../accounts/guards/step-up.ts";
import { hasCode } from "../../errors.ts";
import { writeSignInCookies } from "../../http/accounts/cookies.ts";
import { signedInAs, visitorAccounts } from "../../http/accounts/services.ts";
import { safeNext } from "../../http/next.ts";
import { Form, Notice, Submit } from "../frame/controls.tsx";
import { EmailField } from "../frame/fields.tsx";
import { Card, type View } from "../frame/layout.tsx";
import { linkRoute } from "../frame/mailed-link.tsx";
import { input, type Page, redirect, required, setFlash, urlOf } from "../frame/page.ts";
import { forgetSent, type MailForm, readSent, sentRoute, showSent } from "../frame/sent-mail.tsx";
import { backTo, OwnerLinks, ownerRoute, proofFor, Step } from "./owner-route.tsx";
import { PROFILE } from "./shell.tsx";

const FORM: MailForm = { path: "/account/email", sentPath: "/account/email/sent" };

/** The link from this form has only the address. It is mostly opened in the browser that asked, which knows the rest. */
interface SentRequest extends AddressRequest {
  next?: string;
}

/** The link waits in its cookie. The old address is not shown: whoever has the link may be a stranger. */
function SignInToConfirm({ page }: { page: Page }): View {
  return (
    <Card page={page} title={page.t("confirm.title")} lead={page.t("confirm.signIn")}>
      <a
        class="button"
        href={urlOf(page, "/sign-in", { next: urlOf(page, "/confirm-email", { link: page.link }), confirm: "other" })}
      >
        {page.t("signIn.submit")}
      </a>
    </Card>
  );
}

export function emailPages(app: Hono): void {
  ownerRoute(app, FORM.path, {
    async show(page, services, owner) {
      await assertSecondFactor(services, owner);
      const typed = (await readSent(page, FORM))?.email;
      return (
        <Step
          page={page}
          from={PROFILE}
          title="account.changeEmail"
          lead="account.changeEmailLead"
          fields={["email", "password"]}
        >
          <Form page={page} action={FORM.path}>
            <EmailField page={page} label="field.newEmail" autocomplete="email" value={typed} />
            {await proofFor(page, services, owner)}
            <Submit page={page} label="forgot.submit" />
          </Form>
        </Step>
      );
    },
    async submit(page, services, owner) {
      const request = { email: required(page, "email"), password: input(page, "password") };
      const sent: SentRequest = { ...(await changeEmail(services, owner, request)), next: page.next };
      return showSent(page, FORM, sent);
    },
  });
  sentRoute<AddressRequest>(app, FORM, {
    lead: "signUp.sent",
    async ownerLinks(page) {
      await signedInAs(page.c);
      return <OwnerLinks page={page} from={PROFILE} />;
    },
    sendAgain: async (page, request) => resendConfirmation(...(await signedInAs(page.c)), request),
  });
  linkRoute(app, "confirm-email", {
    again: FORM.path,
    async show(page, token) {
      const link = await openConfirmation(visitorAccounts(page.c), token).catch((error: unknown) => {
        if (hasCode(error, "unauthenticated")) setFlash(page, "flash.confirm");
        if (!hasCode(error, "forbidden")) throw error;
      });
      if (!link) return <SignInToConfirm page={page} />;
      page.next ??= (await readSent<SentRequest>(page, FORM, link.email))?.next;
      const lead = page.t("confirm.lead", { email: link.email });
      return (
        <Card page={page} title={page.t("confirm.title")} lead={lead} below={<OwnerLinks page={page} from={PROFILE} />}>
          <Notice page={page} />
          <Form page={page} action="/confirm-email" hidden={{ token }}>
            <Submit page={page} label="confirm.submit" />
          </Form>
        </Card>
      );
    },
    async submit(page, token) {
      const moved = await confirmEmail(visitorAccounts(page.c), token);
      writeSignInCookies(page.c, moved);
      forgetSent(page);
      // The request came from an app's own form, so the person has no reason to see our account page.
      const next = moved.next && safeNext(page.env, moved.next);
      return next ? redirect(page, next) : backTo(page, PROFILE, "event.email_changed");
    },
  });
}
