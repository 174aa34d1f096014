/** The configuration of a new project. */
import { createHash } from "node:crypto";
import type { DatabaseBinding } from "../../store/binding.ts";
import { UNSET_HYPERDRIVE_ID } from "../database/bindings.ts";
import { EXAMPLE_URLS } from "../database/url.ts";

const COMPATIBILITY_DATE = "2026-12-01";

export const ENTRY = "src/worker.ts";

/** Git ignores it, and it holds no file of the user's that a build could remove. */
export const BUNDLE_FOLDER = ".wrangler/edgeseal";

/** Without `--no-install`, npx could fetch a stranger's package of the same name. */
export const BUNDLE_LINES = `main = "${BUNDLE_FOLDER}/worker.js"
build = { command = "npx --no-install edgeseal bundle ${ENTRY}", watch_dir = "src" }
no_bundle = true
rules = [{ type = "ESModule", globs = ["*.js"] }]`;

export const IGNORED = ["node_modules", ".wrangler/", ".dev.vars*", ".edgeseal/"];

export const SCRIPTS: Record<string, string> = { start: "edgeseal dev", typecheck: "tsc", deploy: "edgeseal deploy" };

/** Bindings with one id share their counters across an account, so each project gets its own. */
function rateLimitNamespace(name: string): number {
  return 10_000 + createHash("sha256").update(name).digest().readUIntBE(0, 3);
}

function databaseBlock(name: string, binding: DatabaseBinding): string {
  if (binding === "DB") {
    return `[[d1_databases]]
binding = "DB"
database_name = "${name}"
migrations_dir = "node_modules/edgeseal/dist/migrations"`;
  }
  return `# See node_modules/edgeseal/docs/guides/databases.md. This prints the id, and Edgeseal refuses one that caches:
# npx wrangler hyperdrive create ${name} --caching-disabled --connection-string=<the database's URL>
[[hyperdrive]]
binding = "${binding}"
id = "${UNSET_HYPERDRIVE_ID}"
# The server for \`npm start\`.
# localConnectionString = "${EXAMPLE_URLS[binding]}"`;
}

/** With no database, the project has the service API alone. */
export function wranglerToml(name: string, database: DatabaseBinding | undefined): string {
  const base = `name = "${name}"
compatibility_date = "${COMPATIBILITY_DATE}"

# Your code starts at ${ENTRY}. It is bundled in parts, so that a cold start parses only those that it needs.
${BUNDLE_LINES}

# Otherwise every old version stays public, with its old secrets and the live data.
preview_urls = false

# Keeps the logs. A mailed link has its token in the query string.
[observability]
enabled = true
redact_query_string = true

# Settings are listed in node_modules/edgeseal/docs/reference/settings.md.
[vars]
# Make it "true" once every subdomain of your host has https. Browsers then insist on that for a year.
HSTS_INCLUDE_SUBDOMAINS = "false"
# Spares busy isolates a KV read for each session. Every Worker that revokes has to be on a release after 0.1.
REVOCATION_JOURNAL = "true"

[[kv_namespaces]]
binding = "EPOCHS"
`;
  if (!database) return base;
  return `${base}
${databaseBlock(name, database)}

[[ratelimits]]
name = "RATE_LIMITER"
namespace_id = "${rateLimitNamespace(name)}"
simple = { limit = 60, period = 60 }

[triggers]
crons = ["* * * * *"]

# Nobody can sign up without mail. This sends it through Cloudflare, with MAIL_FROM on an onboarded domain.
# RESEND_API_KEY is the other way.
# [[send_email]]
# name = "EMAIL"

# Keeps mail through an outage of its provider. It needs both blocks.
# [[queues.producers]]
# binding = "MAIL_QUEUE"
# queue = "${name}-mail"
# [[queues.consumers]]
# queue = "${name}-mail"
# max_retries = 100

# Uploads. It needs R2 on the account.
# [[r2_buckets]]
# binding = "FILES"
`;
}
