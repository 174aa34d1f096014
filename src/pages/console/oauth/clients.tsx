/** The console's section for OAuth clients. */
import { deleteClient, getClient, listClients, replaceClientSecret } from "../../../oauth/clients/admin.ts";
import { hostOf } from "../../../oauth/clients/redirect-uris.ts";
import { isOAuthProvider } from "../../../oauth/switch.ts";
import { urlOf } from "../../frame/page.ts";
import { confirmation } from "../forms.tsx";
import { Empty, Go, Pager, Panel, Person, Table, When } from "../parts.tsx";
import { asked, type ConsoleRoute, type Desk, done, param, type Screen, type Section } from "../section.ts";
import { CLIENTS, CLIENTS_TITLE, clientPath, Kind, showClient, showSecret, Values } from "./client.tsx";
import { editClientRoute, newClientRoute } from "./client-form.tsx";

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const { clients, cursor } = await listClients(services, asked(desk, "cursor"));
  const rows = clients.map((client) => [
    <Person name={client.name} email={client.clientId} href={urlOf(page, clientPath(client.clientId))} />,
    <Kind client={client} />,
    <Values values={[...new Set(client.redirectUris.map(hostOf))]} />,
    <When page={page} date={client.createdAt} />,
  ]);
  return {
    title: CLIENTS_TITLE,
    lead: "The apps that may sign people in here. Those that registered themselves are not listed.",
    actions: (
      <Go page={page} to={`${CLIENTS}/new`} tone="">
        New client
      </Go>
    ),
    body: (
      <>
        <Panel>
          {rows.length > 0 ? (
            <Table columns={["Client", "Kind", "Returns to", "Created"]} rows={rows} />
          ) : (
            <Empty title="No clients yet">Make one for each app that people sign in to with their account.</Empty>
          )}
        </Panel>
        <Pager page={page} path={CLIENTS} cursor={cursor} />
      </>
    ),
  };
}

function asking(title: string, consequence: string, act: (desk: Desk, id: string) => Promise<Response>): ConsoleRoute {
  return confirmation(async (desk) => {
    const { clientId, name } = await getClient(desk.services, param(desk));
    return {
      title,
      parent: [name, clientPath(clientId)],
      body: [<Person name={name} email={clientId} />, <p>{consequence}</p>],
      act: () => act(desk, clientId),
    };
  });
}

export const oauthClientsSection: Section = {
  title: CLIENTS_TITLE,
  path: CLIENTS,
  icon: "M4 4h6.5v6.5H4zM13.5 4H20v6.5h-6.5zM4 13.5h6.5V20H4zM16.75 13.5V20M13.5 16.75H20",
  isOn: isOAuthProvider,
  routes: {
    [CLIENTS]: { show },
    [`${CLIENTS}/new`]: newClientRoute,
    [`${CLIENTS}/:id`]: { show: showClient },
    [`${CLIENTS}/:id/edit`]: editClientRoute,
    [`${CLIENTS}/:id/secret`]: asking(
      "Replace this secret",
      "The app cannot sign anyone in until it has the new secret. People stay connected.",
      async (desk, id) => showSecret(desk, await replaceClientSecret(desk.services, id), "The secret is replaced."),
    ),
    [`${CLIENTS}/:id/delete`]: asking(
      "Delete this client",
      "All of its tokens end, and nobody can sign in to it with their account. It cannot be undone.",
      async (desk, id) => {
        await deleteClient(desk.services, id);
        return done(desk, CLIENTS, "The client is deleted.");
      },
    ),
  },
};
