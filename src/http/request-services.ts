import type { Context } from "hono";
import { createServices, type ServiceOptions, type Services } from "../services.ts";

/** Kept on the request, which every router that it passes shares. A WeakMap would slow the garbage collector. */
const SERVICES = Symbol("services");
type WithServices = Request & { [SERVICES]?: Services };

/** Hono throws where there is none, as in `app.request()`. Work after the response then simply runs on. */
function contextOf(c: Context): Context["executionCtx"] | undefined {
  try {
    return typeof c.executionCtx.waitUntil === "function" ? c.executionCtx : undefined;
  } catch {
    return undefined;
  }
}

/** Makes the services that everything handling this request will share. */
export function attachServices(
  c: Context,
  options?: ServiceOptions,
  ctx: Parameters<typeof createServices>[1] = contextOf(c),
): Services {
  const services = createServices(c.env ?? {}, ctx, options);
  (c.req.raw as WithServices)[SERVICES] = services;
  return services;
}

/** The first argument for Edgeseal's functions, in a Hono handler. */
export function servicesFor(c: Context): Services {
  return (c.req.raw as WithServices)[SERVICES] ?? attachServices(c);
}
