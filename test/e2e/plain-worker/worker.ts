import { createAccounts, EdgesealError, errorResponse, getSession } from "../../../src/index.ts";

export default {
  async fetch(request: Request, env: object, ctx: ExecutionContext): Promise<Response> {
    try {
      const session = await getSession(request, env, { ctx });
      return Response.json(session && (await createAccounts(env, ctx).get(session.subject)));
    } catch (error) {
      if (error instanceof EdgesealError) return errorResponse(error);
      throw error;
    }
  },
};
