/** Tables in which a usual column has a meaning of its own. */
import { membersOf } from "../nested.ts";
import { isSet } from "../values.ts";
import type { System } from "./system.ts";

const WORDPRESS_COLUMNS = ["ID", "user_login", "user_pass", "user_nicename", "user_registered", "user_activation_key"];
const DEVISE_SECRETS = [
  "otp_secret",
  "otp_backup_codes",
  "encrypted_otp_secret",
  "encrypted_otp_secret_iv",
  "encrypted_otp_secret_salt",
];

/** Here a `user_status` of 0 is an account in use. In many other tables it is a barred one. */
export const wordpress: System = (row) => {
  const status = String(row.get("user_status")).trim();
  if (!/^\d+$/.test(status)) return;
  const signs = WORDPRESS_COLUMNS.filter((name) => row.get(name) !== undefined);
  const isWordpress = signs.length > 1 || /^\$(P|wp)\$/.test(String(row.get("user_pass")));
  if (isWordpress && row.take("user_status") !== undefined) row.add("spam", Number(status) !== 0);
};

/** With devise-two-factor a secret can be there long before its owner enrols, and only this flag makes it count. */
export const devise: System = (row) => {
  const required = row.get("otp_required_for_login");
  if (required !== undefined && !isSet(required)) for (const name of DEVISE_SECRETS) row.take(name);
};

/** Supabase's table of users names each user's providers, and their ids are in another table. */
export const supabase: System = (row) => {
  const metadata = row.get("raw_app_meta_data");
  if (!metadata || row.get("identities") !== undefined) return;
  const providers = [...membersOf(["metadata", metadata])].filter(([path]) => /\.providers\.\d+$/.test(path));
  if (providers.every(([, name]) => name === "email" || name === "phone")) return;
  row.note(
    "Some of Supabase's users sign in through a provider, and this file has no identities. They come in without them. " +
      "To keep them, export with the query in docs/guides/migrating.md.",
  );
};
