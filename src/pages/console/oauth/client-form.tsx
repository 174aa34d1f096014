/** Making and editing an OAuth client. */
import { type ClientChanges, createClient, editClient, getClient, NEW_CLIENT } from "../../../oauth/clients/admin.ts";
import { GRANT_TYPES } from "../../../oauth/clients/client.ts";
import { oauthSettings } from "../../../oauth/settings.ts";
import type { ClientSettings } from "../../../store/oauth/clients.ts";
import type { View } from "../../frame/layout.tsx";
import { input, type Page } from "../../frame/page.ts";
import { changedTexts, firstShown } from "../edits.ts";
import { Check, Field, FormPanel } from "../forms.tsx";
import { type ConsoleRoute, done, param } from "../section.ts";
import { CLIENTS, CLIENTS_TITLE, clientPath, showSecret } from "./client.tsx";

const LISTS = ["redirectUris", "postLogoutRedirectUris", "grantTypes", "scopes", "resources"] as const;
const FIELDS = ["name", ...LISTS] as const;
/** Stands for no limit. An empty list allows nothing. */
const ALL = "all";
type Texts = Record<(typeof FIELDS)[number] | "trusted", string>;

function textsOf(client: ClientSettings): Texts {
  const lists = Object.fromEntries(LISTS.map((field) => [field, client[field]?.join("\n") ?? ALL]));
  return { ...(lists as Texts), name: client.name, trusted: client.trusted ? "on" : "" };
}

async function changesIn(page: Page): Promise<ClientChanges> {
  const { name, trusted, ...lists } = await changedTexts(page, FIELDS, ["trusted"]);
  const words = (text?: string): string[] | undefined => text?.split(/\s+/).filter(Boolean);
  // The hints list these with commas. Only a redirect URI can have one of its own.
  const names = (text?: string): string[] | undefined => words(text?.replaceAll(",", " "));
  const limit = (text?: string): string[] | null | undefined => (text?.trim() === ALL ? null : names(text));
  return {
    name,
    redirectUris: words(lists.redirectUris),
    postLogoutRedirectUris: words(lists.postLogoutRedirectUris),
    grantTypes: names(lists.grantTypes),
    scopes: limit(lists.scopes),
    resources: limit(lists.resources),
    trusted: trusted === undefined ? undefined : trusted !== "",
  };
}

function Settings({ page, texts }: { page: Page; texts: Texts }): View {
  const { scopes, resources } = oauthSettings(page.env);
  const someOf = (known: string[]): string => `Write "${ALL}", or some of: ${known.join(", ")}`;
  const rowsFor = (text: string): number => text.split("\n").length + 1;
  const lists: [name: keyof Texts, label: string, hint: string][] = [
    ["redirectUris", "Redirect URIs", "Where people return to after signing in. One exact URL on each line."],
    ["postLogoutRedirectUris", "Logout URIs (optional)", "Where else they may go after signing out."],
    ["grantTypes", "Grant types", `Some of: ${GRANT_TYPES.join(", ")}`],
    ["scopes", "Scopes", someOf(scopes)],
    ["resources", "Resources", resources.length > 0 ? someOf(resources) : "OAUTH_RESOURCES lists none."],
  ];
  return (
    <>
      <Field page={page} name="name" label="Name" value={texts.name} hint="People see it on the consent page." />
      {lists.map(([name, label, hint]) => (
        <Field page={page} name={name} label={label} rows={rowsFor(texts[name])} value={texts[name]} hint={hint} />
      ))}
      <Check page={page} name="trusted" isOn={texts.trusted !== ""} label="Trusted: do not ask people for consent" />
    </>
  );
}

export const newClientRoute: ConsoleRoute = {
  needsFreshSignIn: true,
  show: async ({ page }) => ({
    title: "New OAuth client",
    parent: [CLIENTS_TITLE, CLIENTS],
    isNarrow: true,
    fields: [...FIELDS],
    body: (
      <FormPanel page={page} label="Create client" back={CLIENTS}>
        <Settings page={page} texts={textsOf(NEW_CLIENT)} />
        <Check page={page} name="public" isOn={false} label="Public: it runs on a device, and has no secret" />
      </FormPanel>
    ),
  }),
  async submit(desk) {
    const fields = { ...(await changesIn(desk.page)), public: input(desk.page, "public") !== "" };
    return showSecret(desk, await createClient(desk.services, fields), "The client is created.");
  },
};

export const editClientRoute: ConsoleRoute = {
  needsFreshSignIn: true,
  async show(desk) {
    const { page, services } = desk;
    const client = await getClient(services, param(desk));
    const [texts, back] = [textsOf(client), clientPath(client.clientId)];
    return {
      title: "Edit OAuth client",
      parent: [client.name, back],
      lead: "Fewer scopes or resources apply to its tokens at their next refresh.",
      isNarrow: true,
      fields: [...FIELDS],
      body: (
        <FormPanel page={page} label="Save changes" back={back} hidden={await firstShown(page, texts)}>
          <Settings page={page} texts={texts} />
        </FormPanel>
      ),
    };
  },
  async submit(desk) {
    const { clientId } = await editClient(desk.services, param(desk), await changesIn(desk.page));
    return done(desk, clientPath(clientId), "Your changes are saved.");
  },
};
