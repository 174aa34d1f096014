-- The console's lists. Each index also holds the id, which orders accounts that were made in the same millisecond.
CREATE INDEX edgeseal_accounts_newest ON edgeseal_accounts (created_at);
CREATE INDEX edgeseal_accounts_disabled ON edgeseal_accounts (created_at) WHERE status = 'disabled';
CREATE INDEX edgeseal_accounts_unverified ON edgeseal_accounts (created_at) WHERE email_verified = 0 AND status = 'active';
CREATE INDEX edgeseal_accounts_roles ON edgeseal_accounts (created_at) WHERE roles <> '[]';

-- An app's own fields, as a JSON object. They have a table of their own, since the accounts may be in another database.
CREATE TABLE edgeseal_metadata (
  account_id TEXT PRIMARY KEY,
  fields TEXT NOT NULL
) STRICT;

-- `account_id` is the id that the account will have. A link is bound to `sent_at`, which rises with each mail.
CREATE TABLE edgeseal_invitations (
  account_id TEXT PRIMARY KEY,
  email TEXT NOT NULL,
  name TEXT,
  roles TEXT NOT NULL,
  next_url TEXT,
  language TEXT,
  sent_at INTEGER NOT NULL,
  claimed_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE UNIQUE INDEX edgeseal_invitations_email ON edgeseal_invitations (email);
CREATE INDEX edgeseal_invitations_sent ON edgeseal_invitations (sent_at);

-- What administrators did. Ids sort by time.
CREATE TABLE edgeseal_audit (
  id TEXT PRIMARY KEY,
  happened_at INTEGER NOT NULL,
  action TEXT NOT NULL,
  actor_kind TEXT NOT NULL,
  actor_id TEXT,
  actor_label TEXT,
  target_kind TEXT,
  target_id TEXT,
  target_label TEXT,
  detail TEXT
) STRICT, WITHOUT ROWID;
CREATE INDEX edgeseal_audit_target ON edgeseal_audit (target_id);
CREATE INDEX edgeseal_audit_actor ON edgeseal_audit (actor_id);
CREATE INDEX edgeseal_audit_age ON edgeseal_audit (happened_at);

-- Events that the receiver has not accepted yet. `due_at` is null once the retries have ended. Ids sort by time.
CREATE TABLE edgeseal_webhooks (
  id TEXT PRIMARY KEY,
  payload TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  tries INTEGER NOT NULL,
  due_at INTEGER,
  failure TEXT
) STRICT;
CREATE INDEX edgeseal_webhooks_due ON edgeseal_webhooks (due_at);
CREATE INDEX edgeseal_webhooks_age ON edgeseal_webhooks (created_at);

-- Sign-ups, and sign-ins by method. A day is counted from 1970, in UTC.
CREATE TABLE edgeseal_statistics (
  day INTEGER NOT NULL,
  name TEXT NOT NULL,
  count INTEGER NOT NULL,
  PRIMARY KEY (day, name)
) STRICT, WITHOUT ROWID;
