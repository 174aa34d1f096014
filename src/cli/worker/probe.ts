/** What `doctor` learns from a running Worker. No request here stores anything. */

import { CliError } from "../command.ts";
import { newServiceToken } from "../project/secrets.ts";
import { type Connection, requestJson } from "./connection.ts";
import { ANSWER_TIMEOUT_MS, readStatus, STILL_NEEDED, type Status } from "./status.ts";

export type Finding = [level: "ok" | "note" | "warn" | "FAIL", text: string];

function keyFinding({ id, newest, known, totpSecrets }: Status["keys"][number], counted: boolean): Finding {
  if (!known) return ["FAIL", `Key ${id} is gone from EDGESEAL_KEYS, and ${totpSecrets} TOTP secrets need it back.`];
  if (newest) return ["ok", `Key ${id} signs.`];
  if (totpSecrets > 0) return ["note", `Key ${id} must stay: ${totpSecrets} TOTP secrets are sealed under it.`];
  const totp = counted
    ? "No TOTP secret stops its removal."
    : "TOTP secrets under it were not counted, since that needs the database and its tables.";
  return ["note", `Key ${id} only verifies. ${totp} ${STILL_NEEDED}`];
}

function* accountFindings({
  database = "DB",
  migrated,
  mail,
  mailQueue,
  rateLimiter,
  unpublishedRevocations,
  webhooks,
  undeliveredWebhooks,
  mailFailedAt,
}: Status): Generator<Finding> {
  yield migrated
    ? ["ok", `Accounts are on, in ${database}.`]
    : [
        "FAIL",
        `${database} lacks Edgeseal's tables. \`npm run deploy\` applies the migrations, and \`npm start\` does locally.`,
      ];
  if (mail === "none")
    yield [
      "warn",
      "No mail can be sent, and sign-up links need it. Set MAIL_FROM, with the EMAIL binding or RESEND_API_KEY.",
    ];
  else yield ["ok", mail === "dev" ? "Mail is kept at /dev/mail." : `Mail is set up (${mail}). None was sent.`];
  if (mailFailedAt) yield ["warn", `A mail could not be sent at ${mailFailedAt}. Look for mail.failed in the logs.`];
  if (mailQueue) yield ["ok", "Mail that fails waits in MAIL_QUEUE."];
  if (!rateLimiter) yield ["warn", "There is no RATE_LIMITER binding, so a flood of requests reaches the database."];
  if (unpublishedRevocations > 0) {
    yield ["warn", `${unpublishedRevocations} revocations have not reached KV. If that lasts, check the cron trigger.`];
  }
  yield webhooks
    ? ["ok", "Webhooks are on."]
    : ["note", "Webhooks are off: they need WEBHOOK_URL, and a WEBHOOK_SECRET that starts with whsec_."];
  if (undeliveredWebhooks > 0) {
    yield ["warn", `${undeliveredWebhooks} webhooks have not been delivered. GET /v1/admin/webhooks says why.`];
  }
}

/** Starting a flow stores nothing, and makes the Worker read an OpenID provider's configuration. Release 0.1 lists no providers. */
async function* providerFindings(
  { accounts, providers = [] }: Status,
  start: (request: object) => Promise<unknown>,
): AsyncGenerator<Finding> {
  for (const { id, label, redirectUri } of providers) {
    const advice = `Register this redirect URI there: ${accounts ? redirectUri : "the one that your backend sends"}`;
    try {
      await start({ provider: id, redirectUri });
      yield ["ok", `${label} is on. ${advice}`];
    } catch (error) {
      if (!(error instanceof CliError)) throw error;
      yield ["FAIL", `${label}: ${error.message} ${advice}`];
    }
  }
}

export async function* probe(connection: Connection): AsyncGenerator<Finding> {
  const ask = <Answer>(path: string, body?: object): Promise<Answer> =>
    requestJson(connection, path, {
      signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
      ...(body && { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } }),
    });

  const { status: health } = await ask<{ status?: string }>("/health");
  const [server] = (await ask<{ servers?: { url: string }[] }>("/openapi.json")).servers ?? [];
  if (health !== "ok" || !server) return yield ["FAIL", `${connection.url} is not Edgeseal.`];
  yield ["ok", `${connection.url} answers. Its settings are valid, and it can read KV.`];
  if (server.url !== connection.url) yield ["warn", `Its PUBLIC_URL is ${server.url}, so its links lead there.`];
  if (!connection.token) return yield ["warn", "Nothing more was checked: give a service token as EDGESEAL_TOKEN."];

  const { token } = await ask<{ token: string }>("/v1/sessions", { subject: "edgeseal-doctor", ttl: 60 });
  const session = await ask<{ valid: boolean }>("/v1/sessions/verify", { token });
  yield session.valid ? ["ok", "A new session verifies."] : ["FAIL", "A new session does not verify."];

  const password = newServiceToken();
  const { hash } = await ask<{ hash: string }>("/v1/passwords/hash", { password });
  const match = await ask<{ valid: boolean }>("/v1/passwords/verify", { password, hash });
  yield match.valid ? ["ok", "A password hashes and verifies."] : ["FAIL", "A new password hash does not verify."];

  const status = await readStatus(connection);
  if (status.accounts) yield* accountFindings(status);
  else yield ["note", "Accounts are off: there is no DB, POSTGRES or MYSQL binding."];
  yield* providerFindings(status, (request) => ask("/v1/identities/start", request));
  yield status.files ? ["ok", "Uploads are on."] : ["note", "Uploads are off: there is no FILES binding."];
  yield* status.keys.map((key) => keyFinding(key, status.migrated));
}
