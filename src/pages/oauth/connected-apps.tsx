/** The Apps section of the account. */
import type { Hono } from "hono";
import { disconnectApp, listConnectedApps } from "../../oauth/connected-apps.ts";
import { backTo, type OwnerHandler, ownerRoute } from "../account/owner-route.tsx";
import { Act, APPS, Row, Section } from "../account/shell.tsx";
import { input } from "../frame/page.ts";
import { Time } from "../frame/time.tsx";
import { scopeTexts } from "./consent.tsx";

const showApps: OwnerHandler = async (page, services, owner) => {
  const { t } = page;
  const apps = await listConnectedApps(services, owner.account);
  return (
    <Section page={page} owner={owner} path={APPS}>
      <h3>{t("apps.title")}</h3>
      {apps.length === 0 && <p class="hint">{t("apps.none")}</p>}
      {apps.map(({ id, name, host, vetted, scopes, resources, connectedAt, lastUsedAt }) => (
        <Row
          icon="link"
          title={name}
          badge={!vetted && t("apps.unvetted")}
          detail={[
            host && `${host} · `,
            <Time
              page={page}
              text={lastUsedAt ? "passkeys.used" : "passkeys.added"}
              date={lastUsedAt ?? connectedAt}
            />,
            [...scopeTexts(page, scopes), ...resources.map((resource) => t("oauth.resource", { resource }))].map(
              (text) => [<br />, text],
            ),
          ]}
        >
          <Act page={page} to={APPS} label="identities.disconnect" about={name} hidden={{ id }} />
        </Row>
      ))}
    </Section>
  );
};

export function connectedAppPages(app: Hono): void {
  ownerRoute(app, APPS, {
    show: showApps,
    async submit(page, services, owner) {
      await disconnectApp(services, owner, input(page, "id"));
      return backTo(page, APPS, "event.app_disconnected");
    },
  });
}
