/** The console's forms, and the page that asks before something is done. */
import type { Child } from "hono/jsx";
import { pathBelow, siteSettings } from "../../config.ts";
import { Form } from "../frame/controls.tsx";
import { FieldFrame } from "../frame/fields.tsx";
import type { View } from "../frame/layout.tsx";
import { input, type Page, urlOf } from "../frame/page.ts";
import type { ConsoleRoute, Desk, Screen } from "./section.ts";

interface FieldProps {
  page: Page;
  name: string;
  label: Child;
  value?: string;
  hint?: string;
  /** Makes it a text area. */
  rows?: number;
  type?: "email";
}

/** After an error it keeps what was typed. */
export function Field({ page, name, label, value = "", hint, rows, type }: FieldProps): View {
  const fault = page.error?.facts.errors?.[name]?.[0];
  const note = fault ?? hint;
  const text = name in page.posted ? input(page, name) : value;
  const shared = {
    id: name,
    name,
    autocomplete: "off",
    autocapitalize: "none",
    spellcheck: false,
    autofocus: Boolean(fault),
    "aria-invalid": fault ? "true" : undefined,
    "aria-describedby": note && `${name}-note`,
  } as const;
  return (
    <FieldFrame name={name} label={label} fault={fault} hint={hint}>
      {rows ? (
        <textarea {...shared} rows={rows}>
          {text}
        </textarea>
      ) : (
        <input {...shared} type="text" inputmode={type} value={text} />
      )}
    </FieldFrame>
  );
}

/** After an error it stays as it was sent. */
export function Check({ page, name, isOn, label }: { page: Page; name: string; isOn: boolean; label: string }): View {
  const wasSent = Object.keys(page.posted).length > 0;
  return (
    <label class="check">
      <input type="checkbox" name={name} checked={wasSent ? input(page, name) !== "" : isOn} />
      {label}
    </label>
  );
}

/** A text area's lines, without the blank ones. */
export function linesOf(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => line.trim() !== "");
}

interface FormPanelProps {
  page: Page;
  label: string;
  isDestructive?: boolean;
  /** Where Cancel leads. */
  back: string;
  hidden?: Record<string, string>;
  children?: Child;
}

/** It posts to the page that it is on. */
export function FormPanel({ page, label, isDestructive, back, hidden, children }: FormPanelProps): View {
  const action = pathBelow(siteSettings(page.env).basePath, new URL(page.c.req.url).pathname) ?? "";
  return (
    <Form page={page} action={action} hidden={hidden} data={{ class: "panel" }}>
      <div class="panel-body">{children}</div>
      <div class="panel-foot">
        <a class="button small quiet" href={urlOf(page, back)}>
          Cancel
        </a>
        <button type="submit" class={isDestructive ? "button small danger" : "button small"}>
          {label}
        </button>
      </div>
    </Form>
  );
}

/** A form that is only a button. */
export function Act({ page, to, label, about }: { page: Page; to: string; label: string; about: string }): View {
  return (
    <Form page={page} action={to}>
      <button type="submit" class="button small quiet" aria-label={`${label} ${about}`}>
        {label}
      </button>
    </Form>
  );
}

export interface Question {
  /** Also the button's label. */
  title: string;
  parent: NonNullable<Screen["parent"]>;
  isDestructive?: boolean;
  /** What it will be done to, and what follows from it. */
  body: Child;
  fields?: string[];
  /** Does it. */
  act(): Promise<Response>;
}

/** A page that asks first. It needs a fresh sign-in. */
export function confirmation(ask: (desk: Desk) => Promise<Question>): ConsoleRoute {
  return {
    needsFreshSignIn: true,
    async show(desk) {
      const { title, parent, isDestructive = true, body, fields } = await ask(desk);
      const form = (
        <FormPanel page={desk.page} label={title} isDestructive={isDestructive} back={parent[1]}>
          {body}
        </FormPanel>
      );
      return { title: `${title}?`, parent, isNarrow: true, fields, body: form };
    },
    submit: async (desk) => (await ask(desk)).act(),
  };
}
