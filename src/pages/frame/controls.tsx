import type { Child } from "hono/jsx";
import { TURNSTILE_ORIGIN, turnstileSettings } from "../../accounts/guards/turnstile.ts";
import { mailSettings } from "../../mail/transport.ts";
import { csrfField } from "../../middleware/csrf.ts";
import type { TextKey } from "../../text/translator.ts";
import type { View } from "./layout.tsx";
import { errorText, input, onwardUrl, type Page, urlOf } from "./page.ts";

interface Of {
  page: Page;
}

/** The error, unless it belongs beside one of `fields`; or else the flash. */
export function Notice({ page, fields = [], flash }: Of & { fields?: string[]; flash?: TextKey }): View | null {
  const { error } = page;
  if (error && !fields.some((name) => error.facts.errors?.[name])) {
    return (
      <p class="notice bad" role="alert">
        {errorText(page, error)}
      </p>
    );
  }
  return flash ? (
    <p class="notice good" role="status">
      {page.t(flash)}
    </p>
  ) : null;
}

interface FormProps extends Of {
  action: string;
  query?: Record<string, string | undefined>;
  hidden?: Record<string, string | undefined>;
  /** The form has the "Keep me signed in" field itself. */
  asksRemember?: boolean;
  /** Attributes for the page's script. */
  data?: Record<string, string>;
  children?: Child;
}

/**
 * The server is the one judge of input, so a browser's stricter idea of an address refuses nobody.
 * `next` and `remember` are in the address too, for a reload of the page that the form answers with.
 */
export function Form({ page, action, query, hidden, asksRemember, data, children }: FormProps): View {
  const remember = page.remember && !asksRemember ? "1" : undefined;
  const values = Object.entries({ next: page.next, remember, ...hidden }).filter(([, value]) => value !== undefined);
  return (
    <form method="post" action={onwardUrl(page, action, { ...query, link: page.link })} novalidate {...data}>
      {csrfField(page.c)}
      {values.map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      {children}
    </form>
  );
}

/** `about` tells a screen reader which of several like buttons this is. */
export function Submit({ page, label, tone, about }: Of & { label: TextKey; tone?: string; about?: string }): View {
  return (
    <button type="submit" class={tone ? `button ${tone}` : "button"} aria-label={about && `${page.t(label)} ${about}`}>
      {page.t(label)}
    </button>
  );
}

/** The script shows it. */
export function Copy({ page, text }: Of & { text: string }): View {
  return (
    <button
      type="button"
      class="button quiet"
      data-copy={text}
      data-done={page.t("common.copied")}
      aria-live="polite"
      hidden
    >
      {page.t("common.copy")}
    </button>
  );
}

export function BackToSignIn({ page }: Of): View {
  return <a href={onwardUrl(page, "/sign-in")}>{page.t("common.backToSignIn")}</a>;
}

export function Turnstile({ page }: Of): View | null {
  const siteKey = turnstileSettings(page.env)?.siteKey;
  if (!siteKey) return null;
  return (
    <>
      <div class="cf-turnstile" data-sitekey={siteKey} data-response-field-name="turnstileToken" data-size="flexible" />
      <script defer src={`${TURNSTILE_ORIGIN}/turnstile/v0/api.js`} />
    </>
  );
}

export function MailboxLink({ page }: Of): View | null {
  if (!mailSettings(page.env).devMailbox) return null;
  return (
    <a class="button quiet" href={urlOf(page, "/dev/mail")}>
      {page.t("sent.mailbox")}
    </a>
  );
}

interface PasskeyFormProps extends FormProps {
  ceremony: "get" | "create";
  /** The options for a new passkey, where there is no session to fetch them with. */
  options?: object;
}

/** The script runs the ceremony and then posts this form. With no script it stays hidden. */
export function PasskeyForm({ page, action, query, ceremony, options, children }: PasskeyFormProps): View {
  const route = ceremony === "get" ? "sign-in-options" : "registration-options";
  const data = {
    "data-passkey": ceremony,
    "data-options": urlOf(page, `/v1/auth/passkeys/${route}`),
    ...(options && { "data-offer": JSON.stringify({ challenge: "", options }) }),
    ...(input(page, "credential") && { "data-refused": "" }),
    hidden: "",
  };
  return (
    <Form page={page} action={action} query={query} data={data} asksRemember hidden={{ challenge: "", credential: "" }}>
      <p class="notice bad" role="alert" hidden>
        {page.t("error.bad_passkey")}
      </p>
      {children}
    </Form>
  );
}

/** What the script posted. Anything else is an empty credential, which no check accepts. */
export function postedCredential(page: Page): { challenge: string; credential: object } {
  const challenge = input(page, "challenge");
  try {
    return { challenge, credential: { ...JSON.parse(input(page, "credential")) } };
  } catch {
    return { challenge, credential: {} };
  }
}
