import type { Account } from "./account.ts";

/** The owner is told of these by mail. */
export const NOTICES = [
  "password_changed",
  "password_reset",
  "password_removed",
  "email_changed",
  "totp_enabled",
  "totp_disabled",
  "recovery_codes_renewed",
  "recovery_code_used",
  "passkey_added",
  "passkey_removed",
  "identity_connected",
  "identity_disconnected",
  "app_connected",
] as const;
export const EVENT_KINDS = [
  "signed_up",
  "signed_in",
  "signed_out",
  "sessions_ended",
  "deleted",
  "app_disconnected",
  ...NOTICES,
] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

export interface Activity {
  kind: EventKind;
  time: Date;
  browser: string | null;
  place: string | null;
}

export interface AccountEvent extends Activity {
  account: Account;
}
