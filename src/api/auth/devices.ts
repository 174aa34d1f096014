import * as z from "zod";
import { EVENT_KINDS } from "../../accounts/event-kinds.ts";
import { listActivity } from "../../accounts/events.ts";
import { endDevice, endOtherDevices, listDevices } from "../../accounts/sessions/devices.ts";
import { signedInAs } from "../../http/accounts/services.ts";
import { time } from "../fields.ts";
import { route } from "../route.ts";
import { handBack, signedIn } from "./fields.ts";

const whereabouts = { browser: z.string().nullable(), place: z.string().nullable() };
export const device = z.object({ id: z.string(), signedInAt: time, ...whereabouts, current: z.boolean() });
export const event = z.object({ kind: z.enum(EVENT_KINDS), time, ...whereabouts });

export const deviceRoutes = [
  route({
    method: "GET",
    path: "/v1/auth/devices",
    access: "session",
    summary: "List where the account is signed in",
    answer: z.object({ devices: z.array(device) }),
    handle: async ({ c }) => ({ devices: await listDevices(...(await signedInAs(c))) }),
  }),
  route({
    method: "DELETE",
    path: "/v1/auth/devices/{id}",
    access: "session",
    summary: "End one session",
    description: "Ending another than one's own needs a recent sign-in.",
    status: 204,
    handle: async ({ c }) => endDevice(...(await signedInAs(c)), c.req.param("id") ?? ""),
  }),
  route({
    method: "POST",
    path: "/v1/auth/devices/end-others",
    access: "session",
    summary: "End every other session",
    description: "It needs a recent sign-in. The caller gets a new session.",
    answer: signedIn,
    handle: async ({ c }) => handBack(c, await endOtherDevices(...(await signedInAs(c)))),
  }),
  route({
    method: "GET",
    path: "/v1/auth/activity",
    access: "session",
    summary: "List the account's recent security events",
    answer: z.object({ events: z.array(event) }),
    async handle({ c }) {
      const [services, { account }] = await signedInAs(c);
      return { events: await listActivity(services, account) };
    },
  }),
] as const;
