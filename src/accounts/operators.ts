/** People who administer through the console, and the mistakes that would shut them out of it. */
import { readText } from "../config.ts";
import { EdgesealError } from "../errors.ts";
import type { Env } from "../services.ts";
import type { AccountChanges, AccountRecord } from "../store/account-store.ts";
import type { AccountServices } from "./services.ts";

/** Undefined means that there is no console. */
export function adminRole(env: Env): string | undefined {
  return readText(env, "ADMIN_ROLE");
}

export function isOperator({ env }: AccountServices, { roles }: AccountRecord): boolean {
  const role = adminRole(env);
  return role !== undefined && roles.includes(role);
}

export function isOneself({ actor }: AccountServices, accountId: string): boolean {
  return actor.kind === "console" && actor.id === accountId;
}

/** `deed` completes "You cannot". */
export function assertNotOneself(services: AccountServices, accountId: string, deed: string): void {
  if (!isOneself(services, accountId)) return;
  throw new EdgesealError("conflict", `You cannot ${deed} here. Ask another operator.`, { reason: "own_account" });
}

export function assertNoLockOut(
  services: AccountServices,
  accountId: string,
  { status, roles, passwordHash }: AccountChanges,
): void {
  if (status === "disabled") assertNotOneself(services, accountId, "disable your own account");
  if (passwordHash === null) assertNotOneself(services, accountId, "remove your own password");
  if (roles && !roles.includes(adminRole(services.env) ?? "")) {
    assertNotOneself(services, accountId, "remove your own role");
  }
}
