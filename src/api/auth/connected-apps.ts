import * as z from "zod";
import { signedInAs } from "../../http/accounts/services.ts";
import { assertOAuthProvider } from "../../oauth/switch.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";

export const connectedApp = z.object({
  id: z.string(),
  name: z.string(),
  host: z.string().describe("Where it has people sent back to"),
  vetted: z.boolean().describe("An administrator made it. Any other chose its own name"),
  scopes: z.array(z.string()),
  resources: z.array(z.string()),
  connectedAt: time,
  lastUsedAt: time.nullable().describe("Null if only the consent is left"),
});

export const connectedAppRoutes = [
  route({
    method: "GET",
    path: "/v1/auth/connected-apps",
    access: "session",
    summary: "List the apps that can act for the account",
    answer: z.object({ apps: z.array(connectedApp) }),
    async handle({ c, services: { env } }) {
      assertOAuthProvider(env);
      const [services, { account }] = await signedInAs(c);
      const { listConnectedApps } = await import("../../oauth/connected-apps.ts");
      return { apps: await listConnectedApps(services, account) };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/auth/connected-apps/{id}",
    access: "session",
    summary: "Disconnect an app",
    description: "Its tokens end, and it has to ask for consent again.",
    status: 204,
    async handle({ c, services: { env } }) {
      assertOAuthProvider(env);
      const { disconnectApp } = await import("../../oauth/connected-apps.ts");
      await disconnectApp(...(await signedInAs(c)), c.req.param("id") ?? "");
    },
  }),
] as const;
