import * as z from "zod";
import { invite, listInvitations, resendInvitation, withdrawInvitation } from "../../accounts/flows/invitations.ts";
import { invalidField } from "../../errors.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { safeNext } from "../../http/next.ts";
import { email, name } from "../auth/fields.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";
import { administering, idOf, nextCursor, paging } from "./caller.ts";

const invitation = z.object({
  id: z.string().describe("The id that the account will have"),
  email: z.string(),
  name,
  roles: z.array(z.string()),
  sentAt: time,
  expiresAt: time,
});

export const invitationRoutes = [
  route({
    method: "POST",
    path: "/v1/admin/invitations",
    access: "service",
    summary: "Invite someone",
    description:
      "It mails a link that works once, for a week, even when sign-up is closed. Inviting an address again ends its earlier link.",
    body: z.strictObject({
      email,
      name: name.optional(),
      roles: z.array(z.string()).optional(),
      next: z.string().optional().describe("Where the person goes afterwards: a path, or a URL at an allowed origin"),
      language: z.string().optional().describe("The language of the mail, such as de. Default: English"),
    }),
    status: 201,
    answer: z.object({ invitation }),
    async handle({ c, body, services: { env } }) {
      const next = body.next === undefined ? undefined : safeNext(env, body.next);
      if (body.next !== undefined && !next)
        throw invalidField("next", "Send a path, or a URL at one of ALLOWED_ORIGINS.");
      return { invitation: await invite(await administering(c), { ...body, next }) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/invitations",
    access: "service",
    summary: "List the invitations that nobody has accepted",
    query: z.strictObject(paging),
    answer: z.object({ invitations: z.array(invitation), cursor: nextCursor }),
    async handle({ c, query }) {
      const { items, cursor } = await listInvitations(backendAccounts(c), query);
      return { invitations: items, cursor };
    },
  }),
  route({
    method: "POST",
    path: "/v1/admin/invitations/{id}/resend",
    access: "service",
    summary: "Send an invitation again",
    description: "The new link works for a week, and the earlier one ends.",
    answer: z.object({ invitation }),
    handle: async ({ c }) => ({ invitation: await resendInvitation(await administering(c), idOf(c)) }),
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/invitations/{id}",
    access: "service",
    summary: "Withdraw an invitation",
    status: 204,
    handle: async ({ c }) => withdrawInvitation(await administering(c), idOf(c)),
  }),
] as const;
