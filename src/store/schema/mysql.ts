/**
 * The tables of `migrations/` for MySQL and MariaDB. Text is kept as its UTF-8 bytes, so that no collation can take two
 * addresses for one. A change of schema cannot be rolled back here, so each statement is safe to run again.
 */
import type { Schema } from "./migration.ts";

const table = (name: string, body: string): string =>
  `CREATE TABLE IF NOT EXISTS ${name} (${body}\n) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`;

const ACCOUNTS = [
  // A deleted account's address is its id in hexadecimal.
  table(
    "edgeseal_accounts",
    `
  id varbinary(256) PRIMARY KEY,
  email varbinary(520) NOT NULL UNIQUE,
  name blob,
  password_hash blob,
  email_verified smallint NOT NULL,
  status varbinary(16) NOT NULL,
  roles blob NOT NULL,
  created_at bigint NOT NULL,
  epoch bigint NOT NULL,
  published_epoch bigint NOT NULL,
  unpublished_epoch bigint AS (CASE WHEN published_epoch < epoch THEN epoch END) STORED,
  INDEX edgeseal_accounts_unpublished (unpublished_epoch),
  INDEX edgeseal_accounts_pending (status, created_at)`,
  ),
  table(
    "edgeseal_counters",
    `
  \`key\` varbinary(1024) PRIMARY KEY,
  count bigint NOT NULL,
  counted_at bigint NOT NULL,
  expires_at bigint NOT NULL,
  INDEX edgeseal_counters_expiry (expires_at)`,
  ),
  table(
    "edgeseal_totp",
    `
  account_id varbinary(256) PRIMARY KEY,
  sealed_secret blob NOT NULL,
  key_id varbinary(64) NOT NULL,
  last_step bigint NOT NULL,
  INDEX edgeseal_totp_key (key_id)`,
  ),
  table(
    "edgeseal_recovery_codes",
    `
  account_id varbinary(256) NOT NULL,
  digest varbinary(128) NOT NULL,
  PRIMARY KEY (account_id, digest)`,
  ),
  // An id can be longer than an index's entry, so its digest keeps it unique.
  table(
    "edgeseal_passkeys",
    `
  id blob NOT NULL,
  account_id varbinary(256) NOT NULL,
  name blob NOT NULL,
  public_key blob NOT NULL,
  counter bigint NOT NULL,
  created_at bigint NOT NULL,
  last_used_at bigint,
  rowid bigint AUTO_INCREMENT PRIMARY KEY,
  id_digest binary(32) AS (unhex(sha2(id, 256))) STORED,
  UNIQUE edgeseal_passkeys_digest (id_digest),
  INDEX edgeseal_passkeys_id (id(255)),
  INDEX edgeseal_passkeys_account (account_id)`,
  ),
  table(
    "edgeseal_identities",
    `
  id varbinary(64) PRIMARY KEY,
  account_id varbinary(256) NOT NULL,
  provider blob NOT NULL,
  issuer blob NOT NULL,
  subject blob NOT NULL,
  email blob,
  created_at bigint NOT NULL,
  last_used_at bigint,
  INDEX edgeseal_identities_account (account_id)`,
  ),
  table(
    "edgeseal_events",
    `
  id bigint AUTO_INCREMENT PRIMARY KEY,
  account_id varbinary(256) NOT NULL,
  kind varbinary(64) NOT NULL,
  happened_at bigint NOT NULL,
  browser blob,
  place blob,
  session_id varbinary(256),
  session_epochs varbinary(64),
  expires_at bigint NOT NULL,
  UNIQUE edgeseal_events_session (account_id, session_id),
  INDEX edgeseal_events_account (account_id, id),
  INDEX edgeseal_events_expiry (expires_at)`,
  ),
  table("edgeseal_locks", "\n  id bigint PRIMARY KEY"),
  table("edgeseal_probe", "\n  id bigint PRIMARY KEY,\n  serial bigint NOT NULL"),
];

/** MySQL has no IF NOT EXISTS for a column or an index, so this looks first. */
function alterAccounts(kind: "column" | "index", name: string, change: string): string[] {
  const found = `SELECT 1 FROM information_schema.${kind === "column" ? "columns" : "statistics"}
  WHERE table_schema = database() AND table_name = 'edgeseal_accounts' AND ${kind}_name = '${name}'`;
  return [
    `SET @edgeseal_step = IF(EXISTS (${found}), 'DO 0',\n  'ALTER TABLE edgeseal_accounts ${change}')`,
    "PREPARE edgeseal_step FROM @edgeseal_step",
    "EXECUTE edgeseal_step",
  ];
}

