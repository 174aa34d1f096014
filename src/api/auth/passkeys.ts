import * as z from "zod";
import { listPasskeys, removePasskey, renamePasskey } from "../../accounts/factors/own-passkeys.ts";
import {
  addPasskey,
  beginPasskeySignIn,
  beginRegistration,
  signInWithPasskey,
} from "../../accounts/factors/passkeys.ts";
import { relyingParty } from "../../accounts/factors/relying-party.ts";
import { removeByLink } from "../../accounts/factors/removal-links.ts";
import { RELATED_ORIGINS_PATH } from "../../config.ts";
import { signedInAs, visitorAccounts } from "../../http/accounts/services.ts";
import { jsonObject, time, token } from "../fields.ts";
import { route } from "../route.ts";
import {
  challenge,
  delivery,
  handOver,
  remember,
  removeIdentities,
  removePasskeys,
  signedIn,
  signingIn,
} from "./fields.ts";

export const passkey = z.object({ id: z.string(), name: z.string(), createdAt: time, lastUsedAt: time.nullable() });
export const credential = jsonObject.describe("The PublicKeyCredential's toJSON()");
const ceremony = z.object({
  challenge: challenge.describe("To send back with the credential, within ten minutes"),
  options: jsonObject.describe("For PublicKeyCredential's parse...OptionsFromJSON()"),
});

export const passkeyRoutes = [
  route({
    method: "POST",
    path: "/v1/auth/passkeys/sign-in-options",
    access: "browser",
    summary: "Start signing in with a passkey",
    answer: ceremony,
    async handle({ c }) {
      const { challenge, options } = await beginPasskeySignIn(visitorAccounts(c));
      return { challenge, options: { ...options } };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/passkeys/sign-in",
    access: "browser",
    summary: "Finish signing in with a passkey",
    body: z.strictObject({ challenge, credential, remember, ...delivery }),
    answer: signedIn,
    handle: async ({ c, body }) => handOver(c, await signInWithPasskey(signingIn(c, body), body), body.transport),
  }),
  route({
    method: "POST",
    path: "/v1/auth/passkeys/registration-options",
    access: "session",
    summary: "Start adding a passkey",
    description: "It needs a fresh sign-in.",
    answer: ceremony,
    async handle({ c }) {
      const { challenge, options } = await beginRegistration(...(await signedInAs(c)));
      return { challenge, options: { ...options } };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/passkeys",
    access: "session",
    summary: "Finish adding a passkey",
    body: z.strictObject({ challenge, credential, name: z.string().optional() }),
    status: 201,
    answer: z.object({ passkey }),
    handle: async ({ c, body }) => ({ passkey: await addPasskey(...(await signedInAs(c)), body) }),
  }),
  route({
    method: "GET",
    path: "/v1/auth/passkeys",
    access: "session",
    summary: "List the passkeys",
    answer: z.object({ passkeys: z.array(passkey) }),
    async handle({ c }) {
      const [services, { account }] = await signedInAs(c);
      return { passkeys: await listPasskeys(services, account) };
    },
  }),
  route({
    method: "PATCH",
    path: "/v1/auth/passkeys/{id}",
    access: "session",
    summary: "Name a passkey",
    body: z.strictObject({ name: z.string() }),
    answer: z.object({ passkey }),
    handle: async ({ c, body }) => ({
      passkey: await renamePasskey(...(await signedInAs(c)), c.req.param("id") ?? "", body.name),
    }),
  }),
  route({
    method: "DELETE",
    path: "/v1/auth/passkeys/{id}",
    access: "session",
    summary: "Remove a passkey",
    description: "It needs a fresh sign-in and another way in.",
    status: 204,
    handle: async ({ c }) => removePasskey(...(await signedInAs(c)), c.req.param("id") ?? ""),
  }),
  route({
    method: "POST",
    path: "/v1/auth/remove-passkey",
    access: "browser",
    summary: "Remove a passkey with the link from the mail about it",
    description: "It needs no session, and ends all of the account's.",
    body: z.strictObject({ token, removePasskeys, removeIdentities }),
    status: 204,
    handle: ({ c, body }) => removeByLink(visitorAccounts(c), "passkey", body),
  }),
  route({
    method: "GET",
    path: RELATED_ORIGINS_PATH,
    access: "open",
    summary: "List the origins that may use the passkeys",
    description:
      "A browser reads it at the root of the relying party's host, when a page on another host asks for a passkey.",
    answer: z.object({ origins: z.array(z.string()) }),
    handle: async ({ c }) => ({ origins: relyingParty(visitorAccounts(c).env).websites }),
  }),
] as const;
