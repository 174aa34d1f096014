-- Edgeseal as an OAuth provider. No token is stored. `settings` and `terms` are JSON objects.
-- The clients that an administrator has made. A public one has no secret.
CREATE TABLE edgeseal_oauth_clients (
  id TEXT PRIMARY KEY,
  secret_digest TEXT,
  settings TEXT NOT NULL,
  created_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- What a person has allowed such a client, so that they are not asked again.
CREATE TABLE edgeseal_oauth_consents (
  account_id TEXT NOT NULL,
  client_key TEXT NOT NULL,
  terms TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (account_id, client_key)
) STRICT, WITHOUT ROWID;
CREATE INDEX edgeseal_oauth_consents_expiry ON edgeseal_oauth_consents (expires_at);

-- One row for each code that was issued. The code is generation 0, and each refresh token is the next.
CREATE TABLE edgeseal_oauth_grants (
  id TEXT PRIMARY KEY,
  account_id TEXT NOT NULL,
  client_key TEXT NOT NULL,
  terms TEXT NOT NULL,
  generation INTEGER NOT NULL,
  created_at INTEGER NOT NULL,
  moved_at INTEGER NOT NULL,
  ended_at INTEGER,
  expires_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX edgeseal_oauth_grants_account ON edgeseal_oauth_grants (account_id, client_key);
CREATE INDEX edgeseal_oauth_grants_expiry ON edgeseal_oauth_grants (expires_at);
