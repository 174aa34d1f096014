import * as z from "zod";
import { describeAccount } from "../../accounts/account.ts";
import { changeEmail, confirmEmail } from "../../accounts/flows/change-email.ts";
import { changePassword, removePassword } from "../../accounts/flows/change-password.ts";
import { deleteOwnAccount, renameAccount } from "../../accounts/flows/profile.ts";
import { handOverRenewal } from "../../http/accounts/renewal.ts";
import { signedInAs, visitorAccounts } from "../../http/accounts/services.ts";
import { bearerToken } from "../../http/bearer.ts";
import { clearCookie } from "../../http/cookies.ts";
import { SESSION_COOKIE } from "../../http/current-session.ts";
import { password, time, token } from "../fields.ts";
import { route } from "../route.ts";
import {
  ACCEPTED,
  accepted,
  account,
  email,
  handBack,
  name,
  next,
  ownPassword,
  signedIn,
  withSafeNext,
} from "./fields.ts";
import { ownDataRoute } from "./own-data.ts";

export const accountRoutes = [
  route({
    method: "GET",
    path: "/v1/auth/account",
    access: "session",
    summary: "Read the account",
    answer: z.object({ account }),
    async handle({ c }) {
      const [, owner] = await signedInAs(c);
      return { account: describeAccount(owner.account) };
    },
  }),
  route({
    method: "PATCH",
    path: "/v1/auth/account",
    access: "session",
    summary: "Change the name",
    description: "If that changes the session's claims, the session is renewed with the new ones.",
    body: z.strictObject({ name }),
    answer: z.object({
      account,
      expiresAt: time.optional().describe("When the renewed session ends"),
      token: token.optional().describe("The renewed session, for a bearer session. Use it from now on"),
    }),
    async handle({ c, body }) {
      const [services, owner] = await signedInAs(c);
      const { account, renewed } = await renameAccount(services, owner, body.name);
      return { account: describeAccount(account), ...(renewed && handOverRenewal(c, owner.session, renewed)) };
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/auth/account",
    access: "session",
    summary: "Delete the account",
    description: "With an authenticator app it also needs a fresh sign-in. The owner gets a mail.",
    body: z.strictObject({ password: ownPassword }),
    status: 204,
    async handle({ c, body }) {
      await deleteOwnAccount(...(await signedInAs(c)), body.password);
      if (!bearerToken(c)) clearCookie(c, SESSION_COOKIE);
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/change-password",
    access: "session",
    summary: "Set or change the password",
    description:
      "With an authenticator app it also needs a fresh sign-in. Every session ends, and the caller gets a new one.",
    body: z.strictObject({ currentPassword: ownPassword, password }),
    answer: signedIn,
    handle: async ({ c, body }) => handBack(c, await changePassword(...(await signedInAs(c)), body)),
  }),
  route({
    method: "POST",
    path: "/v1/auth/remove-password",
    access: "session",
    summary: "Go without a password",
    description: "It needs a fresh sign-in and another way in. Every session ends, and the caller gets a new one.",
    body: z.strictObject({ password: ownPassword }),
    answer: signedIn,
    handle: async ({ c, body }) => handBack(c, await removePassword(...(await signedInAs(c)), body.password)),
  }),
  route({
    method: "POST",
    path: "/v1/auth/change-email",
    access: "session",
    summary: "Ask to move to another address",
    description:
      "A link goes to the new address, and cancels the last one. The answer is the same if that is taken. With an authenticator app it also needs a fresh sign-in.",
    body: z.strictObject({ email, password: ownPassword, next }),
    status: 202,
    answer: accepted,
    async handle({ c, body }) {
      await changeEmail(...(await signedInAs(c)), withSafeNext(c, body));
      return ACCEPTED;
    },
  }),
  route({
    method: "POST",
    path: "/v1/auth/confirm-email",
    access: "session",
    summary: "Finish moving to another address",
    description:
      "It needs a session of the account that asked. Every session ends. A browser gets 204 and a new cookie, and a bearer session gets 200 and a new token.",
    body: z.strictObject({ token }),
    status: 204,
    bearerAnswer: signedIn,
    async handle({ c, body }) {
      const answer = handBack(c, await confirmEmail(visitorAccounts(c), body.token));
      return answer.token ? c.json(answer) : undefined;
    },
  }),
  ownDataRoute,
] as const;
