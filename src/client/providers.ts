/** Signing in at another provider. A cookie session needs only a redirect, and a bearer session comes back as a code. */
import { FlowError } from "./flow-error.ts";
import { fromPage, platform } from "./platform.ts";
import { queryString, type RouteCalls } from "./request.ts";
import type { Routes } from "./routes.ts";
import type { Saved } from "./saved.ts";

export interface ProviderOptions {
  /** Where the browser goes at the end. Default: this page. With `storage`, give one of `APP_REDIRECT_URIS`. */
  next?: string;
  /** Opens a URL in the system's browser. Default: this page goes there. */
  open?: (url: string) => unknown;
}

type Finished = Partial<
  Routes["post"]["/v1/auth/providers/redeem"]["answer"] & Routes["post"]["/v1/auth/identities/redeem"]["answer"]
>;

export interface ProviderMethods {
  /** Leaves for the provider, such as `google`. With `storage`, call `finishProviderFlow` on the way back. */
  signInWith(provider: string, options?: ProviderOptions & { remember?: boolean }): Promise<void>;
  /** The same, to add that provider to the account that is signed in. It needs a fresh sign-in. */
  connectIdentity(provider: string, options?: ProviderOptions): Promise<void>;
  /**
   * With `storage`: takes the URL that the browser came back to. A sign-in gives `account`, or throws `mfa_required`.
   * Connecting gives `identity`.
   */
  finishProviderFlow(url: string): Promise<Finished>;
}

const base64Url = (bytes: Uint8Array): string =>
  btoa(String.fromCharCode(...bytes))
    .replace(/\+/g, "-")
    .replace(/\//g, "_")
    .replace(/=/g, "");

/** PKCE, as in RFC 7636. The verifier stays in the app's storage. */
async function beginAppFlow(saved: Saved, connects: boolean): Promise<{ codeChallenge: string; state: string }> {
  if (!platform.crypto?.subtle) {
    throw new TypeError("This needs `crypto.subtle`. Serve the page over https, or add a Web Crypto polyfill.");
  }
  const random = (): string => base64Url(crypto.getRandomValues(new Uint8Array(32)));
  const [codeVerifier, state] = [random(), random()];
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(codeVerifier));
  await saved.write("flow", { codeVerifier, state, connects });
  return { codeChallenge: base64Url(new Uint8Array(digest)), state };
}

function withDefaults({ next, open }: ProviderOptions, isApp: boolean): Required<ProviderOptions> {
  const { location } = platform;
  if (isApp && !next) throw new TypeError("With `storage`, pass `next`: one of the Worker's APP_REDIRECT_URIS.");
  if (location) return { next: fromPage(next ?? ""), open: open ?? ((url) => location.assign(url)) };
  if (!next || !open) throw new TypeError("Outside a browser, pass `next` and `open`.");
  return { next, open };
}

export function providerMethods({ post }: RouteCalls, root: string, saved: Saved | undefined): ProviderMethods {
  /** React runs an effect twice in development, and a code works once. */
  const finishing = new Map<string, Promise<Finished>>();

  async function finish(url: string): Promise<Finished> {
    const answer = new URLSearchParams(/\?([^#]*)/.exec(url)?.[1]);
    const flow = await saved?.read("flow");
    if (!saved || !flow || flow.state !== answer.get("state")) {
      throw new FlowError("unknown_flow", "This URL is not from the last sign-in that this app started. Start again.");
    }
    const code = answer.get("code");
    if (!code) {
      const reason = answer.get("error") ?? undefined;
      throw new FlowError("provider_failed", "The sign-in at the provider did not succeed.", reason);
    }
    const redemption = { code, codeVerifier: flow.codeVerifier };
    const deviceToken = (await saved.read("device"))?.token;
    const finished = await (flow.connects
      ? post("/v1/auth/identities/redeem", redemption)
      : post("/v1/auth/providers/redeem", { ...redemption, deviceToken }));
    await saved.write("flow");
    return finished;
  }

  return {
    async signInWith(provider, options = {}) {
      if (!/^[\w-]+$/.test(provider ?? "")) throw new TypeError('signInWith needs a provider\'s id, such as "google".');
      const { next, open } = withDefaults(options, Boolean(saved));
      const rest = saved ? await beginAppFlow(saved, false) : { remember: options.remember ? 1 : undefined };
      await open(`${root}/sign-in/${provider}${queryString({ next, ...rest })}`);
    },
    async connectIdentity(provider, options = {}) {
      const { next, open } = withDefaults(options, Boolean(saved));
      const rest = saved && (await beginAppFlow(saved, true));
      await open((await post("/v1/auth/identities", { provider, next, ...rest })).url);
    },
    finishProviderFlow(url) {
      const finished = finishing.get(url) ?? finish(url).finally(() => finishing.delete(url));
      finishing.set(url, finished);
      return finished;
    },
  };
}
