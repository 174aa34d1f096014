/** A person's copy of their data, with the apps that can act for them. */
import { exportOwnData, type OwnData } from "../accounts/flows/own-data.ts";
import type { AccountServices } from "../accounts/services.ts";
import type { Owner } from "../accounts/standing.ts";
import type { ConnectedApp } from "./connected-apps.ts";
import { isOAuthProvider } from "./switch.ts";

export async function ownDataWithApps(
  services: AccountServices,
  owner: Owner,
): Promise<OwnData & { connectedApps?: ConnectedApp[] }> {
  const data = await exportOwnData(services, owner);
  if (!isOAuthProvider(services.env)) return data;
  const { listConnectedApps } = await import("./connected-apps.ts");
  return { ...data, connectedApps: await listConnectedApps(services, owner.account) };
}
