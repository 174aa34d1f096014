import type { Owner } from "../../accounts/standing.ts";
import { hostOf, isLoopbackUri } from "../../oauth/clients/redirect-uris.ts";
import type { AuthorizationRequest } from "../../oauth/request.ts";
import { isTextKey } from "../../text/translator.ts";
import { Form, Notice } from "../frame/controls.tsx";
import { Icon } from "../frame/icons.tsx";
import { Card, type View } from "../frame/layout.tsx";
import { type Page, urlOf } from "../frame/page.ts";

export const CONSENT = "/oauth/consent";
export const SWITCH_ACCOUNT = "/oauth/switch-account";
/** Every grant names its account and can last, so the page says both whatever was asked for. */
const UNSAID_SCOPES = ["openid", "offline_access"];

/** An app describes a scope of its own with the text `scope.<name>`. */
export function scopeTexts({ t }: Page, scopes: string[]): string[] {
  return scopes
    .filter((scope) => !UNSAID_SCOPES.includes(scope))
    .map((scope) => {
      const key = `scope.${scope}`;
      return isTextKey(key) ? t(key) : (t.scope(scope) ?? t("oauth.ownScope", { scope }));
    });
}

interface Props {
  page: Page;
  owner: Owner;
  request: AuthorizationRequest;
  /** The request as it was sent. The answer is judged against it afresh. */
  query: string;
}

export function Consent({ page, owner, request: { client, uri, access }, query }: Props): View {
  const { t } = page;
  const wants = [
    t("oauth.identity"),
    ...scopeTexts(page, access.scopes),
    ...access.resources.map((resource) => t("oauth.resource", { resource })),
  ];
  const other = (
    <>
      {t("oauth.signedInAs", { email: owner.account.email })}{" "}
      <a href={urlOf(page, SWITCH_ACCOUNT, { request: query })}>{t("oauth.otherAccount")}</a>
    </>
  );
  return (
    <Card page={page} icon="link" title={t("oauth.consentTitle", { client: client.name })} below={other}>
      <Notice page={page} />
      {!client.isVetted && (
        <p class="notice warning">
          {t("oauth.unvetted")} {URL.canParse(client.id) && t("oauth.publishedBy", { host: hostOf(client.id) })}
        </p>
      )}
      <p class="lead">{t("oauth.consentLead")}</p>
      <ul class="wants">
        {wants.map((text) => (
          <li>
            <Icon name="tick" />
            {text}
          </li>
        ))}
      </ul>
      <p class="returns">
        {t(isLoopbackUri(uri) || !uri.startsWith("https:") ? "oauth.returnsToDevice" : "oauth.returnsTo")}{" "}
        <strong>{hostOf(uri)}</strong>
      </p>
      <Form page={page} action={CONSENT} query={{ request: query }} data={{ class: "choice" }}>
        <button type="submit" name="decision" value="allow" class="button">
          {t("oauth.allow")}
        </button>
        <button type="submit" name="decision" value="deny" class="button quiet">
          {t("oauth.deny")}
        </button>
      </Form>
      <p class="hint">{t("oauth.lasts")}</p>
    </Card>
  );
}
