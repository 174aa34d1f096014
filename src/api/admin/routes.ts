import { accessRoutes } from "./access.ts";
import { adminAccountRoutes } from "./accounts.ts";
import { invitationRoutes } from "./invitations.ts";
import { recordRoutes } from "./records.ts";
import { statusRoute } from "./status.ts";
import { transferRoutes } from "./transfer.ts";

/** The export comes first, or its path would be read as an account's id. */
export const adminRoutes = [
  ...transferRoutes,
  ...adminAccountRoutes,
  ...accessRoutes,
  ...invitationRoutes,
  ...recordRoutes,
  statusRoute,
] as const;
