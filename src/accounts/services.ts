import type { Vouched } from "../identity/finish.ts";
import type { OwnProviders } from "../identity/registry.ts";
import type { MailTransport } from "../mail/message.ts";
import { transportFor } from "../mail/transport.ts";
import type { Env, Services } from "../services.ts";
import type { AccountStore } from "../store/account-store.ts";
import { builtInStore } from "../store/accounts.ts";
import type { StoreServices } from "../store/database.ts";
import { databaseFault } from "../store/faults.ts";
import { openDatabase } from "../store/open.ts";
import type { MetadataById } from "../store/operations/metadata.ts";
import { type Catalogues, type Translator, translatorFor } from "../text/translator.ts";
import type { SessionPayload } from "../tokens/session.ts";
import type { Account, AccountWithMetadata } from "./account.ts";
import { announcingChanges } from "./announcing-store.ts";
import type { AccountEvent } from "./event-kinds.ts";

type Awaitable<Value> = Value | Promise<Value>;

export interface AccountHooks {
  /**
   * Return false or a message to refuse. It runs for taken addresses too, so that they look the same.
   * It is also asked before an account moves to a new address.
   */
  beforeSignUp?(
    person: { email: string; name: string | null },
    services: Services,
    action: "sign-up" | "change-email",
  ): Awaitable<boolean | string | undefined>;
  /** Claims for a new session. The account's roles are added as `roles`. */
  claims?(account: AccountWithMetadata, services: Services): Awaitable<object | undefined>;
  /** What your app adds, as `app`, when a person downloads their data. No metadata is in that file unless you return it. */
  exportData?(account: AccountWithMetadata, services: Services): Awaitable<object | undefined>;
  /** Runs after the response. An error in it is logged and changes nothing. */
  afterEvent?(event: AccountEvent, services: Services): unknown;
  /** Gets a provider's profile and tokens, before the response. An error in it is logged and changes nothing. */
  afterIdentity?(event: IdentityEvent, services: Services): unknown;
}

export interface IdentityEvent extends Vouched {
  /** The account that the identity is connected to. Null while the person still has a step to take. */
  account: Account | null;
}

export interface AccountOptions {
  /** Keeps accounts in a table of your own. Edgeseal's database still holds counters, second factors and events. */
  store?: (env: Env) => AccountStore;
  /** Sends mail in place of `EMAIL` and Resend. */
  mail?: MailTransport;
  /** Texts by language tag: other languages, or changes to `en` and `es`. */
  catalogues?: Catalogues;
  hooks?: AccountHooks;
  /** Providers to sign in with, beside those that settings switch on. */
  providers?: OwnProviders;
}

/** What the flows may know about whoever sent the request. */
export interface Visitor {
  /** The IPv4 address or IPv6 /64. There is none over a service binding. */
  network?: string;
  /** Such as "Firefox (Linux)". */
  browser?: string;
  /** Such as "Lisbon, PT". */
  place?: string;
  languages?: string[];
  /** It is a page of another allowed origin, and sends the cookie and no bearer token. */
  borrowsCookie?(): boolean;
  fingerprints?(): Promise<SessionPayload["client"]>;
  /** The known-device token that it holds for an address's tag. */
  deviceToken?(tag: string): string | undefined;
  /** The session that it already has. */
  session?(): Promise<SessionPayload | undefined>;
}

export const ACTOR_KINDS = ["console", "service", "cli", "worker"] as const;

/** Who is administering. `worker` is the app's own code, which calls the package's functions. */
export interface Actor {
  kind: (typeof ACTOR_KINDS)[number];
  /** An operator's account, or a service token's fingerprint. */
  id: string | null;
  /** An operator's address, or the name that the holder of a service token gave. */
  label: string | null;
}

/** The first argument of every account flow. */
export interface AccountServices extends StoreServices {
  store: AccountStore;
  /** The same store, whose writes cause no webhook. */
  quietStore: AccountStore;
  /** The accounts are not in `db`, so no query can read one together with its factors. */
  hasOwnStore: boolean;
  /** The metadata that came with the accounts that this request has read. There is none unless `hooks.claims` needs it. */
  seenMetadata?: MetadataById;
  /** Whom the audit log names. */
  actor: Actor;
  /** Undefined when no way to send mail is set up. */
  mail?: MailTransport;
  hooks: AccountHooks;
  ownProviders?: OwnProviders;
  catalogues?: Catalogues;
  visitor: Visitor;
  t: Translator;
}

/** Whatever an app's own store throws is an outage, never an answer. */
function guarded(services: Services, store: AccountStore): AccountStore {
  return new Proxy(store, {
    get:
      (_, method: keyof AccountStore) =>
      async (...args: unknown[]) => {
        try {
          return await Reflect.apply(store[method], store, args);
        } catch (error) {
          throw databaseFault(services, error);
        }
      },
  });
}

export function accountServices(
  services: Services,
  options: AccountOptions = {},
  visitor: Visitor = {},
): AccountServices {
  const { env } = services;
  const db = openDatabase(services);
  const seenMetadata: MetadataById | undefined = options.hooks?.claims && new Map();
  const store = options.store ? guarded(services, options.store(env)) : builtInStore(db, seenMetadata);
  const hasOwnStore = options.store !== undefined;
  return {
    ...services,
    db,
    store: announcingChanges({ ...services, db }, store, hasOwnStore),
    quietStore: store,
    hasOwnStore,
    seenMetadata,
    actor: { kind: "worker", id: null, label: null },
    mail: transportFor(env, options.mail),
    hooks: options.hooks ?? {},
    ownProviders: options.providers,
    catalogues: options.catalogues,
    visitor,
    t: translatorFor(env, visitor.languages, options.catalogues),
  };
}
