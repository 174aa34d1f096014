/** An account's passkeys and identities, as someone who has just opened its mail sees them. */
import { listIdentities } from "../../accounts/factors/identities.ts";
import { listPasskeys } from "../../accounts/factors/own-passkeys.ts";
import type { Sweep } from "../../accounts/factors/removal-links.ts";
import { takesLastFactor } from "../../accounts/factors/ways-in.ts";
import type { AccountServices } from "../../accounts/services.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { Checkbox } from "./fields.tsx";
import type { View } from "./layout.tsx";
import { input, type Page } from "./page.ts";
import { Time } from "./time.tsx";

interface Way {
  id: string;
  name: string;
  createdAt: Date;
}

export interface WaysIn extends Record<"passkeys" | "identities", Way[]> {
  /** They are all that the account has for a second factor that is required. */
  passkeysStay: boolean;
}

const KINDS = [
  ["passkeys", "removePasskeys"],
  ["identities", "removeIdentities"],
] as const;

export async function readWaysIn(services: AccountServices, account: AccountRecord): Promise<WaysIn> {
  const [passkeys, identities, passkeysStay] = await Promise.all([
    listPasskeys(services, account),
    listIdentities(services, account),
    takesLastFactor(services, account, { passkeys: true }),
  ]);
  const named = identities.map((one) => ({ ...one, name: [one.label, one.email].filter(Boolean).join(" · ") }));
  return { passkeys, identities: named, passkeysStay };
}

export function WayList({ page, ways }: { page: Page; ways: Way[] }): View {
  return (
    <ul class="items">
      {ways.map(({ name, createdAt }) => (
        <li>
          <strong>{name}</strong>{" "}
          <span class="hint">
            <Time page={page} text="passkeys.added" date={createdAt} />
          </span>
        </li>
      ))}
    </ul>
  );
}

/** Each kind with a box that removes all of it. With `allGo` there is no choice. */
export function OtherWays({ page, ways, allGo }: { page: Page; ways: WaysIn; allGo?: boolean }): View {
  const stay = (kind: string): boolean => kind === "passkeys" && ways.passkeysStay;
  return (
    <>
      {KINDS.filter(([kind]) => ways[kind].length > 0).map(([kind, field]) => (
        <>
          <p class="hint">{page.t(allGo ? `reset.${kind}Go` : stay(kind) ? "reset.passkeysStay" : `reset.${kind}`)}</p>
          <WayList page={page} ways={ways[kind]} />
          {!allGo && !stay(kind) && <Checkbox page={page} name={field} label={`reset.${field}`} />}
        </>
      ))}
    </>
  );
}

export function postedSweep(page: Page): Sweep {
  return {
    removePasskeys: input(page, "removePasskeys") !== "",
    removeIdentities: input(page, "removeIdentities") !== "",
  };
}
