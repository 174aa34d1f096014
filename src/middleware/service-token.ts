import type { MiddlewareHandler } from "hono";
import { EdgesealError } from "../errors.ts";
import { bearerToken } from "../http/bearer.ts";
import { guard } from "../http/problem.ts";
import { isServiceToken } from "../http/service-access.ts";

/** Lets in a request that bears one of `SERVICE_TOKENS`. */
export function requireServiceToken(): MiddlewareHandler {
  return guard(async (c) => {
    if (await isServiceToken(c, bearerToken(c))) return;
    throw new EdgesealError("unauthenticated", "Send one of SERVICE_TOKENS as `Authorization: Bearer <token>`.");
  });
}
