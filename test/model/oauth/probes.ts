import { requireAccessToken } from "../../../src/hono.ts";
import { apiAt, MCP, parametersOf } from "../../oauth/world.ts";
import { LOCATIONS } from "../scene.ts";

/** A little under the life of an access token. */
const USABLE_SECONDS = 270;

/** Introspection asks the database and spends nothing. A resource server asks only KV. */
export function grantProbes({ isolates, app, grants }) {
  return Object.entries(grants).flatMap(([label, held]) =>
    LOCATIONS.flatMap((location) => {
      const [isolate, { refresh_token: token, access_token }] = [isolates.side[location], held.at(-1)];
      const introspected = {
        name: `grant ${label} at ${location}`,
        expected: (model) => (model.grants[label]?.live ? "is active" : "is over"),
        async observe() {
          const { body } = await isolate.send("/oauth/introspect", {
            method: "POST",
            body: parametersOf({ ...app, token }),
          });
          return { true: "is active", false: "is over" }[body.active] ?? body.error;
        },
      };
      const checked = {
        name: `the access token of grant ${label} at ${location}`,
        expected({ grants, nowSeconds }) {
          const { inKv = "ended", movedAt } = grants[label] ?? {};
          return { live: nowSeconds - movedAt < USABLE_SECONDS ? 200 : undefined, ended: 401 }[inKv];
        },
        observe: async () => (await apiAt(isolate, requireAccessToken({ resource: MCP }))(access_token)).status,
      };
      return [introspected, checked];
    }),
  );
}
