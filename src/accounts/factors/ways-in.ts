/** The ways into an account. */
import { EdgesealError } from "../../errors.ts";
import { type Provider, servesIssuer } from "../../identity/provider.ts";
import { workingProviders } from "../../identity/registry.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { type Counter, clearCounter, takeTurn } from "../../store/counters.ts";
import { countFactors, type Eviction } from "../../store/factors.ts";
import { type IdentityRow, readIdentities } from "../../store/identities.ts";
import { readPasskeys } from "../../store/passkeys.ts";
import { hasTotp } from "../../store/totp.ts";
import { isOperator } from "../operators.ts";
import type { AccountServices } from "../services.ts";
import { accountSettings } from "../settings.ts";
import { changedMeanwhile, type Owner, ownerOf } from "../standing.ts";

/** After this, a request that was removing a way in is taken to have died. */
const REMOVAL_LEASE_SECONDS = 30;

export interface Factors {
  password: boolean;
  magicLink: boolean;
  totp: boolean;
  recoveryCodesLeft: number;
  passkeys: number;
  /** Those whose provider is on. */
  identities: number;
}

export function offersMagicLinks({ mail, env }: AccountServices): boolean {
  return mail !== undefined && accountSettings(env).magicLinks;
}

/** The provider that an identity signs in through. Its issuer decides, since a provider can be renamed. */
export function providerOf({ env, ownProviders }: AccountServices, row: IdentityRow): Provider | undefined {
  const serving = workingProviders(env, ownProviders).filter((provider) => servesIssuer(provider, row.issuer));
  return serving.find(({ id }) => id === row.provider) ?? serving[0];
}

async function countIdentities(services: AccountServices, accountId: string): Promise<number> {
  if (workingProviders(services.env, services.ownProviders).length === 0) return 0;
  return (await readIdentities(services, accountId)).filter((row) => providerOf(services, row)).length;
}

export async function listFactors(services: AccountServices, { id, passwordHash }: AccountRecord): Promise<Factors> {
  const { totp, recoveryCodes, passkeys } = await countFactors(services, id);
  return {
    password: passwordHash !== null,
    magicLink: offersMagicLinks(services),
    totp: totp > 0,
    recoveryCodesLeft: recoveryCodes,
    passkeys,
    identities: await countIdentities(services, id),
  };
}

const REMOVABLE = ["password", "passkeys", "identities"] as const;

/** A password and passkeys may be in different databases, so removals take turns: else each could count on the other staying. */
async function inTurn<Result>(services: AccountServices, id: string, remove: () => Promise<Result>): Promise<Result> {
  const lease: Counter = ["removal", id];
  if (!(await takeTurn(services, lease, 1, REMOVAL_LEASE_SECONDS))) throw changedMeanwhile();
  try {
    return await remove();
  } finally {
    await clearCounter(services, lease).catch(() => services.log("account.lease_kept", { subject: id }));
  }
}

function touchesRequiredFactor(services: AccountServices, account: AccountRecord, going: Eviction): boolean {
  const isRequired = accountSettings(services.env).secondFactor || isOperator(services, account);
  return isRequired && Boolean(going.totp || going.passkeys);
}

/**
 * Whether REQUIRE_SECOND_FACTOR, or being an operator, forbids a removal.
 * With no second factor left, the password or the mailbox would be enough to set up the next.
 */
export async function takesLastFactor(
  services: AccountServices,
  account: AccountRecord,
  going: Eviction,
): Promise<boolean> {
  if (!touchesRequiredFactor(services, account, going)) return false;
  const { id } = account;
  const [totp, passkeys] = await Promise.all([hasTotp(services, id), readPasskeys(services, id)]);
  const stays = (totp && !going.totp) || passkeys.some((one) => going.passkeys !== true && one.id !== going.passkeys);
  return (totp || passkeys.length > 0) && !stays;
}

async function assertFactorStays(services: AccountServices, account: AccountRecord, going: Eviction): Promise<void> {
  if (!(await takesLastFactor(services, account, going))) return;
  const detail = "This would leave the account with no second factor. Add another first, or ask an administrator.";
  throw new EdgesealError("conflict", detail, { reason: "last_second_factor" });
}

/** Runs a removal unless it takes the last second factor of an account that has to have one. */
export function keepingSecondFactor<Result>(
  services: AccountServices,
  account: AccountRecord,
  going: Eviction,
  remove: () => Promise<Result>,
): Promise<Result> {
  if (!touchesRequiredFactor(services, account, going)) return remove();
  return inTurn(services, account.id, async () => {
    await assertFactorStays(services, account, going);
    return remove();
  });
}

/**
 * Runs a removal unless it would leave no way in, or no second factor where one is required.
 * `going` says how many of a kind it takes, and which passkey. A mailbox counts only once it has been proved.
 */
export function removingWayIn<Result>(
  services: AccountServices,
  { account, session }: Owner,
  going: Partial<Record<(typeof REMOVABLE)[number], number>> & { passkeyId?: string },
  remove: () => Promise<Result>,
): Promise<Result> {
  return inTurn(services, account.id, async () => {
    const current = (await ownerOf(services, session)).account;
    const ways = await listFactors(services, current);
    const hasMailbox = ways.magicLink && current.emailVerified;
    if (!hasMailbox && REMOVABLE.every((kind) => Number(ways[kind]) <= (going[kind] ?? 0))) throw lastWayIn();
    await assertFactorStays(services, account, { passkeys: going.passkeyId });
    return remove();
  });
}

function lastWayIn(): EdgesealError {
  return new EdgesealError("conflict", "This is the account's only way to sign in. Add another first.", {
    reason: "last_way_in",
  });
}
