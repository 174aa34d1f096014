/** An authenticator app and its recovery codes. Whatever has been shown of them is shown again by a reload. */

import type { Hono } from "hono";
import { checkRecoveryCode } from "../../accounts/factors/recovery-codes.ts";
import {
  describeSetup,
  disableTotp,
  enableTotp,
  renewRecoveryCodes,
  type ShownSecret,
  setUpTotp,
  type TotpSetup,
} from "../../accounts/factors/totp.ts";
import { assertOperatorsPasskey } from "../../accounts/guards/step-up.ts";
import type { AccountServices } from "../../accounts/services.ts";
import type { Owner } from "../../accounts/standing.ts";
import { siteSettings } from "../../config.ts";
import { hasCode } from "../../errors.ts";
import { type CookieType, clearCookie, readCookie, writeCookie } from "../../http/cookies.ts";
import { hasTotp } from "../../store/totp.ts";
import type { TextKey } from "../../text/translator.ts";
import { Copy, Form, Submit } from "../frame/controls.tsx";
import { CodeField } from "../frame/fields.tsx";
import { keep, kept } from "../frame/kept.ts";
import { svgUrl, type View } from "../frame/layout.tsx";
import { input, onwardUrl, type Page, redirect, required, urlOf } from "../frame/page.ts";
import { backTo, type OwnerHandler, ownerRoute, proofFor, Step } from "./owner-route.tsx";
import { showSecurity } from "./security.tsx";
import { SECURITY } from "./shell.tsx";

const SETUP_COOKIE: CookieType = { name: "totp" };
const CODES_COOKIE: CookieType = { name: "codes" };
const SHOW_CODES_SECONDS = 900;
const START = "/account/totp";
const SCAN = "/account/totp/enable";
const REPLACE = "/account/totp/replace";
const CODES = "/account/recovery-codes";

export function SecretToScan({ page, totp }: { page: Page; totp: ShownSecret }): View {
  return (
    <>
      <img class="qr" src={svgUrl(totp.qrCode)} alt={page.t("totp.qrCode")} width="200" height="200" />
      <p class="hint secret">
        {page.t("totp.secret")} <code>{totp.secret.replace(/.{4}(?=.)/g, "$& ")}</code>
      </p>
      <div class="pair">
        <Copy page={page} text={totp.secret} />
        <a class="button quiet" href={totp.uri}>
          {page.t("totp.open")}
        </a>
      </div>
    </>
  );
}

function Scan({ page, totp, action = SCAN }: { page: Page; totp: TotpSetup; action?: string }): View {
  return (
    <Step page={page} title="totp.title" lead="totp.scan" fields={["code"]}>
      <SecretToScan page={page} totp={totp} />
      <Form page={page} action={action} hidden={{ setup: totp.setup }}>
        <CodeField page={page} numeric />
        <Submit page={page} label="totp.enable" />
      </Form>
    </Step>
  );
}

function Codes({ page, owner, codes }: { page: Page; owner: Owner; codes: string[] }): View {
  const { t } = page;
  const file = [`${siteSettings(page.env).appName}: ${t("recovery.title")}`, owner.account.email, "", ...codes, ""];
  return (
    <Step page={page} title="recovery.title" lead="recovery.lead">
      <ul class="codes">
        {codes.map((code) => (
          <li>{code}</li>
        ))}
      </ul>
      <div class="pair">
        <Copy page={page} text={codes.join("\n")} />
        <a
          class="button quiet"
          download="recovery-codes.txt"
          href={`data:text/plain;charset=utf-8,${encodeURIComponent(file.join("\r\n"))}`}
        >
          {t("common.download")}
        </a>
      </div>
      <a class="button" href={page.next ?? urlOf(page, SECURITY)}>
        {t("recovery.saved")}
      </a>
    </Step>
  );
}

export async function goToCodes(page: Page, sessionId: string, codes: string[], flash?: TextKey): Promise<Response> {
  await keep(page, CODES_COOKIE, codes, { context: sessionId, ttl: SHOW_CODES_SECONDS });
  return redirect(page, onwardUrl(page, CODES), flash);
}

