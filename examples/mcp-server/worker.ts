/** An MCP server that keeps one private note for each account. Edgeseal signs people in, and issues the tokens. */
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { createEdgeseal } from "edgeseal";
import { requireAccessToken } from "edgeseal/hono";
import { Hono } from "hono";
import { cors } from "hono/cors";
import * as z from "zod";

function notesServer(notes: KVNamespace, accountId: string): McpServer {
  const server = new McpServer({ name: "notes", version: "1.0.0" });
  server.registerTool("read_note", { description: "Read your note" }, async () => ({
    content: [{ type: "text", text: (await notes.get(accountId)) ?? "You have no note yet." }],
  }));
  server.registerTool(
    "write_note",
    { description: "Replace your note", inputSchema: z.object({ text: z.string().max(500) }) },
    async ({ text }) => {
      await notes.put(accountId, text);
      return { content: [{ type: "text", text: "Saved." }] };
    },
  );
  return server;
}

const edgeseal = createEdgeseal({
  // What the consent page says about the scope.
  catalogues: { en: { "scope.notes": "Read and change your note" } },
});

const app = new Hono<{ Bindings: { NOTES: KVNamespace } }>();

// For clients that run in a web page. They have to read the challenge.
app.use("/mcp", cors({ exposeHeaders: ["WWW-Authenticate"] }));

// This line protects the server. OAUTH_RESOURCES holds just one URL here, which is this server's.
const guard = requireAccessToken({ resource: (c) => c.env.OAUTH_RESOURCES, scope: "notes" });

app.all("/mcp", guard, (c) =>
  createMcpHandler(() => notesServer(c.env.NOTES, c.var.accessToken.subject)).fetch(c.req.raw),
);
app.route("/", edgeseal);

export default { fetch: app.fetch, scheduled: edgeseal.scheduled, queue: edgeseal.queue };
