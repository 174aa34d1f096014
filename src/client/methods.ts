/** The named methods that are one route each. They take that route's fields, and resolve to its answer. */
import type { CallOptions } from "./options.ts";
import { fromPage } from "./platform.ts";
import type { RouteCall, Send } from "./request.ts";
import type { Routes } from "./routes.ts";

type Verb = "get" | "post" | "patch" | "delete";
type Below<Path> = Path extends `/v1/auth/${infer Rest}` ? Rest : never;
/** A verb, and a path below `/v1/auth`. */
type Target = { [Each in Verb]: readonly [Each, Below<keyof Routes[Each]>] }[Verb];

const METHODS = {
  /** Mails a link. The answer is the same whether or not the address is taken. */
  signUp: ["post", "sign-up"],
  /** Takes the mailed link's token, and signs in. */
  verifyEmail: ["post", "verify-email"],
  /** Takes the token from an invitation, makes the account, and signs in. */
  acceptInvitation: ["post", "accept-invitation"],
  /** With an authenticator app it throws `mfa_required`. Pass that error's `challenge` to `verifySecondFactor`. */
  signIn: ["post", "sign-in"],
  /** Takes a code from the authenticator app, or a recovery code. */
  verifySecondFactor: ["post", "mfa"],
  /** Takes the `challenge` of `mfa_setup_required`, and gives the secret for an authenticator app. */
  setUpSecondFactor: ["post", "mfa/setup"],
  /** Takes that `challenge` and the app's code. It signs in, and gives the recovery codes. */
  enableSecondFactor: ["post", "mfa/enable"],
  /** Mails a link and a code. */
  requestMagicLink: ["post", "magic-link/request"],
  /** Takes the link's token, or the challenge and the code. */
  signInWithMagicLink: ["post", "magic-link/redeem"],
  signOut: ["post", "sign-out"],
  forgotPassword: ["post", "forgot-password"],
  /** Ends every session, and signs nobody in. */
  resetPassword: ["post", "reset-password"],
  changePassword: ["post", "change-password"],
  removePassword: ["post", "remove-password"],
  changeEmail: ["post", "change-email"],
  confirmEmail: ["post", "confirm-email"],
  updateAccount: ["patch", "account"],
  deleteAccount: ["delete", "account"],
  /** A copy of the account's data. It needs a fresh sign-in. */
  exportData: ["get", "export"],
  /** The ways to sign in that are on. */
  getProviders: ["get", "providers"],
  /** The ways in which this account can sign in. */
  getFactors: ["get", "factors"],
  setUpTotp: ["post", "totp/setup"],
  enableTotp: ["post", "totp/enable"],
  disableTotp: ["post", "totp/disable"],
  replaceRecoveryCodes: ["post", "recovery-codes"],
  listPasskeys: ["get", "passkeys"],
  renamePasskey: ["patch", "passkeys/{id}"],
  removePasskey: ["delete", "passkeys/{id}"],
  /** Takes the token from the mail about a new passkey. */
  removePasskeyByLink: ["post", "remove-passkey"],
  listIdentities: ["get", "identities"],
  disconnectIdentity: ["delete", "identities/{id}"],
  /** Takes the token from the mail about a new identity. */
  removeIdentityByLink: ["post", "remove-identity"],
  listDevices: ["get", "devices"],
  endDevice: ["delete", "devices/{id}"],
  endOtherDevices: ["post", "devices/end-others"],
  /** The apps that can act for the account, if Edgeseal is an OAuth provider. */
  listConnectedApps: ["get", "connected-apps"],
  disconnectApp: ["delete", "connected-apps/{id}"],
  listActivity: ["get", "activity"],
  /** A short-lived JWT for another service. */
  getAccessToken: ["post", "access-token"],
} as const satisfies Record<string, Target>;

type RouteAt<Table, Path> = Path extends keyof Table ? Table[Path] : never;
type MethodsFor<Table extends Record<string, Target>> = {
  -readonly [Name in keyof Table]: RouteCall<RouteAt<Routes[Table[Name][0]], `/v1/auth/${Table[Name][1]}`>>;
};

export type RouteMethods = MethodsFor<typeof METHODS>;

export function routeMethods(send: Send): RouteMethods {
  const methods = Object.entries(METHODS).map(([name, [verb, path]]) => [
    name,
    async (input?: { next?: string }, options?: CallOptions) =>
      send(verb, `/v1/auth/${path}`, input?.next ? { ...input, next: fromPage(input.next) } : input, options),
  ]);
  return Object.fromEntries(methods);
}