/** Codes that have been replaced since are not shown, or someone might save those. */
async function unusedCodes(page: Page, services: AccountServices, owner: Owner): Promise<string[] | undefined> {
  const codes = (await kept<string[]>(page, CODES_COOKIE, owner.session.sid)) ?? [];
  for (const code of codes) {
    if (await checkRecoveryCode(services, owner.account, code)) return codes;
  }
  return undefined;
}

const showCodes: OwnerHandler = async (page, services, owner) => {
  if (page.error) return showSecurity(page, services, owner);
  const codes = await unusedCodes(page, services, owner);
  return codes ? <Codes page={page} owner={owner} codes={codes} /> : redirect(page, onwardUrl(page, SECURITY));
};

/** Another tab, or Back, may lead to these pages after the app is on. */
const unlessOn =
  (show: OwnerHandler): OwnerHandler =>
  async (page, services, owner) => {
    if (!(await hasTotp(services, owner.account.id))) return show(page, services, owner);
    if (!page.error) return redirect(page, onwardUrl(page, CODES));
    const codes = await unusedCodes(page, services, owner);
    return codes ? (
      <Codes page={{ ...page, error: undefined }} owner={owner} codes={codes} />
    ) : (
      showSecurity(page, services, owner)
    );
  };

const showStart: OwnerHandler = async (page, services, owner) => {
  await assertOperatorsPasskey(services, owner);
  return (
    <Step page={page} title="totp.title" lead="totp.lead" fields={["password"]}>
      <Form page={page} action={START}>
        {await proofFor(page, services, owner)}
        <Submit page={page} label="common.continue" />
      </Form>
    </Step>
  );
};

const showScan: OwnerHandler = async (page, services, owner) => {
  const setup = input(page, "setup") || readCookie(page.c, SETUP_COOKIE);
  if (!setup || page.error?.code === "invalid_token") return showStart(page, services, owner);
  try {
    return <Scan page={page} totp={await describeSetup(services, owner, setup)} />;
  } catch (error) {
    if (!hasCode(error, "invalid_token")) throw error;
    page.error = error;
    return showStart(page, services, owner);
  }
};

export function totpPages(app: Hono): void {
  ownerRoute(app, START, {
    show: unlessOn(showStart),
    async submit(page, services, owner) {
      const { setup } = await setUpTotp(
        services,
        owner,
        { password: input(page, "password") },
        readCookie(page.c, SETUP_COOKIE),
      );
      writeCookie(page.c, SETUP_COOKIE, setup);
      return redirect(page, onwardUrl(page, SCAN));
    },
  });
  ownerRoute(app, SCAN, {
    show: unlessOn(showScan),
    async submit(page, services, owner) {
      const codes = await enableTotp(services, owner, { setup: input(page, "setup"), code: required(page, "code") });
      clearCookie(page.c, SETUP_COOKIE);
      return goToCodes(page, owner.session.sid, codes, "event.totp_enabled");
    },
  });
  ownerRoute(app, REPLACE, {
    async show(page, services, owner) {
      if (!(await hasTotp(services, owner.account.id))) return redirect(page, onwardUrl(page, START));
      const earlier = input(page, "setup") || readCookie(page.c, SETUP_COOKIE);
      const totp = await setUpTotp(services, owner, { replace: true }, earlier);
      writeCookie(page.c, SETUP_COOKIE, totp.setup);
      return <Scan page={page} totp={totp} action={REPLACE} />;
    },
    async submit(page, services, owner) {
      const request = { setup: input(page, "setup"), code: required(page, "code"), replace: true };
      const codes = await enableTotp(services, owner, request);
      clearCookie(page.c, SETUP_COOKIE);
      return goToCodes(page, owner.session.sid, codes, "event.totp_enabled");
    },
  });
  ownerRoute(app, "/account/totp/disable", {
    show: showSecurity,
    returnTo: SECURITY,
    async submit(page, services, owner) {
      await disableTotp(services, owner);
      return backTo(page, SECURITY, "event.totp_disabled");
    },
  });
  ownerRoute(app, CODES, {
    show: showCodes,
    returnTo: SECURITY,
    submit: async (page, services, owner) =>
      goToCodes(page, owner.session.sid, await renewRecoveryCodes(services, owner), "event.recovery_codes_renewed"),
  });
}
