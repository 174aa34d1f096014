/** Who did what to whom, and when. An entry outlives its account, and goes only with age. */
import { defineSettings, readInteger } from "../config.ts";
import { newId } from "../crypto/random.ts";
import { invalidField } from "../errors.ts";
import { writeSurely } from "../revocation/write.ts";
import { ifMigrated } from "../store/faults.ts";
import { type AuditRow, addAuditRow, pruneAuditRows, readAuditRows } from "../store/operations/audit.ts";
import { DAY_MS } from "../store/operations/statistics.ts";
import { newestFirst, type Paged, type PageRequest } from "../store/paging.ts";
import type { AccountServices, Actor } from "./services.ts";

export const auditRetentionDays = defineSettings((env) =>
  readInteger(env, "AUDIT_RETENTION_DAYS", { fallback: 365, min: 1, max: 36_500 }),
);

export interface AuditTarget {
  /** Such as `account` or `invitation`. */
  kind: string;
  /** Up to 2,048 bytes. */
  id: string;
  /** What a person knows it by, as it was then. */
  label: string | null;
}

export interface AuditEntry {
  id: string;
  time: Date;
  /** Such as `account.deleted`. */
  action: string;
  actor: Actor;
  target: AuditTarget | null;
  detail: string | null;
}

/**
 * Records what `services.actor` has just done. `detail` must hold no secret. An outage does not fail the request, since
 * the change has been made: the write is retried after the response, and the log has a line in any case.
 */
export async function audit(
  services: AccountServices,
  action: string,
  target: AuditTarget | null,
  detail?: string,
): Promise<void> {
  const { actor } = services;
  services.log("admin.acted", { action, via: actor.kind, actor: actor.id ?? undefined, subject: target?.id });
  const row: AuditRow = {
    id: newId(services, "aud"),
    timeMs: services.clock.now(),
    action,
    actorKind: actor.kind,
    actorId: actor.id,
    actorLabel: actor.label,
    targetKind: target?.kind ?? null,
    targetId: target?.id ?? null,
    targetLabel: target?.label ?? null,
    detail: detail ?? null,
  };
  await writeSurely(services, () => ifMigrated(() => addAuditRow(services, row)));
}

export function auditAccount(
  services: AccountServices,
  action: string,
  { id, email }: { id: string; email: string },
  detail?: string,
): Promise<void> {
  return audit(services, action, { kind: "account", id, label: email }, detail);
}

export function rolesDetail(roles: string[]): string | undefined {
  return roles.length > 0 ? `roles: ${roles.join(", ")}` : undefined;
}

function described({ id, timeMs, action, detail, targetKind, targetId, ...row }: AuditRow): AuditEntry {
  const actor = { kind: row.actorKind as Actor["kind"], id: row.actorId, label: row.actorLabel };
  const target =
    targetKind === null || targetId === null ? null : { kind: targetKind, id: targetId, label: row.targetLabel };
  return { id, time: new Date(timeMs), action, actor, target, detail };
}

/** Newest first. `target` and `actor` are ids. */
export function listAudit(
  services: AccountServices,
  { target, actor, ...page }: PageRequest & { target?: string; actor?: string },
): Promise<Paged<AuditEntry>> {
  if (target && actor) throw invalidField("actor", "Send target or actor, not both.");
  const only: Parameters<typeof readAuditRows>[3] = target
    ? ["targetId", target]
    : actor
      ? ["actorId", actor]
      : undefined;
  return newestFirst(page, (from, limit) => readAuditRows(services, from, limit, only), described);
}

export function pruneAudit(services: AccountServices, limit: number): Promise<void> {
  return pruneAuditRows(services, services.clock.now() - auditRetentionDays(services.env) * DAY_MS, limit);
}
