import { Hono } from "hono";
import { accountOptions } from "../http/accounts/services.ts";
import type { Env } from "../services.ts";
import { devicePages } from "./account/devices.tsx";
import { emailPages } from "./account/email.tsx";
import { passkeyPages } from "./account/passkeys.tsx";
import { profilePages } from "./account/profile.tsx";
import { securityPages } from "./account/security.tsx";
import { totpPages } from "./account/totp.tsx";
import { devMail } from "./dev-mail.tsx";
import { assets } from "./frame/assets.ts";
import { render } from "./frame/form-route.tsx";
import { pageFor } from "./frame/page.ts";
import { showHome } from "./home.tsx";
import { invitationPage } from "./invitation.tsx";
import { magicLinkPages } from "./magic-link.tsx";
import { addressPages } from "./providers/address.tsx";
import { connectPage } from "./providers/newcomer.tsx";
import { roundTripPages } from "./providers/round-trip.ts";
import { Reference } from "./reference.tsx";
import { removalPages } from "./removal-links.tsx";
import { requiredFactorPages } from "./required-factor.tsx";
import { resetPages } from "./reset-password.tsx";
import { signInPages } from "./sign-in.tsx";
import { signUpPages } from "./sign-up.tsx";

const GUEST_PAGES = [
  signUpPages,
  signInPages,
  resetPages,
  magicLinkPages,
  removalPages,
  invitationPage,
  requiredFactorPages,
];
const PROVIDER_PAGES = [roundTripPages, connectPage, addressPages];
const OWNER_PAGES = [profilePages, emailPages, securityPages, totpPages, passkeyPages, devicePages];

/** The console loads with the first request for it. The router sends it none unless `ADMIN_ROLE` is set. */
function consolePages(app: Hono): void {
  let loaded: Hono<{ Bindings: Env }> | undefined;
  app.on(["GET", "POST"], "/admin/*", async (c) => {
    loaded ??= (await import("./console/app.tsx")).createConsole(accountOptions(c));
    return loaded.fetch(c.req.raw, c.env as Env);
  });
}

export function pages(): Hono {
  const app = new Hono();
  app.get("/", (c) => showHome(pageFor(c)));
  app.get("/reference", (c) => {
    const page = pageFor(c);
    return render(page, <Reference page={page} />);
  });
  app.get("/dev/mail", devMail);
  for (const add of [assets, ...GUEST_PAGES, ...PROVIDER_PAGES, ...OWNER_PAGES, consolePages]) add(app);
  return app;
}
