import { adminRole } from "../accounts/operators.ts";
import { accountSettings } from "../accounts/settings.ts";
import { siteSettings } from "../config.ts";
import { mailSettings } from "../mail/transport.ts";
import { hasAccounts } from "../store/database.ts";
import { brandSettings } from "../text/brand.ts";
import { render } from "./frame/form-route.tsx";
import { Layout, type View } from "./frame/layout.tsx";
import { type Page, redirect, urlOf } from "./frame/page.ts";

function Home({ page }: { page: Page }): View {
  const { env } = page;
  const { appName } = siteSettings(env);
  const accounts = hasAccounts(env);
  const links: [shown: boolean, path: string, title: string, detail: string][] = [
    [accounts && accountSettings(env).signUp, "/sign-up", "Create an account", "With a password, or by email alone."],
    [accounts, "/sign-in", "Sign in", "With a password, a passkey or a mailed link."],
    [accounts, "/account", "Your account", "Second factors, devices and activity."],
    [
      accounts && mailSettings(env).devMailbox,
      "/dev/mail",
      "Local mailbox",
      "The mail that this Worker would have sent.",
    ],
    [accounts && adminRole(env) !== undefined, "/admin", "Console", "Accounts, invitations and the audit log."],
    [true, "/reference", "API reference", "Every route, for a backend in any language."],
  ];
  return (
    <Layout page={page} title={appName} language="en">
      <div class="card">
        <h1>{appName}</h1>
        <p class="lead">Passwords, sessions, reset links and everyday cryptography.</p>
        <nav class="menu">
          {links.map(
            ([shown, path, title, detail]) =>
              shown && (
                <a href={urlOf(page, path)}>
                  <strong>{title}</strong>
                  <span class="hint">{detail}</span>
                </a>
              ),
          )}
        </nav>
      </div>
    </Layout>
  );
}

/** The page is for developers. Elsewhere customers come here by the logo, and go on to the app or their account. */
export function showHome(page: Page): Response | Promise<Response> {
  const { publicUrl, loopback } = siteSettings(page.env);
  const home = brandSettings(page.env).home?.href;
  const isHere = home?.replace(/\/*([?#].*)?$/, "") === publicUrl;
  const onward = (!isHere && home) || (hasAccounts(page.env) && urlOf(page, "/account"));
  return onward && !loopback ? redirect(page, onward) : render(page, <Home page={page} />);
}
