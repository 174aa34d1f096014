import * as z from "zod";
import { acceptInvitation } from "../../accounts/flows/invitations.ts";
import { redeemMagicCode, redeemMagicLink, requestMagicLink } from "../../accounts/flows/magic-link.ts";
import { forgotPassword, resetPassword } from "../../accounts/flows/reset-password.ts";
import { signIn } from "../../accounts/flows/sign-in.ts";
import { signUp, verifyEmail } from "../../accounts/flows/sign-up.ts";
import { invalidField } from "../../errors.ts";
import { SIGN_UP_COOKIE, writeDeviceCookie, writeSignUpCookie } from "../../http/accounts/cookies.ts";
import { renewVisitor } from "../../http/accounts/renewal.ts";
import { visitorAccounts } from "../../http/accounts/services.ts";
import { signOutVisitor } from "../../http/accounts/sign-out.ts";
import { readCookie } from "../../http/cookies.ts";
import { password, time, token } from "../fields.ts";
import { route } from "../route.ts";
import {
  ACCEPTED,
  accepted,
  challenge,
  code,
  delivery,
  email,
  handOver,
  name,
  next,
  remember,
  removeIdentities,
  removePasskeys,
  signedIn,
  signingIn,
  turnstileToken,
  withSafeNext,
} from "./fields.ts";

export const signInRoutes = [
  route({
    method: "POST",
    path: "/v1/auth/sign-up",
    access: "browser",
    summary: "Sign up",
    description: "The answer is the same whether or not the address is taken. Either way its owner gets a mail.",
    body: z.strictObject({ email, password, name: name.optional(), next, turnstileToken }),
    status: 202,
    answer: accepted,
    async handle({ c, body }) {
      writeSignUpCookie(c, (await signUp(visitorAccounts(c), withSafeNext(c, body))).choices.browser);
      return ACCEPTED;
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/verify-email",
    access: "browser",
    summary: "Finish signing up, and sign in",
    body: z.strictObject({
      token,
      password: password.optional().describe("As chosen at sign-up. The browser that signed up can leave it out"),
      newPassword: password
        .optional()
        .describe("In place of password, for someone who has the link and chooses another"),
      transport: delivery.transport,
    }),
    answer: signedIn,
    async handle({ c, body }) {
      const browser = readCookie(c, SIGN_UP_COOKIE);
      return handOver(c, await verifyEmail(signingIn(c, body), { ...body, browser }), body.transport);
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/accept-invitation",
    access: "browser",
    summary: "Accept an invitation, and sign in",
    description: "It makes the account, even when sign-up is closed. A weak password is a 422 and spends nothing.",
    body: z.strictObject({
      token,
      password: password.optional().describe("Without one, go on to add a passkey or connect a provider"),
      name: name.optional().describe("In place of the name in the invitation"),
      remember,
      ...delivery,
    }),
    answer: signedIn,
    handle: async ({ c, body }) => handOver(c, await acceptInvitation(signingIn(c, body), body), body.transport),
  }),
  route({
    method: "POST",
    path: "/v1/auth/sign-in",
    access: "browser",
    summary: "Sign in with a password",
    description: "An account with a second factor gets 401 mfa_required, with a challenge for /v1/auth/mfa.",
    body: z.strictObject({ email, password, remember, ...delivery, turnstileToken }),
    answer: signedIn,
    handle: async ({ c, body }) => handOver(c, await signIn(signingIn(c, body), body), body.transport),
  }),
  route({
    method: "POST",
    path: "/v1/auth/renew",
    access: "session",
    summary: "Renew the caller's own session",
    description:
      "It moves the idle limit, never past SESSION_MAX_SECONDS, and refreshes an account's claims. The older token stays valid until its own expiry.",
    answer: z.object({
      expiresAt: time,
      token: token
        .optional()
        .describe("The next token of a bearer session. A cookie session gets a new cookie instead"),
    }),
    handle: ({ c }) => renewVisitor(c),
  }),
  route({
    method: "POST",
    path: "/v1/auth/sign-out",
    access: "session",
    summary: "Sign out, here or everywhere",
    body: z.strictObject({ everywhere: z.boolean().optional() }),
    status: 204,
    handle: ({ c, body }) => signOutVisitor(c, body.everywhere),
  }),
  route({
    method: "POST",
    path: "/v1/auth/forgot-password",
    access: "browser",
    summary: "Ask for a reset link",
    description: "The answer is the same for every address.",
    body: z.strictObject({ email, next, turnstileToken }),
    status: 202,
    answer: accepted,
    async handle({ c, body }) {
      await forgotPassword(visitorAccounts(c), withSafeNext(c, body));
      return ACCEPTED;
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/reset-password",
    access: "browser",
    summary: "Set a new password from a reset link",
    description: "It ends every session and signs nobody in. A weak password is a 422 and spends nothing.",
    body: z.strictObject({
      token,
      password,
      removePasskeys,
      removeIdentities,
    }),
    status: 204,
    handle: async ({ c, body }) => writeDeviceCookie(c, (await resetPassword(visitorAccounts(c), body)).device),
  }),
  route({
    method: "POST",
    path: "/v1/auth/magic-link/request",
    access: "browser",
    summary: "Ask for a mail with a sign-in link and a code",
    description: "The answer looks the same for every address.",
    body: z.strictObject({
      email,
      signUp: z.boolean().optional().describe("A new address gets an account with no password"),
      remember,
      next,
      turnstileToken,
    }),
    status: 202,
    answer: z.object({ challenge: challenge.describe("To send back with the code") }),
    handle: async ({ c, body }) => ({
      challenge: (await requestMagicLink(visitorAccounts(c), withSafeNext(c, body))).challenge,
    }),
  }),
  route({
    method: "POST",
    path: "/v1/auth/magic-link/redeem",
    access: "browser",
    summary: "Sign in with a mailed link or code",
    description: "Send the link's token, or the challenge and the code. It may answer mfa_required, as sign-in does.",
    body: z.strictObject({
      token: token.optional(),
      challenge: challenge.optional(),
      code: code.optional(),
      ...delivery,
    }),
    answer: signedIn,
    async handle({ c, body: { token, challenge, code, transport, deviceToken } }) {
      const services = signingIn(c, { transport, deviceToken });
      if (token !== undefined) return handOver(c, await redeemMagicLink(services, token), transport);
      if (challenge === undefined || code === undefined)
        throw invalidField("token", "Send this, or challenge and code.");
      return handOver(c, await redeemMagicCode(services, challenge, code), transport);
    },
  }),
] as const;
