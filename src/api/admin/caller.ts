/** What the administration routes share. */
import type { Context } from "hono";
import * as z from "zod";
import type { AccountServices } from "../../accounts/services.ts";
import { hashBytes } from "../../crypto/primitives.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { bearerToken } from "../../http/bearer.ts";
import { ACTOR_HEADER, CLI_USER_AGENT } from "../../transfer/protocol.ts";

const DEFAULT_PAGE_SIZE = 100;
const MAX_PAGE_SIZE = 1000;
export const MAX_ACTOR_LENGTH = 200;
const FINGERPRINT_LENGTH = 8;

export const paging = {
  cursor: z.string().optional().describe("From the page before"),
  limit: z.int().min(1).max(MAX_PAGE_SIZE).default(DEFAULT_PAGE_SIZE),
};
export const nextCursor = z.string().nullable().describe("Null on the last page");

export function idOf(c: Context, name = "id"): string {
  return c.req.param(name) ?? "";
}

/** The services of a caller whose service token has been checked. The token is known, and the rest is the caller's word. */
export async function administering(c: Context): Promise<AccountServices> {
  const id = (await hashBytes("SHA-256", bearerToken(c) ?? "")).toHex().slice(0, FINGERPRINT_LENGTH);
  const label = c.req.header(ACTOR_HEADER)?.slice(0, MAX_ACTOR_LENGTH).replace(/\p{C}/gu, "") || null;
  const kind = c.req.header("User-Agent") === CLI_USER_AGENT ? "cli" : "service";
  return { ...backendAccounts(c), actor: { kind, id, label } };
}
