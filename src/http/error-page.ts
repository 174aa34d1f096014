/** An error as a page. It loads nothing and needs no setting, since either may be what has failed. */
import type { Context } from "hono";
import { escapeToBuffer } from "hono/utils/html";
import { isLoopback, readText, siteSettings } from "../config.ts";
import { EdgesealError, ERROR_STATUS } from "../errors.ts";
import type { Env } from "../services.ts";
import { brandSettings } from "../text/brand.ts";
import { FAILURE_TEXTS, type FailureKey } from "../text/failures.ts";
import { chooseLanguage, fillIn, sourcesFor } from "../text/language.ts";
import { bearerToken } from "./bearer.ts";
import { explain, problem } from "./problem.ts";
import { servicesFor } from "./request-services.ts";
import { LOAD_NOTHING } from "./response-headers.ts";
import { wantedLanguages } from "./visitor/wanted-languages.ts";

const STYLE = `*{box-sizing:border-box;margin:0}:root{color-scheme:light dark}
body{max-width:29rem;margin:auto;padding:clamp(1.5rem,8vh,5rem) 1rem;font:15px/1.5 Inter,system-ui,sans-serif;
overflow-wrap:anywhere;background:#f6f7f9;color:#15171d}
header{margin-bottom:1.5rem;text-align:center;font-size:1.1rem;font-weight:650}
main{display:grid;gap:.8rem;padding:clamp(1.25rem,6vw,2rem);border:1px solid #8884;border-radius:1rem;background:#fff}
h1{font-size:1.5rem;line-height:1.25;letter-spacing:-.02em;font-weight:650}p{color:#585f6d}
a{margin-top:.4rem;padding:.7rem;border-radius:.6rem;text-align:center;font-weight:600;text-decoration:none}
@media(prefers-color-scheme:dark){body{background:#0d0f14;color:#eef0f4}main{background:#171a21}p{color:#a3aab8}}`;

type OwnTexts = Record<string, Partial<Record<FailureKey, string>>>;

/** Hono's `html` template would add half a kilobyte to an app with only `requireSession()`. */
function escaped(text: string): string {
  const buffer: [string] = [""];
  escapeToBuffer(text, buffer);
  return buffer[0];
}

function unlessBroken<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** What is wrong in the settings is for the developer. Visitors never see it, and the log has it. */
export function showsSettings(c: Context, env: Env): boolean {
  return unlessBroken(() => siteSettings(env).loopback) ?? isLoopback(new URL(c.req.url));
}

function kindOf(status: number): "not_found" | "forbidden" | "unavailable" | "fault" {
  if (status < 500) return status === 404 ? "not_found" : "forbidden";
  return status === 503 ? "unavailable" : "fault";
}

async function errorPage(c: Context, error: EdgesealError, own: OwnTexts = {}): Promise<Response> {
  const { env, requestId } = servicesFor(c);
  const app = readText(env, "APP_NAME") ?? "Edgeseal";
  const language = chooseLanguage(wantedLanguages(c), [...Object.keys(own), ...Object.keys(FAILURE_TEXTS)]);
  const sources = sourcesFor(language, own, FAILURE_TEXTS);
  const t = (key: FailureKey): string =>
    escaped(fillIn(sources.find((source) => source?.[key])?.[key] ?? FAILURE_TEXTS.en[key], { app }));

  const status = ERROR_STATUS[error.code];
  const kind = kindOf(status);
  const lead = t(error.facts.reason === "second_factor" ? "failure.second_factorLead" : `failure.${kind}Lead`);
  const brand = unlessBroken(() => brandSettings(env));
  const home = brand && unlessBroken(() => brand.home?.href ?? `${siteSettings(env).publicUrl}/`);
  const page = `<!doctype html><html lang="${escaped(language)}"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>${t(`failure.${kind}`)} · ${escaped(app)}</title>
<link rel="icon" href="data:,">
<style nonce="${requestId}">${STYLE}${brand ? `a{background:${brand.color};color:${brand.onColor}}` : ""}</style></head>
<body><header>${escaped(app)}</header><main><h1>${t(`failure.${kind}`)}</h1><p>${lead}</p>
${kind === "fault" ? `<code>${requestId}</code>` : ""}${showsSettings(c, env) ? `<p lang="en">${escaped(error.message)}</p>` : ""}
${home ? `<a href="${escaped(home)}">${t("failure.home")}</a>` : ""}</main></body></html>`;

  if (error.facts.retryAfterSeconds) c.header("Retry-After", String(error.facts.retryAfterSeconds));
  return c.html(page, status, {
    "Cache-Control": "no-store",
    "Content-Language": language,
    "Content-Security-Policy": `${LOAD_NOTHING}; img-src data:; style-src 'nonce-${requestId}'`,
  });
}

/** Some HTTP libraries ask for HTML by default, so on an API's path only a real navigation counts. */
function wantsPage(c: Context): boolean {
  if (c.req.path.endsWith("/health") || bearerToken(c)) return false;
  if (c.req.header("Sec-Fetch-Dest") === "document") return true;
  return !c.req.path.includes("/v1/") && (c.req.header("Accept") ?? "").includes("text/html");
}

/** Problem details, but a person in a browser gets a page for a 403, a 404 or a fault of ours. */
export async function problemOrPage(c: Context, thrown: unknown, texts?: OwnTexts): Promise<Response> {
  const status = thrown instanceof EdgesealError ? ERROR_STATUS[thrown.code] : 500;
  if (!([403, 404].includes(status) || status >= 500) || !wantsPage(c)) return problem(c, thrown);
  return errorPage(c, explain(servicesFor(c), thrown), texts);
}
