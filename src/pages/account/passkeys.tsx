/** Adding, naming and removing passkeys. */

import type { Hono } from "hono";
import { listPasskeys, removePasskey, renamePasskey } from "../../accounts/factors/own-passkeys.ts";
import { addPasskey } from "../../accounts/factors/passkeys.ts";
import { assertFreshSignIn, assertOperatorsPasskey } from "../../accounts/guards/step-up.ts";
import { Form, PasskeyForm, postedCredential, Submit } from "../frame/controls.tsx";
import { NameField } from "../frame/fields.tsx";
import { goOn, input, onwardUrl } from "../frame/page.ts";
import { backTo, ownerRoute, Step } from "./owner-route.tsx";
import { showSecurity } from "./security.tsx";
import { SECURITY } from "./shell.tsx";

export function passkeyPages(app: Hono): void {
  ownerRoute(app, "/account/passkeys", {
    async show(page, services, owner) {
      await assertFreshSignIn(services, owner);
      await assertOperatorsPasskey(services, owner);
      // With `onward=1` the person is on their way to the app, as after an invitation.
      const onward = page.c.req.query("onward") === "1" ? "1" : undefined;
      return (
        <Step page={page} title="passkeys.add" lead="passkeys.lead" fields={["name"]}>
          <p class="notice" data-without-passkeys>
            {page.t("passkeys.unsupported")}
          </p>
          <PasskeyForm page={page} action="/account/passkeys" query={{ onward }} ceremony="create">
            <NameField page={page} autocomplete="off" />
            <Submit page={page} label="common.continue" />
          </PasskeyForm>
          {onward && owner.account.passwordHash === null && (
            <a class="button quiet" href={onwardUrl(page, "/account/password")}>
              {page.t("account.setPassword")}
            </a>
          )}
        </Step>
      );
    },
    async submit(page, services, owner) {
      await addPasskey(services, owner, { ...postedCredential(page), name: input(page, "name") });
      return page.c.req.query("onward") === "1" ? goOn(page) : backTo(page, SECURITY, "event.passkey_added");
    },
  });
  ownerRoute(app, "/account/passkeys/:id", {
    async show(page, services, owner) {
      // Going back after a removal leads here.
      const passkey = (await listPasskeys(services, owner.account)).find(({ id }) => id === page.c.req.param("id"));
      if (!passkey) return page.error ? showSecurity(page, services, owner) : backTo(page, SECURITY);
      const action = `/account/passkeys/${passkey.id}`;
      return (
        <Step page={page} title="passkeys.unnamed" fields={["name"]}>
          <Form page={page} action={action}>
            <NameField page={page} label="field.name" autocomplete="off" value={passkey.name} />
            <Submit page={page} label="common.save" />
          </Form>
          <Form page={page} action={action} hidden={{ remove: "1" }}>
            <Submit page={page} label="common.remove" tone="quiet danger" />
          </Form>
        </Step>
      );
    },
    async submit(page, services, owner) {
      const id = page.c.req.param("id") ?? "";
      if (input(page, "remove")) {
        await removePasskey(services, owner, id);
        return backTo(page, SECURITY, "event.passkey_removed");
      }
      await renamePasskey(services, owner, id, input(page, "name"));
      return backTo(page, SECURITY, "flash.saved");
    },
  });
}
