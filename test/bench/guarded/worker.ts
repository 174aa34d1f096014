/** One small route behind each guard, and behind none. Edgeseal is beside them, to issue and to revoke. */
import { Hono } from "hono";
import { requireAccessToken, requireSession } from "../../../src/hono.ts";
import edgeseal from "../../../src/worker.ts";

const app = new Hono();
app.get("/", (c) => c.json({ ok: true }));
app.get("/session", requireSession(), (c) => c.json({ subject: c.var.session.subject }));
app.get("/mcp", requireAccessToken({ resource: "http://localhost/mcp", scope: "notes" }), (c) =>
  c.json({ subject: c.var.accessToken.subject }),
);
app.all("*", (c) => edgeseal.fetch(c.req.raw, c.env, c.executionCtx));

export default app;
