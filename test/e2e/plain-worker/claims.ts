/** Only compiled. Each expected error shows that a type has not become `any`. */
import { Hono } from "hono";
import { optionalSession, requireSession } from "../../../src/hono.ts";
import {
  createAccounts,
  createEdgeseal,
  getSession,
  type Services,
  type Session,
  verifySession,
} from "../../../src/index.ts";

interface Claims {
  plan: "free" | "gold";
}

export const app = new Hono()
  .get("/typed", requireSession<Claims>(), (c) => c.text(c.var.session.claims.plan))
  .get("/optional", optionalSession<Claims>(), (c) => c.text(c.var.session?.claims.plan ?? "guest"))
  // @ts-expect-error There is no such claim.
  .get("/misspelt", requireSession<Claims>(), (c) => c.text(c.var.session.claims.plam))
  // @ts-expect-error With no type, a claim is unknown.
  .get("/untyped", requireSession(), (c) => c.text(c.var.session.claims.plan));

export async function plans(request: Request, services: Services): Promise<(Claims["plan"] | undefined)[]> {
  const check = await verifySession<Claims>(services, "token");
  const session = await getSession<Claims>(request, services.env);
  // @ts-expect-error The type has to be named, and is not taken from where the session goes.
  const assumed: Session<Claims> | null = await getSession(request, services.env);
  return [check.valid ? check.claims.plan : undefined, session?.claims.plan, assumed?.claims.plan];
}

export const edgeseal = createEdgeseal({
  hooks: {
    claims: ({ metadata }): Claims => ({ plan: metadata.plan === "gold" ? "gold" : "free" }),
    // @ts-expect-error A field of the metadata is unknown until the app checks it.
    exportData: ({ metadata }): { plan: string } => ({ plan: metadata.plan }),
  },
});

export async function planOf(env: object, id: string): Promise<unknown> {
  return (await createAccounts(env, undefined, { actor: "billing" }).get(id))?.metadata.plan;
}
