/** The apps that can act for a person, as they see them. */
import { recordEvent } from "../accounts/events.ts";
import type { AccountServices } from "../accounts/services.ts";
import { type Owner, revokedMark } from "../accounts/standing.ts";
import { EdgesealError } from "../errors.ts";
import { readFresh } from "../revocation/read.ts";
import { EVERYTHING, SESSIONS, subjectScope } from "../revocation/scopes.ts";
import type { AccountRecord } from "../store/account-store.ts";
import { readMarks } from "../store/marks.ts";
import { findClientRows } from "../store/oauth/clients.ts";
import { type Access, readConsents } from "../store/oauth/consents.ts";
import { closeConnection, readGrants } from "../store/oauth/grants.ts";
import { joinAccess } from "./access.ts";
import { hostOf } from "./clients/redirect-uris.ts";
import { finishEnding } from "./grants.ts";
import { STORED_CLIENT_ID } from "./tokens/access-token.ts";

export interface ConnectedApp extends Access {
  id: string;
  name: string;
  /** Where it has people sent back to. */
  host: string;
  /** An administrator made the client. */
  vetted: boolean;
  connectedAt: Date;
  /** When it last got a code or a token. Null if it has no grant left, and only the consent is remembered. */
  lastUsedAt: Date | null;
}

/** Those with a grant or a remembered consent, oldest first. */
export async function listConnectedApps(services: AccountServices, account: AccountRecord): Promise<ConnectedApp[]> {
  const scopes = [EVERYTHING, subjectScope(SESSIONS, account.id)];
  const [consents, rows, marked, published] = await Promise.all([
    readConsents(services, account.id),
    readGrants(services, account.id),
    readMarks(services, scopes.map(revokedMark)),
    // A grant may last longer than a mark is kept.
    readFresh(services, scopes),
  ]);
  const live = rows.filter(({ terms: { epochs } }) =>
    [marked, published, [0, account.epoch]].every(([all = 0, own = 0]) => epochs[0] >= all && epochs[1] >= own),
  );
  const ids = [...new Set([...consents, ...live].map(({ clientKey }) => clientKey))];
  const clients = await findClientRows(services, ids);

  const apps = ids.flatMap((id): ConnectedApp[] => {
    const stored = clients.find((client) => client.id === id)?.settings;
    if (!stored && STORED_CLIENT_ID.test(id)) return [];
    const grants = live.filter(({ clientKey }) => clientKey === id).sort((a, b) => b.movedAtMs - a.movedAtMs);
    const consent = consents.filter(({ clientKey }) => clientKey === id);
    const [[newest], [uri]] = [grants, stored?.redirectUris ?? []];
    return [
      {
        id,
        name: stored?.name ?? newest?.terms.name ?? "",
        host: newest?.terms.host ?? (uri ? hostOf(uri) : ""),
        vetted: stored !== undefined,
        ...joinAccess([...consent.map(({ access }) => access), ...grants.map(({ terms }) => terms)]),
        connectedAt: new Date(Math.min(...[...consent, ...grants].map(({ createdAtMs }) => createdAtMs))),
        lastUsedAt: newest ? new Date(newest.movedAtMs) : null,
      },
    ];
  });
  return apps.sort((a, b) => a.connectedAt.getTime() - b.connectedAt.getTime());
}

/** Ends the app's grants and forgets the consent. After a 503 the app is still listed, to be disconnected again. */
export async function disconnectApp(services: AccountServices, { account }: Owner, id: string): Promise<void> {
  if (!(await listConnectedApps(services, account)).some((app) => app.id === id)) {
    throw new EdgesealError("not_found", "No such app is connected to this account.");
  }
  const { ended } = await closeConnection(services, { accountId: account.id, clientKey: id });
  await finishEnding(services, ended);
  recordEvent(services, account, "app_disconnected");
}
