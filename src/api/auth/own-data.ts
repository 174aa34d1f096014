import * as z from "zod";
import { OWN_DATA_VERSION } from "../../accounts/flows/own-data.ts";
import { signedInAs } from "../../http/accounts/services.ts";
import { ownDataWithApps } from "../../oauth/own-data.ts";
import { jsonObject, time } from "../fields.ts";
import { route } from "../route.ts";
import { connectedApp } from "./connected-apps.ts";
import { device, event } from "./devices.ts";
import { account } from "./fields.ts";
import { identity } from "./identities.ts";
import { passkey } from "./passkeys.ts";
import { factors } from "./second-factor.ts";

export const ownDataRoute = route({
  method: "GET",
  path: "/v1/auth/export",
  access: "session",
  summary: "Get a copy of the account's data",
  description: "It needs a fresh sign-in. It holds no secret, and no metadata but what the exportData hook returns.",
  answer: z.object({
    version: z.literal(OWN_DATA_VERSION),
    exportedAt: time,
    account,
    factors,
    passkeys: z.array(passkey),
    identities: z.array(identity),
    devices: z.array(device),
    activity: z.array(event),
    connectedApps: z.array(connectedApp).optional().describe("Only with OAUTH_PROVIDER"),
    app: jsonObject.describe("What the exportData hook returns"),
  }),
  handle: async ({ c }) => ownDataWithApps(...(await signedInAs(c))),
});
