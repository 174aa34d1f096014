import type { Hono } from "hono";
import type { Child } from "hono/jsx";
import { assertFreshSignIn, assertOperatorsOrigin } from "../../accounts/guards/step-up.ts";
import type { AccountServices } from "../../accounts/services.ts";
import type { Owner } from "../../accounts/standing.ts";
import { signedInAs } from "../../http/accounts/services.ts";
import type { TextKey } from "../../text/translator.ts";
import { Notice } from "../frame/controls.tsx";
import { CurrentPassword, Username } from "../frame/fields.tsx";
import { formRoute } from "../frame/form-route.tsx";
import { Card, type View } from "../frame/layout.tsx";
import { onwardUrl, type Page, redirect } from "../frame/page.ts";
import { SECURITY } from "./shell.tsx";

export type OwnerHandler = (page: Page, services: AccountServices, owner: Owner) => Promise<View | Response>;

/** Even a GET is guarded, since it may show recovery codes again. */
async function asOwner(page: Page, handler: OwnerHandler): Promise<View | Response> {
  const [services, owner] = await signedInAs(page.c);
  assertOperatorsOrigin(services, owner);
  return handler(page, services, owner);
}

/** A page for someone who is signed in. Anyone else is sent to sign in, and then to `returnTo`. */
export function ownerRoute(
  app: Hono,
  path: string,
  { show, submit, returnTo }: { show: OwnerHandler; submit?: OwnerHandler; returnTo?: string },
): void {
  formRoute(app, path, {
    returnTo,
    isOwners: true,
    show: (page) => asOwner(page, show),
    submit: submit && ((page) => asOwner(page, submit)),
  });
}

export function backTo(page: Page, section: string, flash?: TextKey): Response {
  return redirect(page, onwardUrl(page, section), flash);
}

export function BackToAccount({ page, from }: { page: Page; from: string }): View {
  return <a href={onwardUrl(page, from)}>{page.t("common.backToAccount")}</a>;
}

/** Goes under every page that needs a session, so that signing out is always in reach. */
export function OwnerLinks({ page, from }: { page: Page; from: string }): View {
  return (
    <>
      <BackToAccount page={page} from={from} /> · <a href={onwardUrl(page, "/sign-out")}>{page.t("account.signOut")}</a>
    </>
  );
}

interface StepProps {
  page: Page;
  /** The section that it belongs to. */
  from?: string;
  title: TextKey;
  lead?: TextKey;
  /** The fields that show their own errors. */
  fields?: string[];
  children?: Child;
}

/** One change to the account, on a page of its own. */
export function Step({ page, from = SECURITY, title, lead, fields, children }: StepProps): View {
  return (
    <Card page={page} title={page.t(title)} lead={lead && page.t(lead)} below={<OwnerLinks page={page} from={from} />}>
      <Notice page={page} fields={fields} />
      {children}
    </Card>
  );
}

/** The field that asks for the password. An account with none is sent to sign in again before it fills in the form. */
export async function proofFor(
  page: Page,
  services: AccountServices,
  owner: Owner,
  name = "password",
): Promise<View | null> {
  if (owner.account.passwordHash === null) {
    await assertFreshSignIn(services, owner);
    return null;
  }
  return (
    <>
      <Username email={owner.account.email} />
      <CurrentPassword page={page} name={name} label="field.currentPassword" />
    </>
  );
}
