/** Edgeseal answers under /auth, and React Router everywhere else. */
import { createEdgeseal } from "edgeseal";
import { createRequestHandler } from "react-router";

const edgeseal = createEdgeseal({
  hooks: { claims: (account) => ({ email: account.email }) },
});
const app = createRequestHandler(() => import("virtual:react-router/server-build"), import.meta.env.MODE);

export default {
  fetch(request: Request, env: object, ctx: ExecutionContext) {
    const isEdgeseal = `${new URL(request.url).pathname}/`.startsWith("/auth/");
    return isEdgeseal ? edgeseal.fetch(request, env, ctx) : app(request);
  },
  scheduled: edgeseal.scheduled,
  queue: edgeseal.queue,
};
