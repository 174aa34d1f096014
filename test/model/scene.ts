/** The deployment, the people who use it, and what each of them holds. */
import { OAUTH_VARS, RETURN } from "../oauth/world.ts";
import { accountWorld } from "../support/accounts.ts";
import { BINDING, UNWATCHED } from "../support/database.ts";
import { memoryStore } from "../support/memory-store.ts";
import { withProviders } from "../support/providers/world.ts";
import { ADMIN_ROLE, createOperator } from "./operator.ts";

export const LOCATIONS = ["home", "away"];
/** The id that a backend knows someone by, who may or may not have an account. */
export const BACKEND_ID = "customer-7";

export const OWNER = {
  name: "owner",
  addresses: ["ada@example.com", "ada.new@example.com"],
  passwords: ["plum tractor window salad", "violet anchor biscuit moon"],
};
/** The first address is the owner's new one, mistyped. */
export const STRANGER = {
  name: "stranger",
  addresses: ["ada.nwe@example.com"],
  passwords: ["crooked lantern gravel tide", "hollow pepper canyon drum"],
};
export const ADDRESSES = [...OWNER.addresses, ...STRANGER.addresses];
export const readerOf = (address) => (OWNER.addresses.includes(address) ? OWNER : STRANGER);

/** Each subject is at both providers, and is someone else at the other. */
export const IDENTITIES = [
  [OWNER, "github", "1"],
  [OWNER, "google", "2"],
  [STRANGER, "github", "2"],
  [STRANGER, "google", "1"],
].map(([person, provider, id]) => ({ name: `the ${person.name} on ${provider}`, person, provider, id }));
export const APP_RETURN = "com.example.app:/signed-in";

const CLIENTS = [
  [OWNER, "laptop"],
  [OWNER, "phone"],
  [OWNER, "app"],
  [STRANGER, "browser"],
  [STRANGER, "app"],
];

/** An app's own store, each of whose calls counts as a query. */
function watched(store, before) {
  return new Proxy(store, {
    get:
      (_, method) =>
      async (...args) => {
        await before(`store.${method}`);
        return store[method](...args);
      },
  });
}

/**
 * Each location has two isolates. The `front` one's queries can be held up or failed.
 * The `side` one's cannot, so it serves whatever has to run meanwhile.
 */
export async function createScene({ ownStore, verifyEmail, magicLinks }) {
  const rows = memoryStore();
  const mail = { front: [], side: [] };
  const laneOf = (env) => (env[BINDING] === UNWATCHED[BINDING] ? "side" : "front");
  const frontStore = watched(rows, (call) => world.d1.before?.(call));
  const world = await withProviders(
    accountWorld,
    {
      VERIFY_EMAIL: String(verifyEmail),
      MAGIC_LINKS: String(magicLinks),
      APP_REDIRECT_URIS: APP_RETURN,
      ADMIN_ROLE,
      ...OAUTH_VARS,
    },
    {
      mail: async (message, env) => void mail[laneOf(env)].push(message),
      store: ownStore ? (env) => (laneOf(env) === "front" ? frontStore : rows) : undefined,
    },
  );
  const { clientId, clientSecret } = await world.post("/v1/admin/oauth-clients", {
    name: "Notes",
    redirectUris: [RETURN],
  });
  const isolatesWith = (vars) => Object.fromEntries(LOCATIONS.map((name) => [name, world.at(name, vars)]));

  const clients = CLIENTS.map(([person, device]) => {
    const client = { person, name: `${person.name}'s ${device}`, isApp: device === "app" };
    const send = (...request) => client.isolate.send(...request);
    return Object.assign(client, { browser: world.browser({}, { env: world.env, send }) });
  });

  return {
    world,
    verifyEmail,
    magicLinks,
    mail,
    clients,
    operator: await createOperator(world),
    isolates: { front: isolatesWith({}), side: isolatesWith(UNWATCHED) },
    /** Account ids, by the model's keys. */
    ids: { [BACKEND_ID]: BACKEND_ID },
    /** `{ token, id }` for each session that was ever handed over, by label. */
    sessions: {},
    /** The credentials of the OAuth client, and the answers of the token endpoint for each of its grants, by label. */
    app: { client_id: clientId, client_secret: clientSecret },
    grants: {},
    /** Links, challenges, codes and the cookies of waiting identities: `{ label, kind, person, token }`. */
    tickets: [],
    /** `{ label, person, key }`. */
    passkeys: [],
    /** The identities that have been to their provider. */
    identities: new Set(),
    /** The ids that the routes know them by, by name. */
    identityIds: {},
    /** `{ person, secret, recoveryCodes }`. */
    authenticators: [],
  };
}
