/** The audit log, and the webhooks that wait. */
import * as z from "zod";
import { listAudit } from "../../accounts/audit.ts";
import { listUndelivered, resendWebhook } from "../../accounts/flows/oversight.ts";
import { ACTOR_KINDS } from "../../accounts/services.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { ACTOR_HEADER } from "../../transfer/protocol.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";
import { administering, idOf, nextCursor, paging } from "./caller.ts";

const text = z.string().nullable();

export const recordRoutes = [
  route({
    method: "GET",
    path: "/v1/admin/audit",
    access: "service",
    summary: "Read the audit log, newest first",
    description: `To name the person behind a call to any administration route, send the ${ACTOR_HEADER} header with it.`,
    query: z.strictObject({
      target: z.string().optional().describe("Only what was done to this id"),
      actor: z.string().optional().describe("Only what this operator's id or this token's fingerprint did"),
      ...paging,
    }),
    answer: z.object({
      entries: z.array(
        z.object({
          id: z.string(),
          time,
          action: z.string(),
          actor: z.object({ kind: z.enum(ACTOR_KINDS), id: text, label: text }),
          target: z.object({ kind: z.string(), id: z.string(), label: text }).nullable(),
          detail: text,
        }),
      ),
      cursor: nextCursor,
    }),
    async handle({ c, query }) {
      const { items, cursor } = await listAudit(backendAccounts(c), query);
      return { entries: items, cursor };
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/webhooks",
    access: "service",
    summary: "List the webhooks that have not been delivered",
    query: z.strictObject(paging),
    answer: z.object({
      webhooks: z.array(
        z.object({
          id: z.string(),
          type: z.string(),
          account: z.object({ id: z.string(), email: z.string() }),
          createdAt: time,
          tries: z.int(),
          nextTryAt: time.nullable().describe("Null once the retries have ended"),
          failure: text.describe("Why the last try failed"),
        }),
      ),
      cursor: nextCursor,
    }),
    async handle({ c, query }) {
      const { items, cursor } = await listUndelivered(backendAccounts(c), query);
      return { webhooks: items, cursor };
    },
  }),
  route({
    method: "POST",
    path: "/v1/admin/webhooks/{id}/resend",
    access: "service",
    summary: "Send a webhook again, now",
    answer: z.object({ delivered: z.boolean(), failure: text }),
    async handle({ c }) {
      const failure = await resendWebhook(await administering(c), idOf(c));
      return { delivered: failure === null, failure };
    },
  }),
] as const;
