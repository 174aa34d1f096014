import * as z from "zod";
import { disconnectIdentity, listIdentities } from "../../accounts/factors/identities.ts";
import { removeByLink } from "../../accounts/factors/removal-links.ts";
import { offersMagicLinks } from "../../accounts/factors/ways-in.ts";
import { appReturn, connectByAppCode, redeemAppCode } from "../../accounts/flows/app-codes.ts";
import { assertFreshSignIn } from "../../accounts/guards/step-up.ts";
import { accountSettings } from "../../accounts/settings.ts";
import { siteSettings } from "../../config.ts";
import { invalidField } from "../../errors.ts";
import { beginConnecting, requestedProvider } from "../../http/accounts/provider-flows.ts";
import { signedInAs, visitorAccounts } from "../../http/accounts/services.ts";
import { bearerToken } from "../../http/bearer.ts";
import { safeNext } from "../../http/next.ts";
import { workingProviders } from "../../identity/registry.ts";
import { time, token } from "../fields.ts";
import { provider } from "../identities.ts";
import { route } from "../route.ts";
import { delivery, handOver, removeIdentities, removePasskeys, signedIn, signingIn } from "./fields.ts";

export const identity = z.object({
  id: z.string(),
  provider: z.string(),
  issuer: z.string(),
  subject: z.string(),
  email: z.string().nullable().describe("As the provider gave it on the day of connecting"),
  label: z.string(),
  enabled: z.boolean().describe("Its provider is on"),
  createdAt: time,
  lastUsedAt: time.nullable(),
});

const redemption = {
  code: z.string().describe("What the browser brought back. It works once, for two minutes"),
  codeVerifier: z.string().regex(/^[\w.~-]{43,128}$/, "Use 43 to 128 letters, digits and . _ ~ -"),
};

export const providerRoutes = [
  route({
    method: "GET",
    path: "/v1/auth/providers",
    access: "open",
    summary: "List the ways to sign in that are on",
    answer: z.object({
      providers: z.array(
        z.object({ id: z.string(), label: z.string(), url: z.string().describe("The button's link") }),
      ),
      password: z.boolean(),
      passkeys: z.boolean(),
      magicLinks: z.boolean(),
      signUp: z.boolean(),
    }),
    async handle({ c, services: { env } }) {
      const services = visitorAccounts(c);
      const providers = workingProviders(env, services.ownProviders).map(({ id, label }) => ({
        id,
        label,
        url: `${siteSettings(env).publicUrl}/sign-in/${id}`,
      }));
      const [magicLinks, { signUp }] = [offersMagicLinks(services), accountSettings(env)];
      return { providers, password: true, passkeys: true, magicLinks, signUp };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/providers/redeem",
    access: "browser",
    summary: "Finish an app's sign-in at a provider",
    description: "The session is a bearer token. It may answer mfa_required, as sign-in does.",
    body: z.strictObject({ ...redemption, deviceToken: delivery.deviceToken }),
    answer: signedIn,
    handle: async ({ c, body }) =>
      handOver(c, await redeemAppCode(signingIn(c, { ...body, transport: "bearer" }), body), "bearer"),
  }),
  route({
    method: "GET",
    path: "/v1/auth/identities",
    access: "session",
    summary: "List the account's identities at other providers",
    answer: z.object({ identities: z.array(identity) }),
    async handle({ c }) {
      const [services, { account }] = await signedInAs(c);
      return { identities: await listIdentities(services, account) };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/identities",
    access: "session",
    summary: "Start connecting an identity",
    description: "It needs a fresh sign-in. With a bearer session and no codeChallenge, the browser signs in first.",
    body: z.strictObject({
      provider,
      next: z.string().optional().describe("Where the browser goes at the end"),
      codeChallenge: z.string().optional().describe("For an app: next then gets a code for /v1/auth/identities/redeem"),
      state: z.string().optional().describe("With codeChallenge: it comes back beside the code"),
    }),
    answer: z.object({ url: z.string().describe("Send the browser here") }),
    async handle({ c, services: { env }, body: { codeChallenge, state, ...body } }) {
      const signedIn = await signedInAs(c);
      const provider = requestedProvider(c, body.provider);
      const start = `${siteSettings(env).publicUrl}/sign-in/${provider.id}`;
      if (codeChallenge !== undefined) {
        const { uri: next } = appReturn(env, { next: body.next, codeChallenge, state });
        await assertFreshSignIn(...signedIn);
        return {
          url: `${start}?${new URLSearchParams({ connect: "1", next, codeChallenge, ...(state && { state }) })}`,
        };
      }
      const next = body.next === undefined ? undefined : safeNext(env, body.next);
      if (body.next && !next) throw invalidField("next", "Send a path, or a URL on a website in ALLOWED_ORIGINS.");
      if (!bearerToken(c)) return { url: await beginConnecting(c, signedIn, provider, next) };
      await assertFreshSignIn(...signedIn);
      return { url: `${start}/connect${next ? `?${new URLSearchParams({ next })}` : ""}` };
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/identities/redeem",
    access: "session",
    summary: "Finish connecting an identity, in an app",
    body: z.strictObject(redemption),
    status: 201,
    answer: z.object({ identity }),
    handle: async ({ c, body }) => ({ identity: await connectByAppCode(...(await signedInAs(c)), body) }),
  }),
  route({
    method: "DELETE",
    path: "/v1/auth/identities/{id}",
    access: "session",
    summary: "Disconnect an identity",
    description: "It needs a fresh sign-in and another way in.",
    status: 204,
    handle: async ({ c }) => disconnectIdentity(...(await signedInAs(c)), c.req.param("id") ?? ""),
  }),
  route({
    method: "POST",
    path: "/v1/auth/remove-identity",
    access: "browser",
    summary: "Disconnect an identity with the link from the mail about it",
    description: "It needs no session, and ends all of the account's.",
    body: z.strictObject({ token, removeIdentities, removePasskeys }),
    status: 204,
    handle: ({ c, body }) => removeByLink(visitorAccounts(c), "identity", body),
  }),
] as const;
