import * as z from "zod";
import {
  addFirstPasskey,
  enableFirstTotp,
  offerPasskey,
  offerTotp,
  openFirstSetup,
} from "../../accounts/factors/first-setup.ts";
import { disableTotp, enableTotp, renewRecoveryCodes, setUpTotp } from "../../accounts/factors/totp.ts";
import { listFactors } from "../../accounts/factors/ways-in.ts";
import { passSecondFactor } from "../../accounts/flows/second-factor.ts";
import { invalidField } from "../../errors.ts";
import { signedInAs, visitorAccounts } from "../../http/accounts/services.ts";
import { jsonObject } from "../fields.ts";
import { route } from "../route.ts";
import { challenge, code, delivery, handOver, ownPassword, signedIn, signingIn } from "./fields.ts";
import { credential } from "./passkeys.ts";

const recoveryCodes = z.object({
  recoveryCodes: z.array(z.string()).describe("Ten, each good once. They are shown only now"),
});

const shownSecret = {
  secret: z.string().describe("In base 32, for typing"),
  uri: z.string().describe("otpauth://"),
  qrCode: z.string().describe("The URI as an SVG image"),
};
const replace = z
  .boolean()
  .optional()
  .describe("In place of the account's app. It needs a fresh sign-in, and no password");

export const factors = z.object({
  password: z.boolean(),
  magicLink: z.boolean(),
  totp: z.boolean(),
  recoveryCodesLeft: z.int(),
  passkeys: z.int(),
  identities: z.int().describe("Those whose provider is on"),
});

export const secondFactorRoutes = [
  route({
    method: "POST",
    path: "/v1/auth/mfa",
    access: "browser",
    summary: "Finish signing in with a code from the app, or a recovery code",
    body: z.strictObject({ challenge, code, ...delivery }),
    answer: signedIn,
    handle: async ({ c, body }) =>
      handOver(c, await passSecondFactor(signingIn(c, body), body.challenge, body.code), body.transport),
  }),
  route({
    method: "POST",
    path: "/v1/auth/mfa/setup",
    access: "browser",
    summary: "Start setting up a required second factor",
    description:
      "It takes the challenge of mfa_setup_required, and offers both an authenticator app and a passkey. It spends nothing.",
    body: z.strictObject({ challenge }),
    answer: z.object({
      ...shownSecret,
      options: jsonObject.describe("For PublicKeyCredential.parseCreationOptionsFromJSON()"),
    }),
    async handle({ c, body }) {
      const services = visitorAccounts(c);
      const setup = await openFirstSetup(services, body.challenge);
      return { ...(await offerTotp(services, setup)), options: { ...(await offerPasskey(services, setup)) } };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/mfa/enable",
    access: "browser",
    summary: "Finish setting up a required second factor, and sign in",
    description: "Send the same challenge within 15 minutes, with the app's code or the new passkey's credential.",
    body: z.strictObject({
      challenge,
      code: code.optional(),
      credential: credential.optional(),
      name: z.string().optional().describe("The passkey's name"),
      ...delivery,
    }),
    answer: signedIn.extend(recoveryCodes.partial().shape),
    async handle({ c, body }) {
      const { challenge, code, credential, name, transport } = body;
      const services = signingIn(c, body);
      if (credential && code === undefined) {
        return handOver(c, await addFirstPasskey(services, challenge, { credential, name }), transport);
      }
      if (credential || code === undefined) throw invalidField("code", "Send either this or credential.");
      const result = await enableFirstTotp(services, challenge, code);
      return { ...handOver(c, result, transport), recoveryCodes: result.recoveryCodes };
    },
  }),
  route({
    method: "GET",
    path: "/v1/auth/factors",
    access: "session",
    summary: "See how the account can sign in",
    answer: factors,
    async handle({ c }) {
      const [services, { account }] = await signedInAs(c);
      return listFactors(services, account);
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/totp/setup",
    access: "session",
    summary: "Start adding an authenticator app",
    body: z.strictObject({ password: ownPassword, replace }),
    answer: z.object({
      setup: z.string().describe("To send back with a code, within 15 minutes"),
      ...shownSecret,
    }),
    handle: async ({ c, body }) => setUpTotp(...(await signedInAs(c)), body),
  }),
  route({
    method: "POST",
    path: "/v1/auth/totp/enable",
    access: "session",
    summary: "Finish adding an authenticator app",
    body: z.strictObject({ setup: z.string(), code, replace }),
    answer: recoveryCodes,
    handle: async ({ c, body }) => ({ recoveryCodes: await enableTotp(...(await signedInAs(c)), body) }),
  }),
  route({
    method: "POST",
    path: "/v1/auth/totp/disable",
    access: "session",
    summary: "Remove the authenticator app and the recovery codes",
    description: "It needs a fresh sign-in that used a second factor.",
    status: 204,
    handle: async ({ c }) => disableTotp(...(await signedInAs(c))),
  }),
  route({
    method: "POST",
    path: "/v1/auth/recovery-codes",
    access: "session",
    summary: "Replace the recovery codes",
    description: "It needs a fresh sign-in that used a second factor.",
    answer: recoveryCodes,
    handle: async ({ c }) => ({ recoveryCodes: await renewRecoveryCodes(...(await signedInAs(c))) }),
  }),
] as const;
