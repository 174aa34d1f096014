import { accessTokenRoutes } from "./access-tokens.ts";
import { oauthClientRoutes } from "./admin/oauth-clients.ts";
import { adminRoutes } from "./admin/routes.ts";
import { accountRoutes } from "./auth/account.ts";
import { connectedAppRoutes } from "./auth/connected-apps.ts";
import { deviceRoutes } from "./auth/devices.ts";
import { providerRoutes } from "./auth/identities.ts";
import { passkeyRoutes } from "./auth/passkeys.ts";
import { secondFactorRoutes } from "./auth/second-factor.ts";
import { signInRoutes } from "./auth/sign-in.ts";
import { healthRoutes } from "./health.ts";
import { identityRoutes } from "./identities.ts";
import { linkRoutes } from "./links.ts";
import { passwordRoutes } from "./passwords.ts";
import { revocationRoutes } from "./revocations.ts";
import { sessionRoutes } from "./sessions.ts";
import { toolboxRoutes } from "./toolbox/routes.ts";
import { timestampRoutes } from "./toolbox/timestamps.ts";
import { uploadRoutes } from "./toolbox/uploads.ts";

/** Every JSON route, under the heading that the reference gives it. */
export const ROUTE_GROUPS = {
  Passwords: passwordRoutes,
  Sessions: sessionRoutes,
  "Access tokens": accessTokenRoutes,
  Revocation: revocationRoutes,
  "Reset links and purpose tokens": linkRoutes,
  "Other providers, for a backend": identityRoutes,
  "Signing up and in": signInRoutes,
  "One's own account": accountRoutes,
  "Second factors": secondFactorRoutes,
  Passkeys: passkeyRoutes,
  "Other providers": providerRoutes,
  "Devices and activity": deviceRoutes,
  "Connected apps": connectedAppRoutes,
  Toolbox: toolboxRoutes,
  Uploads: uploadRoutes,
  Timestamps: timestampRoutes,
  Administration: adminRoutes,
  "OAuth clients": oauthClientRoutes,
  Health: healthRoutes,
} as const;
