/** Inputs, with their labels and errors. */
import type { Child } from "hono/jsx";
import { normalizeEmail } from "../../accounts/email-address.ts";
import { cleanName } from "../../accounts/records.ts";
import { EdgesealError, invalidField } from "../../errors.ts";
import { servicesFor } from "../../http/request-services.ts";
import { checkPasswordLocally } from "../../passwords/policy.ts";
import { passwordSettings } from "../../passwords/settings.ts";
import type { TextKey } from "../../text/translator.ts";
import type { View } from "./layout.tsx";
import { errorText, input, type Page, required } from "./page.ts";

interface Of {
  page: Page;
}

interface FieldProps extends Of {
  name: string;
  label: TextKey;
  autocomplete: string;
  type?: "text" | "email" | "password";
  value?: string;
  hint?: string;
  optional?: boolean;
  numeric?: boolean;
  /** Throws what the flow would say of this value, as far as that needs no storage. */
  check?(text: string): unknown;
}

/** A flow stops at its first bad field. The others are then checked here, so that all errors show at once. */
async function faultOf({ page, name, optional, check }: FieldProps): Promise<EdgesealError | undefined> {
  const errors = page.error?.facts.errors;
  if (errors?.[name]) return page.error;
  if (!errors || !Object.hasOwn(page.posted, name)) return undefined;
  try {
    const text = optional ? input(page, name) : required(page, name);
    await check?.(text);
    return undefined;
  } catch (error) {
    if (error instanceof EdgesealError) return error;
    throw error;
  }
}

interface FrameProps {
  name: string;
  label: Child;
  fault?: string;
  hint?: string;
  children: Child;
}

/** The label above a control, and its error or else its hint below. */
export function FieldFrame({ name, label, fault, hint, children }: FrameProps): View {
  const note = fault ?? hint;
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <div class="control">{children}</div>
      {note && (
        <p id={`${name}-note`} class={fault ? "fault" : "hint"} role={fault ? "alert" : undefined}>
          {note}
        </p>
      )}
    </div>
  );
}

/** What was typed is kept, unless it is a password or a code. */
async function Field(props: FieldProps): Promise<View> {
  const { page, name, label, autocomplete, type = "text", value, hint, optional, numeric } = props;
  const { t } = page;
  const error = await faultOf(props);
  const fault = error && errorText(page, error);
  const note = fault ?? hint;
  const isSecret = type === "password" || autocomplete === "one-time-code";
  const isLiteral = isSecret || type === "email";
  return (
    <FieldFrame name={name} label={t(label)} fault={fault} hint={hint}>
      <input
        id={name}
        name={name}
        type={type}
        value={isSecret ? undefined : name in page.posted ? input(page, name) : value}
        autocomplete={autocomplete}
        autocapitalize={isLiteral ? "none" : undefined}
        spellcheck={isLiteral ? false : undefined}
        inputmode={numeric ? "numeric" : undefined}
        required={!optional}
        autofocus={Boolean(fault)}
        aria-invalid={fault ? "true" : undefined}
        aria-describedby={note && `${name}-note`}
      />
      {type === "password" && (
        <button type="button" class="reveal" aria-controls={name} data-other={t("field.hide")} hidden>
          {t("field.show")}
        </button>
      )}
    </FieldFrame>
  );
}

export function NameField({
  page,
  label = "field.optionalName",
  autocomplete = "name",
  value,
}: Of & Partial<Pick<FieldProps, "label" | "autocomplete" | "value">>): View {
  return (
    <Field page={page} name="name" label={label} autocomplete={autocomplete} value={value} optional check={cleanName} />
  );
}

export function EmailField({
  page,
  label = "field.email",
  autocomplete = "username",
  value,
}: Of & Partial<Pick<FieldProps, "label" | "autocomplete" | "value">>): View {
  return (
    <Field
      page={page}
      name="email"
      label={label}
      type="email"
      autocomplete={autocomplete}
      value={value}
      check={normalizeEmail}
    />
  );
}

export function CurrentPassword({
  page,
  name = "password",
  label = "field.password",
}: Of & { name?: string; label?: TextKey }): View {
  return <Field page={page} name={name} label={label} type="password" autocomplete="current-password" />;
}

export function NewPassword({
  page,
  name = "password",
  label = "field.newPassword",
}: Of & { name?: string; label?: TextKey }): View {
  const hint = page.t("field.passwordHint", { min: passwordSettings(page.env).minLength });
  async function check(text: string): Promise<void> {
    const verdict = await checkPasswordLocally(servicesFor(page.c), text);
    if (!verdict.valid) throw invalidField(name, "The policy refuses this password.", verdict.reason);
  }
  return (
    <Field
      page={page}
      name={name}
      label={label}
      type="password"
      autocomplete="new-password"
      hint={hint}
      check={check}
    />
  );
}

export function CodeField({ page, numeric }: Of & { numeric?: boolean }): View {
  return <Field page={page} name="code" label="field.code" autocomplete="one-time-code" numeric={numeric} />;
}

/** Tells a password manager whose password a form is about. */
export function Username({ email }: { email: string }): View {
  return <input type="email" name="username" autocomplete="username" value={email} readonly hidden />;
}

export function Checkbox({
  page,
  name,
  label,
  checked = input(page, name) !== "",
}: Of & { name: string; label: TextKey; checked?: boolean }): View {
  return (
    <label class="check">
      <input type="checkbox" name={name} checked={checked} />
      {page.t(label)}
    </label>
  );
}

export function Remember({ page }: Of): View {
  return <Checkbox page={page} name="remember" label="field.remember" checked={page.remember} />;
}
