/**
 * A person's copy of their data. It holds no hash, secret or token. Metadata is the backend's, and may hold what the
 * person must not see, so it is there only as far as the app's hook hands it out.
 */
import { describeAccount } from "../account.ts";
import { listActivity } from "../events.ts";
import { listIdentities } from "../factors/identities.ts";
import { listPasskeys } from "../factors/own-passkeys.ts";
import { listFactors } from "../factors/ways-in.ts";
import { limitRate } from "../guards/rate-limit.ts";
import { assertFreshSignIn } from "../guards/step-up.ts";
import { describeWithMetadata } from "../metadata.ts";
import type { AccountServices } from "../services.ts";
import { listDevices } from "../sessions/devices.ts";
import type { Owner } from "../standing.ts";

/** A new section leaves it as it is. */
export const OWN_DATA_VERSION = 1;

/** Each is one member of the file. Give a new one its schema in `api/auth/own-data.ts`. */
const SECTIONS = {
  account: (_, { account }) => describeAccount(account),
  factors: (services, { account }) => listFactors(services, account),
  passkeys: (services, { account }) => listPasskeys(services, account),
  identities: (services, { account }) => listIdentities(services, account),
  devices: listDevices,
  activity: (services, { account }) => listActivity(services, account, { all: true }),
  app: async (services, { account }) =>
    (await services.hooks.exportData?.(await describeWithMetadata(services, account), services)) ?? {},
} satisfies Record<string, (services: AccountServices, owner: Owner) => unknown>;

type Sections = { [Name in keyof typeof SECTIONS]: Awaited<ReturnType<(typeof SECTIONS)[Name]>> };

export type OwnData = { version: typeof OWN_DATA_VERSION; exportedAt: Date } & Sections;

/** It needs a fresh sign-in, since the app's part may hold more than a stolen session could otherwise read. */
export async function exportOwnData(services: AccountServices, owner: Owner): Promise<OwnData> {
  await assertFreshSignIn(services, owner);
  await limitRate(services, ["export", owner.account.id]);
  const sections = await Promise.all(
    Object.entries(SECTIONS).map(async ([name, read]) => [name, await read(services, owner)]),
  );
  services.log("account.data_exported", { subject: owner.account.id });
  return { version: OWN_DATA_VERSION, exportedAt: new Date(services.clock.now()), ...Object.fromEntries(sections) };
}
