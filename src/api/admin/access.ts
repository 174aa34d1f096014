/** How an account is being used: its devices, activity and identities. */
import * as z from "zod";
import { listActivity } from "../../accounts/events.ts";
import { listIdentities } from "../../accounts/factors/identities.ts";
import { endAccountDevice, getAccount, removeIdentity, sendResetLink } from "../../accounts/flows/admin.ts";
import { listDevices } from "../../accounts/sessions/devices.ts";
import { backendAccounts } from "../../http/accounts/services.ts";
import { device, event } from "../auth/devices.ts";
import { ACCEPTED, accepted } from "../auth/fields.ts";
import { identity } from "../auth/identities.ts";
import { route } from "../route.ts";
import { administering, idOf } from "./caller.ts";

export const accessRoutes = [
  route({
    method: "GET",
    path: "/v1/admin/accounts/{id}/devices",
    access: "service",
    summary: "List where an account is signed in",
    answer: z.object({ devices: z.array(device.omit({ current: true })) }),
    async handle({ c }) {
      const services = backendAccounts(c);
      const devices = await listDevices(services, { account: await getAccount(services, idOf(c)) });
      return { devices: devices.map(({ current: _, ...shown }) => shown) };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/accounts/{id}/devices/{deviceId}",
    access: "service",
    summary: "End one of an account's sessions",
    status: 204,
    handle: async ({ c }) => endAccountDevice(await administering(c), idOf(c), idOf(c, "deviceId")),
  }),
  route({
    method: "GET",
    path: "/v1/admin/accounts/{id}/activity",
    access: "service",
    summary: "List an account's recent security events",
    answer: z.object({ events: z.array(event) }),
    async handle({ c }) {
      const services = backendAccounts(c);
      return { events: await listActivity(services, await getAccount(services, idOf(c))) };
    },
  }),
  route({
    method: "GET",
    path: "/v1/admin/accounts/{id}/identities",
    access: "service",
    summary: "List an account's identities at other providers",
    answer: z.object({ identities: z.array(identity) }),
    async handle({ c }) {
      const services = backendAccounts(c);
      return { identities: await listIdentities(services, await getAccount(services, idOf(c))) };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/admin/accounts/{id}/identities/{identityId}",
    access: "service",
    summary: "Disconnect one of an account's identities",
    description: "The account's sessions end, and its owner is told.",
    status: 204,
    handle: async ({ c }) => removeIdentity(await administering(c), idOf(c), idOf(c, "identityId")),
  }),
  route({
    method: "POST",
    path: "/v1/admin/accounts/{id}/reset-link",
    access: "service",
    summary: "Mail an account a reset link",
    status: 202,
    answer: accepted,
    async handle({ c }) {
      await sendResetLink(await administering(c), idOf(c));
      return ACCEPTED;
    },
  }),
] as const;
