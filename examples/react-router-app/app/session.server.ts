import { env } from "cloudflare:workers";
import { EdgesealError, errorResponse, getSession, type Session } from "edgeseal";
import { createContext, type MiddlewareFunction } from "react-router";

export const sessionContext = createContext<Session<{ email: string }> | null>(null);

/** A change that another site asked for is a 403, and an outage is a 503. Neither is a sign-out. */
function refuse(error: unknown): never {
  throw error instanceof EdgesealError ? errorResponse(error) : error;
}

/** Reads the session once for every loader and action, and passes a renewed cookie on to the browser. */
export const withSession: MiddlewareFunction<Response> = async ({ request, context }, next) => {
  const headers = new Headers();
  context.set(sessionContext, await getSession<{ email: string }>(request, env, { headers }).catch(refuse));
  const response = await next();
  for (const cookie of headers.getSetCookie()) response.headers.append("Set-Cookie", cookie);
  response.headers.set("Cache-Control", "private, no-store");
  return response;
};
