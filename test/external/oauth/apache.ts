import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { folderWith, keepRunning } from "../../support/command-line.ts";

const MODULES = ["mpm_event", "authn_core", "authz_core", "authz_user", "headers", "auth_openidc"];

/** Debian's Apache on loopback until the test ends, with /private behind mod_auth_openidc. Returns its log so far. */
export async function startApache(origin, { issuer, clientId, clientSecret }) {
  const folder = folderWith({
    "site/private/page": "The private page",
    "site/goodbye": "Goodbye",
    "httpd.conf": `
      ${MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join("\n")}
      ${process.getuid() === 0 ? "User nobody\nGroup nogroup" : ""}
      Listen ${new URL(origin).host}
      ServerName 127.0.0.1
      DefaultRuntimeDir .
      PidFile httpd.pid
      ErrorLog "|/bin/cat"
      DocumentRoot site

      OIDCProviderMetadataURL ${issuer}/.well-known/openid-configuration
      OIDCClientID ${clientId}
      OIDCClientSecret ${clientSecret}
      OIDCRedirectURI ${origin}/private/callback
      OIDCCryptoPassphrase ${crypto.randomUUID()}
      OIDCScope "openid email"
      <Location /private>
        AuthType openid-connect
        Require valid-user
        Header set X-Person "%{OIDC_CLAIM_sub}e %{OIDC_CLAIM_email}e"
      </Location>
    `,
  });
  chmodSync(folder, 0o755);
  const log = keepRunning("/usr/sbin/apache2", ["-d", folder, "-f", join(folder, "httpd.conf"), "-DFOREGROUND"], {});
  await expect.poll(log, { timeout: 30_000 }).toContain("resuming normal operations");
  return log;
}
