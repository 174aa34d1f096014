/** Schemas and answers that the account routes share. */
import type { Context } from "hono";
import * as z from "zod";
import { describeAccount } from "../../accounts/account.ts";
import { MAX_NEXT_BYTES, nextInLink } from "../../accounts/links.ts";
import type { AccountServices } from "../../accounts/services.ts";
import type { SignedIn } from "../../accounts/sessions/sessions.ts";
import { invalidField } from "../../errors.ts";
import { writeSignInCookies } from "../../http/accounts/cookies.ts";
import { visitorAccounts } from "../../http/accounts/services.ts";
import { bearerToken } from "../../http/bearer.ts";
import { safeNext } from "../../http/next.ts";
import { servicesFor } from "../../http/request-services.ts";
import type { Env } from "../../services.ts";
import { password, time } from "../fields.ts";

const MAX_CODE_LENGTH = 100;

export const email = z.string().describe("Case, surrounding spaces and Unicode form make no difference");
export const name = z.string().nullable();
export const turnstileToken = z.string().optional().describe("Needed when Turnstile is on");
export const remember = z.boolean().optional().describe("The cookie outlives the browser window");
export const next = z.string().optional().describe("Where to go after the link: a path, or a URL on an allowed origin");
export const ownPassword = password.optional().describe("An account with no password needs a fresh sign-in instead");
export const removePasskeys = z.boolean().optional().describe("Also remove all of the account's passkeys");
export const removeIdentities = z.boolean().optional().describe("Also disconnect all of the account's identities");
export const challenge = z.string();
export const code = z.string().max(MAX_CODE_LENGTH).describe("Text, since it may start with 0. Spaces are ignored");
export const accepted = z.object({ status: z.literal("accepted") });
export const ACCEPTED = { status: "accepted" } as const;

/** How the caller wants its session. */
export const delivery = {
  transport: z
    .enum(["cookie", "bearer"])
    .optional()
    .describe("With bearer the session is in the answer, and no cookie is set"),
  deviceToken: z.string().optional().describe("With bearer: the one from this app's last sign-in"),
};

export const account = z.object({
  id: z.string(),
  email: z.string(),
  name,
  emailVerified: z.boolean(),
  disabled: z.boolean(),
  roles: z.array(z.string()),
  createdAt: time,
});

export const signedIn = z.object({
  account,
  expiresAt: time,
  token: z.string().optional().describe("The session, for the bearer transport"),
  deviceToken: z.string().optional().describe("Keep it for the next sign-in. It gets past a stranger's failed guesses"),
});

/** Makes `next` absolute. One that a link could not carry is refused, so that it is not lost in silence. */
export function checkedNext(env: Env, given: string | undefined): string | undefined {
  const next = given ? nextInLink(safeNext(env, given)) : undefined;
  if (next || !given) return next;
  throw invalidField(
    "next",
    `Send a path, or a URL on a website in ALLOWED_ORIGINS, of under ${MAX_NEXT_BYTES} bytes in all.`,
  );
}

export function withSafeNext<Body extends { next?: string }>(c: Context, body: Body): Body {
  return { ...body, next: checkedNext(servicesFor(c).env, body.next) };
}

/** A sign-in replaces the session that travels the same way, so one for a bearer token leaves the cookie's alone. */
export function signingIn(c: Context, body: { transport?: string; deviceToken?: string }): AccountServices {
  const services = visitorAccounts(c, body.deviceToken);
  const replaces = (body.transport === "bearer") === Boolean(bearerToken(c));
  return replaces ? services : { ...services, visitor: { ...services.visitor, session: undefined } };
}

export function handOver(c: Context, result: SignedIn, transport = "cookie"): z.output<typeof signedIn> {
  const answer = { account: describeAccount(result.account), expiresAt: result.session.expiresAt };
  if (transport === "bearer") return { ...answer, token: result.session.token, deviceToken: result.device.token };
  writeSignInCookies(c, result);
  return answer;
}

/** A session that replaces the caller's own travels the same way. */
export function handBack(c: Context, result: SignedIn): z.output<typeof signedIn> {
  return handOver(c, result, bearerToken(c) ? "bearer" : "cookie");
}
