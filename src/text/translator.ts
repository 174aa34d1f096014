import { siteSettings } from "../config.ts";
import type { Env } from "../services.ts";
import { en } from "./en.ts";
import type { FailureKey } from "./failures.ts";
import { chooseLanguage, fillIn, sourcesFor } from "./language.ts";

export type TextKey = keyof typeof en;
/** Texts by key. `{app}` and the other names in braces are filled in. Later releases add keys, so each is optional. */
export type Catalogue = Partial<Record<TextKey | FailureKey | `scope.${string}`, string>>;
export type Catalogues = Record<string, Catalogue>;

export interface Translator {
  (key: TextKey, values?: Record<string, string | number>): string;
  /** The text that an app's catalogues give one of its own OAuth scopes. */
  scope(name: string): string | undefined;
  language: string;
  time(date: Date): string;
}

/** Each is a module of its own, which an isolate loads for the first visitor who wants it. */
const LOADERS: Record<string, () => Promise<Catalogue>> = {
  de: async () => (await import("./de.ts")).de,
  es: async () => (await import("./es.ts")).es,
  fr: async () => (await import("./fr.ts")).fr,
  ja: async () => (await import("./ja.ts")).ja,
  pt: async () => (await import("./pt.ts")).pt,
};
const loaded: Catalogues = {};

function languageFor(wanted: string[], own: Catalogues): string {
  return chooseLanguage(wanted, [...Object.keys(own), "en", ...Object.keys(LOADERS)]);
}

/** Call it before `translatorFor`, with the same languages. */
export async function loadLanguage(wanted: string[], own: Catalogues = {}): Promise<void> {
  const base = languageFor(wanted, own).replace(/-.*/, "");
  const load = LOADERS[base];
  if (load) loaded[base] ??= await load();
}

export function isTextKey(key: string): key is TextKey {
  return Object.hasOwn(en, key);
}

/** A text that a catalogue lacks comes from English. */
export function translatorFor(env: Env, wanted: string[] = [], own: Catalogues = {}): Translator {
  const language = languageFor(wanted, own);
  const sources = sourcesFor(language, own, loaded);

  function translate(key: TextKey, values: Record<string, string | number> = {}): string {
    const text = sources.find((source) => source?.[key] !== undefined)?.[key] ?? en[key];
    return fillIn(text, { app: siteSettings(env).appName, ...values });
  }
  const time = (date: Date): string =>
    `${date.toLocaleString(language, { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" })} UTC`;
  const scope = (name: string): string | undefined => sources.map((texts) => texts?.[`scope.${name}`]).find(Boolean);
  return Object.assign(translate, { language, time, scope });
}
