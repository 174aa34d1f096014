import { type Context, Hono, type Next } from "hono";
import { basePath as mountPath } from "hono/route";
import type { AccountOptions } from "./accounts/services.ts";
import { checkSession, SESSION_CHECK_PATH } from "./api/session-check.ts";
import { pathBelow, type SiteSettings, siteSettings } from "./config.ts";
import { EdgesealError, misconfigured } from "./errors.ts";
import { isPlainHttp } from "./http/plain-http.ts";
import { attachServices, servicesFor } from "./http/request-services.ts";
import { addResponseHeaders, standardHeaders } from "./http/response-headers.ts";
import type { MailBatch } from "./mail/queue.ts";
import type { Router } from "./router.ts";
import { createServices, type ServiceOptions } from "./services.ts";

export type EdgesealOptions = ServiceOptions & AccountOptions;

export type Edgeseal = Hono & {
  /** The cron trigger's handler. It publishes revocations that KV refused, prunes, and re-seals TOTP secrets. */
  scheduled(controller: unknown, env: object, ctx?: Parameters<typeof createServices>[1]): Promise<void>;
  /** The consumer of `MAIL_QUEUE`. It sends the mail that failed at its first try. */
  queue(batch: MailBatch, env: object, ctx?: Parameters<typeof createServices>[1]): Promise<void>;
};

const SWITCHED_OFF = "edgesealSwitchedOff";

/** The error page loads with the first error. */
async function problemOrPage(c: Context, thrown: unknown, texts?: EdgesealOptions["catalogues"]): Promise<Response> {
  return (await import("./http/error-page.ts")).problemOrPage(c, thrown, texts);
}

async function notFound(c: Context, { catalogues }: EdgesealOptions): Promise<Response> {
  const { env, requestId } = servicesFor(c);
  const site = siteSettings(env);
  const response = await problemOrPage(
    c,
    c.get(SWITCHED_OFF) ??
      new EdgesealError("not_found", `No such route. They are listed at ${site.publicUrl}/reference.`),
    catalogues,
  );
  addResponseHeaders(c.req.raw, response, requestId, site);
  return response;
}

/** Mounted where `PUBLIC_URL` does not lead, Edgeseal would be a 404 with no clue. The app's own routes still answer. */
async function passOn(c: Context, next: Next, site?: SiteSettings): Promise<void> {
  const mount = mountPath(c).replace(/\/$/, "");
  await next();
  if (!site || c.res.status !== 404 || `${site.basePath}/`.startsWith(`${mount}/`)) return;
  const advice = `has the path "${site.basePath || "/"}", and Edgeseal is mounted at another. Give both the same path.`;
  c.res = await problemOrPage(c, misconfigured("PUBLIC_URL", advice));
}

/** The whole of Edgeseal as a Hono app. It answers under the path of `PUBLIC_URL` and passes other requests on. */
export function createEdgeseal(options: EdgesealOptions = {}): Edgeseal {
  let router: Router | undefined;

  async function dispatch(c: Context, { basePath }: SiteSettings): Promise<Response | undefined> {
    const path = pathBelow(basePath, c.req.path);
    if (path === undefined) return undefined;
    router ??= (await import("./router.ts")).createRouter(options);
    const answer = await router(c, path);
    if (!(answer instanceof EdgesealError)) return answer;
    c.set(SWITCHED_OFF, answer);
    return undefined;
  }

  const app = new Hono();
  app.all("*", async (c, next) => {
    const { env, requestId } = attachServices(c, options);
    let site: SiteSettings | undefined;
    let response: Response | undefined;
    try {
      site = siteSettings(env);
      if (
        c.req.path === site.basePath + SESSION_CHECK_PATH &&
        c.req.method === "GET" &&
        !isPlainHttp(c.req.raw, site)
      ) {
        return await checkSession(c, standardHeaders(c.req.raw, requestId, site));
      }
      response = await dispatch(c, site);
    } catch (error) {
      response = await problemOrPage(c, error, options.catalogues);
    }
    if (!response) return passOn(c, next, site);
    addResponseHeaders(c.req.raw, response, requestId, site);
    return response;
  });

  const scheduled: Edgeseal["scheduled"] = async (_, env, ctx) => {
    const { runUpkeep } = await import("./accounts/flows/upkeep.ts");
    await runUpkeep(createServices(env, ctx, options), options);
  };
  const queue: Edgeseal["queue"] = async (batch, env, ctx) => {
    const { consumeMail } = await import("./accounts/flows/queued-mail.ts");
    await consumeMail(createServices(env, ctx, options), batch, options.mail);
  };
  return Object.assign(
    app.notFound((c) => notFound(c, options)),
    { scheduled, queue },
  );
}