const OPERATIONS = [
  // No roles are the two bytes [].
  ...alterAccounts("column", "has_roles", "ADD has_roles smallint AS (length(roles) > 2) VIRTUAL"),
  ...alterAccounts(
    "index",
    "edgeseal_accounts_newest",
    `ADD INDEX edgeseal_accounts_newest (created_at, id),
  ADD INDEX edgeseal_accounts_unverified (email_verified, status, created_at, id),
  ADD INDEX edgeseal_accounts_roles (has_roles, created_at, id)`,
  ),
  table("edgeseal_metadata", "\n  account_id varbinary(256) PRIMARY KEY,\n  fields blob NOT NULL"),
  table(
    "edgeseal_invitations",
    `
  account_id varbinary(256) PRIMARY KEY,
  email varbinary(520) NOT NULL UNIQUE,
  name blob,
  roles blob NOT NULL,
  next_url blob,
  language blob,
  sent_at bigint NOT NULL,
  claimed_at bigint NOT NULL,
  INDEX edgeseal_invitations_sent (sent_at)`,
  ),
  table(
    "edgeseal_audit",
    `
  id varbinary(64) PRIMARY KEY,
  happened_at bigint NOT NULL,
  action blob NOT NULL,
  actor_kind blob NOT NULL,
  actor_id varbinary(256),
  actor_label blob,
  target_kind blob,
  target_id varbinary(2048),
  target_label blob,
  detail blob,
  INDEX edgeseal_audit_target (target_id, id),
  INDEX edgeseal_audit_actor (actor_id, id),
  INDEX edgeseal_audit_age (happened_at)`,
  ),
  table(
    "edgeseal_webhooks",
    `
  id varbinary(64) PRIMARY KEY,
  payload blob NOT NULL,
  created_at bigint NOT NULL,
  tries bigint NOT NULL,
  due_at bigint,
  failure blob,
  INDEX edgeseal_webhooks_due (due_at),
  INDEX edgeseal_webhooks_age (created_at)`,
  ),
  table(
    "edgeseal_statistics",
    `
  day bigint NOT NULL,
  name varbinary(64) NOT NULL,
  count bigint NOT NULL,
  PRIMARY KEY (day, name)`,
  ),
];

const OAUTH = [
  table(
    "edgeseal_oauth_clients",
    `
  id varbinary(64) PRIMARY KEY,
  secret_digest varbinary(64),
  settings mediumblob NOT NULL,
  created_at bigint NOT NULL`,
  ),
  table(
    "edgeseal_oauth_consents",
    `
  account_id varbinary(256) NOT NULL,
  client_key varbinary(64) NOT NULL,
  terms blob NOT NULL,
  created_at bigint NOT NULL,
  expires_at bigint NOT NULL,
  PRIMARY KEY (account_id, client_key),
  INDEX edgeseal_oauth_consents_expiry (expires_at)`,
  ),
  table(
    "edgeseal_oauth_grants",
    `
  id varbinary(64) PRIMARY KEY,
  account_id varbinary(256) NOT NULL,
  client_key varbinary(64) NOT NULL,
  terms blob NOT NULL,
  generation bigint NOT NULL,
  created_at bigint NOT NULL,
  moved_at bigint NOT NULL,
  ended_at bigint,
  expires_at bigint NOT NULL,
  INDEX edgeseal_oauth_grants_account (account_id, client_key),
  INDEX edgeseal_oauth_grants_expiry (expires_at)`,
  ),
];

const LOCK_WAIT_SECONDS = 600;
/** A lock is the whole server's, and its name has at most 64 characters. */
const LOCK_NAME = "left(concat('edgeseal.', database()), 64)";
const LOCK_ROWS = Array.from({ length: 1000 }, (_, id) => `(${id})`).join();

export const MYSQL_SCHEMA: Schema = {
  migrations: [
    { name: "0001_accounts", statements: ACCOUNTS },
    { name: "0004_operations", statements: OPERATIONS },
    { name: "0005_oauth", statements: OAUTH },
  ],
  prepare: [table("edgeseal_migrations", "\n  name varbinary(255) PRIMARY KEY")],
  fixedRows: [
    `INSERT IGNORE INTO edgeseal_locks VALUES ${LOCK_ROWS}`,
    "INSERT IGNORE INTO edgeseal_probe VALUES (1, 0)",
  ],
  unfit: "SELECT 'The URL names no database.' AS fault FROM DUAL WHERE database() IS NULL",
  begin: [`SELECT get_lock(${LOCK_NAME}, ${LOCK_WAIT_SECONDS}) AS held`],
  finish: `SELECT release_lock(${LOCK_NAME})`,
};
