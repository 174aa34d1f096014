/** The Security section, and the pages for the password. */

import type { Hono } from "hono";
import { disconnectIdentity, listIdentities } from "../../accounts/factors/identities.ts";
import { listPasskeys, type Passkey } from "../../accounts/factors/own-passkeys.ts";
import { listFactors, takesLastFactor } from "../../accounts/factors/ways-in.ts";
import { changePassword, removePassword } from "../../accounts/flows/change-password.ts";
import { assertFreshSignIn, assertSecondFactor } from "../../accounts/guards/step-up.ts";
import { writeSignInCookies } from "../../http/accounts/cookies.ts";
import { beginConnecting, requestedProvider } from "../../http/accounts/provider-flows.ts";
import { Form, Submit } from "../frame/controls.tsx";
import { NewPassword } from "../frame/fields.tsx";
import type { View } from "../frame/layout.tsx";
import { input, onwardUrl, type Page, redirect } from "../frame/page.ts";
import { Time } from "../frame/time.tsx";
import { IDENTITIES, IdentityRows } from "./identities.tsx";
import { backTo, type OwnerHandler, ownerRoute, proofFor, Step } from "./owner-route.tsx";
import { Act, Go, Row, SECURITY, Section } from "./shell.tsx";

function PasskeyRow({ page, passkey: { id, name, createdAt, lastUsedAt } }: { page: Page; passkey: Passkey }): View {
  return (
    <li class="split">
      <div>
        <strong>{name}</strong>
        <p class="hint">
          <Time page={page} text={lastUsedAt ? "passkeys.used" : "passkeys.added"} date={lastUsedAt ?? createdAt} />
        </p>
      </div>
      <Go page={page} to={`/account/passkeys/${id}`} label="passkeys.edit" />
    </li>
  );
}

export const showSecurity: OwnerHandler = async (page, services, owner) => {
  const { t } = page;
  const [{ password, totp, recoveryCodesLeft }, passkeys, identities, totpHasToStay] = await Promise.all([
    listFactors(services, owner.account),
    listPasskeys(services, owner.account),
    listIdentities(services, owner.account),
    takesLastFactor(services, owner.account, { totp: true }),
  ]);
  const state = (isOn: boolean): { badge: string; isGood: boolean } => ({
    badge: t(isOn ? "account.on" : "account.off"),
    isGood: isOn,
  });
  return (
    <Section page={page} owner={owner} path={SECURITY}>
      <Row icon="lock" title={t("field.password")} {...state(password)}>
        <Go page={page} to="/account/password" label={password ? "account.changePassword" : "account.setPassword"} />
      </Row>
      <Row icon="key" title={t("passkeys.title")} detail={t("passkeys.lead")}>
        <Go page={page} to="/account/passkeys" label="passkeys.add" />
      </Row>
      {passkeys.length > 0 && (
        <ul class="items nested">
          {passkeys.map((passkey) => (
            <PasskeyRow page={page} passkey={passkey} />
          ))}
        </ul>
      )}
      <IdentityRows page={page} identities={identities} />
      <Row icon="phone" title={t("totp.title")} detail={t("totp.lead")} {...state(totp)}>
        {totpHasToStay ? (
          <Go page={page} to="/account/totp/replace" label="totp.replace" />
        ) : totp ? (
          <Act page={page} to="/account/totp/disable" label="totp.disable" />
        ) : (
          <Go page={page} to="/account/totp" label="totp.setUp" />
        )}
      </Row>
      {totp && (
        <Row icon="list" title={t("recovery.title")} detail={t("recovery.left", { count: recoveryCodesLeft })}>
          <Act page={page} to="/account/recovery-codes" label="recovery.renew" />
        </Row>
      )}
    </Section>
  );
};

export function securityPages(app: Hono): void {
  ownerRoute(app, SECURITY, { show: showSecurity });
  ownerRoute(app, IDENTITIES, {
    show: showSecurity,
    returnTo: SECURITY,
    async submit(page, services, owner) {
      const id = input(page, "disconnect");
      if (id) {
        await disconnectIdentity(services, owner, id);
        return backTo(page, SECURITY, "event.identity_disconnected");
      }
      const provider = requestedProvider(page.c, input(page, "provider"));
      page.provider = provider.label;
      return redirect(page, await beginConnecting(page.c, [services, owner], provider, onwardUrl(page, SECURITY)));
    },
  });
  ownerRoute(app, "/account/password", {
    async show(page, services, owner) {
      await assertSecondFactor(services, owner);
      const hasPassword = owner.account.passwordHash !== null;
      const title = hasPassword ? "account.changePassword" : "account.setPassword";
      return (
        <Step page={page} title={title} lead="account.changePasswordLead" fields={["currentPassword", "password"]}>
          <Form page={page} action="/account/password">
            {await proofFor(page, services, owner, "currentPassword")}
            <NewPassword page={page} />
            <Submit page={page} label="reset.submit" />
          </Form>
          {hasPassword && (
            <a class="button quiet" href={onwardUrl(page, "/account/password/remove")}>
              {page.t("account.removePassword")}
            </a>
          )}
        </Step>
      );
    },
    async submit(page, services, owner) {
      const request = { currentPassword: input(page, "currentPassword"), password: input(page, "password") };
      writeSignInCookies(page.c, await changePassword(services, owner, request));
      return backTo(page, SECURITY, "event.password_changed");
    },
  });
  ownerRoute(app, "/account/password/remove", {
    async show(page, services, owner) {
      await assertFreshSignIn(services, owner);
      return (
        <Step page={page} title="account.removePassword" lead="account.changePasswordLead" fields={["password"]}>
          <Form page={page} action="/account/password/remove">
            {await proofFor(page, services, owner)}
            <Submit page={page} label="common.remove" tone="danger" />
          </Form>
        </Step>
      );
    },
    async submit(page, services, owner) {
      writeSignInCookies(page.c, await removePassword(services, owner, input(page, "password")));
      return backTo(page, SECURITY, "event.password_removed");
    },
  });
}
