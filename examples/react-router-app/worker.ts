/** Edgeseal answers under /auth, and React Router everywhere else. */
import { env } from "cloudflare:workers";
import { createEdgeseal } from "edgeseal";
import { createRequestHandler } from "react-router";

const edgeseal = createEdgeseal({
  hooks: { claims: (account) => ({ email: account.email }) },
});
const app = createRequestHandler(() => import("virtual:react-router/server-build"), import.meta.env.MODE);

export default {
  // Vite's dev server copies `env` for each request. The imported one lasts, and so does the dev mailbox that it holds.
  fetch(request: Request, _: unknown, ctx: ExecutionContext) {
    const isEdgeseal = `${new URL(request.url).pathname}/`.startsWith("/auth/");
    return isEdgeseal ? edgeseal.fetch(request, env, ctx) : app(request);
  },
  scheduled: edgeseal.scheduled,
  queue: edgeseal.queue,
};
