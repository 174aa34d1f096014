/** The Profile section, downloading the account's data, and deleting it. */

import type { Hono } from "hono";
import { deleteOwnAccount, renameAccount } from "../../accounts/flows/profile.ts";
import { assertFreshSignIn, assertSecondFactor } from "../../accounts/guards/step-up.ts";
import { handOverRenewal } from "../../http/accounts/renewal.ts";
import { clearCookie } from "../../http/cookies.ts";
import { SESSION_COOKIE } from "../../http/current-session.ts";
import { ownDataWithApps } from "../../oauth/own-data.ts";
import { Form, Submit } from "../frame/controls.tsx";
import { NameField } from "../frame/fields.tsx";
import { input, redirect, urlOf } from "../frame/page.ts";
import { backTo, type OwnerHandler, ownerRoute, proofFor, Step } from "./owner-route.tsx";
import { Go, PROFILE, Row, Section } from "./shell.tsx";

const showProfile: OwnerHandler = async (page, services, owner) => {
  const { t } = page;
  const { name, email, emailVerified } = owner.account;
  const [initial] = new Intl.Segmenter().segment(name ?? email);
  return (
    <Section page={page} owner={owner} path={PROFILE}>
      <div class="identity">
        <span class="avatar" aria-hidden="true">
          {initial?.segment.toUpperCase()}
        </span>
        <Form page={page} action={PROFILE} data={{ class: "inline" }}>
          <NameField page={page} label="field.name" value={name ?? ""} />
          <Submit page={page} label="common.save" tone="quiet" />
        </Form>
      </div>
      <Row
        icon="mail"
        title={t("field.email")}
        detail={email}
        badge={t(emailVerified ? "account.verified" : "account.unverified")}
        isGood={emailVerified}
      >
        {services.mail && <Go page={page} to="/account/email" label="account.changeEmail" />}
      </Row>
      <Row icon="download" title={t("export.title")} detail={t("export.lead")}>
        <Go page={page} to="/account/export" label="common.download" />
      </Row>
      <Row icon="bin" title={t("account.delete")} detail={t("account.deleteLead")}>
        <Go page={page} to="/account/delete" label="account.delete" tone="quiet danger" />
      </Row>
    </Section>
  );
};

export function profilePages(app: Hono): void {
  ownerRoute(app, PROFILE, {
    show: showProfile,
    async submit(page, services, owner) {
      const { renewed } = await renameAccount(services, owner, input(page, "name"));
      if (renewed) handOverRenewal(page.c, owner.session, renewed);
      return backTo(page, PROFILE, "flash.saved");
    },
  });
  // A page of its own, so that someone who had to sign in again comes back to a page and not to a download.
  ownerRoute(app, "/account/export", {
    async show(page, services, owner) {
      await assertFreshSignIn(services, owner);
      return (
        <Step page={page} from={PROFILE} title="export.title" lead="export.lead">
          <Form page={page} action="/account/export">
            <Submit page={page} label="common.download" />
          </Form>
        </Step>
      );
    },
    async submit(page, services, owner) {
      const data = await ownDataWithApps(services, owner);
      return page.c.body(`${JSON.stringify(data, null, 2)}\n`, 200, {
        "Content-Type": "application/json",
        "Content-Disposition": `attachment; filename="account-${data.exportedAt.toISOString().slice(0, 10)}.json"`,
      });
    },
  });
  ownerRoute(app, "/account/delete", {
    async show(page, services, owner) {
      await assertSecondFactor(services, owner);
      return (
        <Step page={page} from={PROFILE} title="account.delete" lead="account.deleteLead" fields={["password"]}>
          <Form page={page} action="/account/delete">
            {await proofFor(page, services, owner)}
            <Submit page={page} label="account.delete" tone="danger" />
          </Form>
        </Step>
      );
    },
    async submit(page, services, owner) {
      await deleteOwnAccount(services, owner, input(page, "password"));
      clearCookie(page.c, SESSION_COOKIE);
      return redirect(page, urlOf(page, "/sign-in"), "event.deleted");
    },
  });
}
