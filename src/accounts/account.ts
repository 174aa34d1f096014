import { boundedJson } from "../crypto/limits.ts";
import { invalidField } from "../errors.ts";
import type { AccountRecord } from "../store/account-store.ts";

/** An account as callers see it. It holds no hash and no secret. */
export interface Account {
  id: string;
  email: string;
  name: string | null;
  emailVerified: boolean;
  disabled: boolean;
  roles: string[];
  createdAt: Date;
}

/** An app's own fields on an account. Only its backend writes them. */
export type Metadata = Record<string, unknown>;

/** An account as a backend sees it. */
export interface AccountWithMetadata extends Account {
  metadata: Metadata;
}

export function describeAccount({
  id,
  email,
  name,
  emailVerified,
  status,
  roles,
  createdAtMs,
}: AccountRecord): Account {
  return { id, email, name, emailVerified, disabled: status === "disabled", roles, createdAt: new Date(createdAtMs) };
}

export const MAX_METADATA_BYTES = 8192;

/** Metadata as it is stored. */
export function metadataText(metadata: Metadata): string {
  const text = boundedJson("metadata", metadata, MAX_METADATA_BYTES);
  if (text.startsWith("{")) return text;
  throw invalidField("metadata", "Send a JSON object.");
}
