/** What middleware needs in order to run inside an app that is not ours. */
import type { Context, Next } from "hono";
import { EdgesealError } from "../errors.ts";
import { problem } from "./problem.ts";

/** Answers the request, or lets it through with work for when the handler has answered. */
export type Verdict = Response | (() => unknown) | undefined;

/** The `Cache-Control` that keeps a shared cache from storing a cookie of ours and handing it to the next visitor. */
export function privateCaching(headers: Headers): string {
  const directives = headers.get("Cache-Control")?.split(/\s*,\s*/) ?? [];
  if (directives.includes("no-store")) return directives.join(", ");
  return ["private", ...directives.filter((directive) => !/^(public|private|s-maxage)/i.test(directive))].join(", ");
}

/**
 * Our own errors become problem details, and those of the app's hooks go to its error handler.
 * Cookies are written after the handler, because Hono drops earlier headers when a handler builds its own Response.
 */
export async function around(
  c: Context,
  next: Next,
  before: () => Promise<Verdict>,
  answer: (c: Context, error: EdgesealError) => Response | Promise<Response> = problem,
): Promise<Response | undefined> {
  let verdict: Verdict;
  try {
    verdict = await before();
  } catch (error) {
    if (error instanceof EdgesealError) return answer(c, error);
    throw error;
  }
  if (verdict instanceof Response) return verdict;
  await next();
  if (!verdict) return undefined;
  const cookies = c.res.headers.get("Set-Cookie");
  await verdict();
  if (c.res.headers.get("Set-Cookie") !== cookies) c.header("Cache-Control", privateCaching(c.res.headers));
  return undefined;
}
