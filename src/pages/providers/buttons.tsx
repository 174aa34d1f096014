import { accountOptions } from "../../http/accounts/services.ts";
import type { Provider } from "../../identity/provider.ts";
import { workingProviders } from "../../identity/registry.ts";
import { LOGOS } from "../frame/assets.generated.ts";
import { Icon } from "../frame/icons.tsx";
import { svgUrl, type View } from "../frame/layout.tsx";
import { onwardUrl, type Page, urlOf } from "../frame/page.ts";

/** On a dark page a black mark turns white, and letters that are cut out of a mark stay white. */
const LOGO_STYLES = new Map([
  ["apple", "logo one-colour"],
  ["github", "logo one-colour"],
  ["linkedin", "logo cut-out"],
]);

export function providersOn({ c, env }: Page): Provider[] {
  return workingProviders(env, accountOptions(c).providers);
}

export const connectPath = (id: string): string => `/sign-in/${id}/connect`;

/** Whether this sign-in goes on to connect an identity of that provider. */
export function isConnecting(page: Page, id: string): boolean {
  return page.next?.split("?")[0] === urlOf(page, connectPath(id));
}

export function Logo({ provider: { id, logo } }: { provider: Pick<Provider, "id" | "logo"> }): View {
  const svg = logo ?? LOGOS.get(id);
  if (!svg) return <Icon name="link" />;
  const style = (!logo && LOGO_STYLES.get(id)) || "logo";
  return <img class={style} src={svgUrl(svg)} alt="" width="20" height="20" />;
}

export function buttonClass({ id }: Provider): string {
  return id === "apple" ? "button provider plain" : "button provider";
}

export function ButtonFace({ page, provider }: { page: Page; provider: Provider }): View {
  // Microsoft allows no other wording.
  const text = provider.id === "microsoft" ? "providers.signIn" : "providers.continue";
  return (
    <>
      <Logo provider={provider} />
      {page.t(text, { provider: provider.label })}
    </>
  );
}

/** With `confirming`, the ids of the account's own providers. One that waits to be connected is left out. */
export function ProviderButtons({ page, confirming }: { page: Page; confirming?: string[] }): View | null {
  const shown = providersOn(page).filter(({ id }) => (confirming?.includes(id) ?? true) && !isConnecting(page, id));
  if (shown.length === 0) return null;
  return (
    <div class="providers" data-or={page.t("common.or")}>
      {shown.map((provider) => (
        <a
          class={buttonClass(provider)}
          href={onwardUrl(page, `/sign-in/${provider.id}`, { confirm: confirming && "1" })}
          rel="nofollow"
        >
          <ButtonFace page={page} provider={provider} />
        </a>
      ))}
    </div>
  );
}
