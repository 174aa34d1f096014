/** Finding an account. */
import { SEARCH_WINDOW, searchAccounts } from "../../accounts/flows/directory.ts";
import { readLastSignIns } from "../../store/events.ts";
import { ACCOUNT_FILTERS, type AccountFilter } from "../../store/operations/directory.ts";
import { Glyph } from "../frame/icons.tsx";
import { urlOf } from "../frame/page.ts";
import { showAccount } from "./account.tsx";
import { accountActions } from "./account-actions.tsx";
import { editAccountRoute } from "./account-edit.tsx";
import { count, Empty, Go, Nothing, Pager, Panel, Person, Roles, Status, Table, Tabs, When } from "./parts.tsx";
import {
  ACCOUNTS,
  accountPath,
  asked,
  type Desk,
  INVITATIONS,
  PAGE_SIZE,
  type Screen,
  type Section,
} from "./section.ts";

const FILTER_NAMES: Record<AccountFilter, string> = {
  roles: "With roles",
  unverified: "Unverified",
  disabled: "Disabled",
  pending: "Signing up",
};
const MAGNIFIER = "M11 18a7 7 0 1 0 0-14 7 7 0 0 0 0 14M16 16l4.5 4.5";

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const [q, role] = [asked(desk, "q"), asked(desk, "role")];
  const filter = ACCOUNT_FILTERS.find((name) => name === asked(desk, "filter"));
  const search = { text: q, filter, role, cursor: asked(desk, "cursor"), limit: PAGE_SIZE };
  const { accounts, cursor } = await searchAccounts(services, search);
  const lastSignIns = await readLastSignIns(
    services,
    accounts.map(({ id }) => id),
  );

  const rows = accounts.map((account) => {
    const lastMs = lastSignIns.get(account.id);
    return [
      <Person name={account.name} email={account.email} href={urlOf(page, accountPath(account.id))} />,
      <Status account={account} />,
      <Roles roles={account.roles} />,
      lastMs === undefined ? <Nothing>Not lately</Nothing> : <When page={page} date={lastMs} />,
      <When page={page} date={account.createdAtMs} />,
    ];
  });
  const tabs = [undefined, ...ACCOUNT_FILTERS].map((one): [string, string, boolean] => [
    one ? FILTER_NAMES[one] : "All",
    urlOf(page, ACCOUNTS, { q, role, filter: one }),
    one === filter,
  ]);
  const advice = cursor
    ? `None is among these ${count(SEARCH_WINDOW)} accounts. The next page looks further.`
    : "Search by the start of an address, or by a whole id.";

  return {
    title: "Accounts",
    lead: q || services.hasOwnStore ? "In the order of their addresses." : "Newest first.",
    actions: (
      <Go page={page} to={`${INVITATIONS}/new`} tone="">
        Invite someone
      </Go>
    ),
    body: (
      <>
        <div class="toolbar">
          <search>
            <form method="get" action={urlOf(page, ACCOUNTS)}>
              <div class="control">
                <Glyph path={MAGNIFIER} />
                <input
                  type="search"
                  name="q"
                  value={q}
                  placeholder="Address or id"
                  aria-label="Address or id"
                  autocapitalize="none"
                  spellcheck={false}
                />
              </div>
              <div class="control">
                <input
                  type="text"
                  name="role"
                  value={role}
                  placeholder="Role"
                  aria-label="Role"
                  autocapitalize="none"
                  spellcheck={false}
                />
              </div>
              {filter && <input type="hidden" name="filter" value={filter} />}
              <button type="submit" class="button small quiet">
                Search
              </button>
            </form>
          </search>
          <Tabs label="Filter" tabs={tabs} />
        </div>
        <Panel>
          {rows.length > 0 ? (
            <Table columns={["Account", "Status", "Roles", "Last sign-in", "Created"]} rows={rows} />
          ) : (
            <Empty title="No account matches">{(q || cursor) && advice}</Empty>
          )}
        </Panel>
        <Pager page={page} path={ACCOUNTS} query={{ q, role, filter }} cursor={cursor} />
      </>
    ),
  };
}

export const accountsSection: Section = {
  title: "Accounts",
  path: ACCOUNTS,
  icon: "M9.5 11a3.5 3.5 0 1 0 0-7 3.5 3.5 0 0 0 0 7M3 20c.6-3.4 3.1-5.5 6.5-5.5S15.4 16.6 16 20M16 4.5a3.3 3.3 0 0 1 0 6.2M18.3 14.9c1.5.9 2.4 2.6 2.7 5.1",
  routes: {
    [ACCOUNTS]: { show },
    [`${ACCOUNTS}/:id`]: { show: showAccount },
    [`${ACCOUNTS}/:id/edit`]: editAccountRoute,
    ...accountActions,
  },
};
