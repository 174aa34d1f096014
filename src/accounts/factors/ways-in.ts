/** The ways into an account. */
import { EdgesealError } from "../../errors.ts";
import { type Provider, servesIssuer } from "../../identity/provider.ts";
import { workingProviders } from "../../identity/registry.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { type Counter, clearCounter, takeTurn } from "../../store/counters.ts";
import { countFactors } from "../../store/factors.ts";
import { type IdentityRow, readIdentities } from "../../store/identities.ts";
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

/**
 * Runs a removal unless it would leave no way in. `going` says how many of a kind it takes.
 * A password and passkeys may be in different databases, so removals take turns: else each could count on the
 * other staying. A mailbox counts only once it has been proved.
 */
export async function removingWayIn<Result>(
  services: AccountServices,
  { account, session }: Owner,
  going: Partial<Record<(typeof REMOVABLE)[number], number>>,
  remove: () => Promise<Result>,
): Promise<Result> {
  const lease: Counter = ["removal", account.id];
  if (!(await takeTurn(services, lease, 1, REMOVAL_LEASE_SECONDS))) throw changedMeanwhile();
  try {
    const current = (await ownerOf(services, session)).account;
    const ways = await listFactors(services, current);
    const hasMailbox = ways.magicLink && current.emailVerified;
    if (!hasMailbox && REMOVABLE.every((kind) => Number(ways[kind]) <= (going[kind] ?? 0))) throw lastWayIn();
    return await remove();
  } finally {
    await clearCounter(services, lease).catch(() => services.log("account.lease_kept", { subject: account.id }));
  }
}

function lastWayIn(): EdgesealError {
  return new EdgesealError("conflict", "This is the account's only way to sign in. Add another first.", {
    reason: "last_way_in",
  });
}
