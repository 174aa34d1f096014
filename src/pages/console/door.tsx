/** Who may use the console. The database decides on each request, and no claim in the session does. */
import { isOperator } from "../../accounts/operators.ts";
import { EdgesealError } from "../../errors.ts";
import { backendAccounts, signedInAs } from "../../http/accounts/services.ts";
import { assertNotFromAllowedOrigin } from "../../http/same-origin.ts";
import { countFactors } from "../../store/factors.ts";
import { translatorFor } from "../../text/translator.ts";
import { Card, type View } from "../frame/layout.tsx";
import { type Page, urlOf } from "../frame/page.ts";
import { CONSOLE, type Desk } from "./section.ts";

const REFUSALS = {
  no_role: {
    title: "You cannot open the console",
    lead: "It is for this site's operators, and your account is not one of them.",
    action: ["Go to your account", "/account"],
  },
  no_factor: {
    title: "Add a second factor",
    lead: "The console needs a passkey or an authenticator app. Add one, then come back and sign in with it.",
    action: ["Add a second factor", "/account/security"],
  },
  one_factor: {
    title: "Sign in with two factors",
    lead: "This session began with only one. Sign in again with a passkey, or with a code from your authenticator app.",
    action: ["Sign in again", "/sign-in"],
  },
} as const;

type Refusal = keyof typeof REFUSALS;

export async function admit(page: Page): Promise<Desk | { refusal: Refusal }> {
  page.t = translatorFor(page.env, ["en"]);
  assertNotFromAllowedOrigin(page.c);
  const [services, operator] = await signedInAs(page.c);
  const { id, email } = operator.account;

  async function refusalOf(): Promise<Refusal | undefined> {
    if (!isOperator(services, operator.account)) return "no_role";
    const { totp, passkeys } = await countFactors(services, id);
    if (totp + passkeys === 0) return "no_factor";
    return operator.session.amr?.includes("mfa") ? undefined : "one_factor";
  }
  const refusal = await refusalOf();
  if (!refusal) {
    return { page, operator, services: { ...backendAccounts(page.c), actor: { kind: "console", id, label: email } } };
  }
  services.log("console.refused", { subject: id, cause: refusal });
  page.error = new EdgesealError("forbidden", REFUSALS[refusal].title);
  return { refusal };
}

export function TurnedAway({ page, refusal }: { page: Page; refusal: Refusal }): View {
  const { title, lead, action } = REFUSALS[refusal];
  const next = refusal === "no_role" ? undefined : urlOf(page, CONSOLE);
  return (
    <Card page={page} icon="shield" title={title} lead={lead} below={<a href={urlOf(page, "/sign-out")}>Sign out</a>}>
      <a class="button" href={urlOf(page, action[1], { next, confirm: refusal === "one_factor" ? "1" : undefined })}>
        {action[0]}
      </a>
    </Card>
  );
}
