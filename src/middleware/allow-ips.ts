import type { MiddlewareHandler } from "hono";
import { EdgesealError } from "../errors.ts";
import { guard } from "../http/problem.ts";
import { isAllowedIp, parseRanges } from "../http/service-access.ts";

/** Lets in the given addresses and CIDR ranges. With no argument it follows `ALLOWED_IPS`, which is open when unset. */
export function allowIps(entries?: string[]): MiddlewareHandler {
  const fixed = entries && parseRanges("allowIps()", entries);
  return guard((c) => {
    if (isAllowedIp(c, fixed)) return;
    throw new EdgesealError("forbidden", "Requests from this IP address are not allowed. See ALLOWED_IPS.");
  });
}
