/** A form that edits something sends on only what the operator changed, so an old tab undoes nobody else's edit. */
import { tagFor } from "../frame/kept.ts";
import { input, type Page } from "../frame/page.ts";

/** A browser sends each line break as two characters. */
const tagOf = (text: string): Promise<string> => tagFor(text.replaceAll("\r\n", "\n"));

/** Hidden fields that remember what the form first showed. A checkbox's text is "on" or empty. */
export async function firstShown(page: Page, texts: Record<string, string>): Promise<Record<string, string>> {
  const hidden: Record<string, string> = {};
  for (const [field, text] of Object.entries(texts)) {
    hidden[`${field}Was`] = input(page, `${field}Was`) || (await tagOf(text));
  }
  return hidden;
}

/** A checkbox that is off is not sent at all. Any other field that is missing is left as it is. */
export async function changedTexts<Name extends string>(
  page: Page,
  fields: readonly Name[],
  checkboxes: readonly Name[],
): Promise<Partial<Record<Name, string>>> {
  const changed: Partial<Record<Name, string>> = {};
  for (const field of [...fields.filter((name) => name in page.posted), ...checkboxes]) {
    if ((await tagOf(input(page, field))) !== input(page, `${field}Was`)) changed[field] = input(page, field);
  }
  return changed;
}
