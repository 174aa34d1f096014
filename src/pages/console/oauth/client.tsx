/** One OAuth client: what its app has to be told, and what it may do. */
import type { Child } from "hono/jsx";
import { siteSettings } from "../../../config.ts";
import type { CookieType } from "../../../http/cookies.ts";
import { type ClientWithSecret, getClient, type ShownClient } from "../../../oauth/clients/admin.ts";
import { Copy } from "../../frame/controls.tsx";
import { keep, kept } from "../../frame/kept.ts";
import type { View } from "../../frame/layout.tsx";
import { Badge, Facts, Go, Line, Nothing, Panel, When } from "../parts.tsx";
import { AUDIT, type Desk, done, param, type Screen } from "../section.ts";

export const CLIENTS = "/admin/oauth-clients";
export const CLIENTS_TITLE = "OAuth clients";

const SECRET_SECONDS = 300;

export const clientPath = (id: string, rest = ""): string => `${CLIENTS}/${id}${rest}`;
const secretCookie = (id: string): CookieType => ({ name: `secret_${id}` });

/** Only its hash is stored, so a new secret waits in a sealed cookie of this session. A reload then makes no other. */
export async function showSecret(desk: Desk, client: ClientWithSecret, news: string): Promise<Response> {
  const { clientId, clientSecret } = client;
  const options = { context: `${desk.operator.session.sid} ${clientId}`, ttl: SECRET_SECONDS };
  if (clientSecret) await keep(desk.page, secretCookie(clientId), clientSecret, options);
  return done(desk, clientPath(clientId), news);
}

export function Kind({ client }: { client: ShownClient }): View {
  return (
    <span class="tags">
      <Badge>{client.public ? "Public" : "Confidential"}</Badge>
      {client.trusted && <Badge tone="good">Trusted</Badge>}
    </span>
  );
}

/** Null is no limit. */
export function Values({ values }: { values: string[] | null }): View {
  if (!values?.length) return <Nothing>{values ? "None" : "All"}</Nothing>;
  return (
    <span class="lines">
      {values.map((value) => (
        <code>{value}</code>
      ))}
    </span>
  );
}

export async function showClient(desk: Desk): Promise<Screen> {
  const { page, services, operator } = desk;
  const client = await getClient(services, param(desk));
  const { clientId } = client;
  const fresh = await kept<string>(page, secretCookie(clientId), `${operator.session.sid} ${clientId}`);
  const toCopy = (text: string): Child => [<code>{text}</code>, " ", <Copy page={page} text={text} />];
  const secret = fresh ? (
    [toCopy(fresh), <p class="hint">Copy it now. In five minutes it cannot be shown again.</p>]
  ) : (
    <Nothing>{client.public ? "None. It uses PKCE." : "Only its hash is stored."}</Nothing>
  );
  const danger = (to: string, label: string): View => (
    <Go page={page} to={clientPath(clientId, to)} tone="quiet danger">
      {label}
    </Go>
  );
  return {
    title: client.name,
    parent: [CLIENTS_TITLE, CLIENTS],
    lead: <Kind client={client} />,
    actions: [
      <Go page={page} to={AUDIT} query={{ target: clientId }}>
        Audit log
      </Go>,
      <Go page={page} to={clientPath(clientId, "/edit")}>
        Edit
      </Go>,
    ],
    body: (
      <>
        <Facts
          title="For the app's settings"
          rows={[
            ["Issuer", toCopy(siteSettings(page.env).publicUrl)],
            ["Client id", toCopy(clientId)],
            ["Secret", secret],
          ]}
        />
        <Facts
          title="What it may do"
          rows={[
            ["Redirect", <Values values={client.redirectUris} />],
            ["Logout", <Values values={client.postLogoutRedirectUris} />],
            ["Grants", <Values values={client.grantTypes} />],
            ["Scopes", <Values values={client.scopes} />],
            ["APIs", <Values values={client.resources} />],
            ["Created", <When page={page} date={client.createdAt} />],
          ]}
        />
        <Panel title="Danger zone">
          {!client.public && (
            <Line title="Replace its secret" detail="The old one stops working at once.">
              {danger("/secret", "Replace")}
            </Line>
          )}
          <Line title="Delete this client" detail="All of its tokens end. This cannot be undone.">
            {danger("/delete", "Delete")}
          </Line>
        </Panel>
      </>
    ),
  };
}
