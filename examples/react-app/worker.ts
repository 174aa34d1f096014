import { env } from "cloudflare:workers";
import edgeseal from "edgeseal/worker";

export default {
  ...edgeseal,
  // Vite's dev server copies `env` for each request. The imported one lasts, and so does the dev mailbox that it holds.
  fetch: (request: Request, _: unknown, ctx: ExecutionContext) => edgeseal.fetch(request, env, ctx),
};
