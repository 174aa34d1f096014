/** The frame of the account's sections, and the parts that they are made of. */
import type { Child } from "hono/jsx";
import type { Owner } from "../../accounts/standing.ts";
import { isOAuthProvider } from "../../oauth/switch.ts";
import { brandSettings } from "../../text/brand.ts";
import type { TextKey } from "../../text/translator.ts";
import { Form, Notice, Submit } from "../frame/controls.tsx";
import { Icon, type IconName } from "../frame/icons.tsx";
import { Layout, type View } from "../frame/layout.tsx";
import { onwardUrl, type Page, takeFlash } from "../frame/page.ts";

export const PROFILE = "/account";
export const SECURITY = "/account/security";
export const DEVICES = "/account/devices";
export const APPS = "/account/apps";

const SECTIONS: Record<string, [title: TextKey, icon: IconName]> = {
  [PROFILE]: ["account.profile", "person"],
  [SECURITY]: ["account.securityTab", "shield"],
  [DEVICES]: ["account.devicesTab", "laptop"],
  [APPS]: ["account.appsTab", "link"],
};

/** After these the page offers to end the other sessions. */
const FACTOR_CHANGE = /^event\.(totp|passkey|recovery|identity)_/;

interface Of {
  page: Page;
}

export function Go({ page, to, label, tone = "quiet" }: Of & { to: string; label: TextKey; tone?: string }): View {
  return (
    <a class={`button small ${tone}`} href={onwardUrl(page, to)}>
      {page.t(label)}
    </a>
  );
}

export function Act({
  page,
  to,
  label,
  about,
  hidden,
}: Of & { to: string; label: TextKey; about?: string; hidden?: Record<string, string> }): View {
  return (
    <Form page={page} action={to} hidden={hidden}>
      <Submit page={page} label={label} about={about} tone="small quiet" />
    </Form>
  );
}

interface RowProps {
  icon: IconName;
  title: string;
  detail?: Child;
  badge?: string | false;
  /** The badge is good news. */
  isGood?: boolean;
  children?: Child;
}

export function Row({ icon, title, detail, badge, isGood, children }: RowProps): View {
  return (
    <div class="row">
      <span class="tile">
        <Icon name={icon} />
      </span>
      <div>
        <strong>{title}</strong> {badge && <span class={isGood ? "badge good" : "badge"}>{badge}</span>}
        {detail && <p class="hint">{detail}</p>}
      </div>
      {children}
    </div>
  );
}

function Sidebar({ page, section }: Of & { section: string }): View {
  const { t } = page;
  const { home } = brandSettings(page.env);
  const exit = page.next ?? home?.href;
  const sections = Object.entries(SECTIONS).filter(([path]) => path !== APPS || isOAuthProvider(page.env));
  return (
    <div class="sidebar">
      <h1>{t("account.title")}</h1>
      <nav aria-label={t("account.title")}>
        {sections.map(([path, [title, icon]]) => (
          <a href={onwardUrl(page, path)} aria-current={path === section ? "page" : undefined}>
            <Icon name={icon} />
            {t(title)}
          </a>
        ))}
      </nav>
      <div class="exits">
        {exit && (
          <a href={exit}>
            <Icon name="back" />
            <span>{t("account.backToApp")}</span>
          </a>
        )}
        <Form page={page} action="/sign-out">
          <button type="submit">
            <Icon name="leave" />
            {t("account.signOut")}
          </button>
        </Form>
      </div>
    </div>
  );
}

export function Section({ page, owner, path, children }: Of & { owner: Owner; path: string; children: Child }): View {
  const { t } = page;
  const title = t(SECTIONS[path]?.[0] ?? "account.title");
  const flash = takeFlash(page);
  return (
    <Layout page={page} title={`${title} · ${t("account.title")}`} width="full">
      <div class="account">
        <Sidebar page={page} section={path} />
        <section>
          <div class="split">
            <h2>{title}</h2>
            {path !== PROFILE && <span class="hint">{owner.account.email}</span>}
          </div>
          <Notice page={page} fields={["name"]} flash={flash} />
          {path === SECURITY && FACTOR_CHANGE.test(flash ?? "") && (
            <div class="notice split">
              {t("devices.offer")}
              <Act page={page} to="/account/devices/end-others" label="devices.endOthers" />
            </div>
          )}
          {children}
        </section>
      </div>
    </Layout>
  );
}
