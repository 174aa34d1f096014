/** All of Edgeseal as an OAuth provider. The router loads it with the first request for one of its paths. */
import { Hono } from "hono";
import { oauthEndpoints } from "../../api/oauth/endpoints.ts";
import { authorizePages } from "./authorize.tsx";
import { connectedAppPages } from "./connected-apps.tsx";
import { logoutPages } from "./logout.tsx";

export function oauthRoutes(): Hono {
  const app = new Hono();
  for (const add of [oauthEndpoints, authorizePages, logoutPages, connectedAppPages]) add(app);
  return app;
}
