import { type AuditEntry, auditRetentionDays, listAudit } from "../../accounts/audit.ts";
import type { Actor } from "../../accounts/services.ts";
import type { View } from "../frame/layout.tsx";
import { type Page, urlOf } from "../frame/page.ts";
import { count, Empty, Go, Nothing, Pager, Panel, Table, When } from "./parts.tsx";
import { AUDIT, accountPath, asked, type Desk, PAGE_SIZE, type Screen, type Section } from "./section.ts";

const DOORS: Record<Actor["kind"], string> = {
  console: "Console",
  service: "Service API",
  cli: "Command line",
  worker: "Your Worker",
};

/** `account.reset_sent` reads "Account reset sent", so a new action needs no text here. */
export function actionName({ action }: AuditEntry): string {
  const words = action.replace(/[._]/g, " ").replace("oauth", "OAuth");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function actorName({ actor }: AuditEntry): string {
  return actor.label ?? DOORS[actor.kind];
}

function By({ page, entry }: { page: Page; entry: AuditEntry }): View {
  const { kind, id, label } = entry.actor;
  const name = <bdi>{actorName(entry)}</bdi>;
  return (
    <div class="lines">
      {id ? (
        <a class="clip" href={urlOf(page, AUDIT, { actor: id })} title="Show all that they did">
          {name}
        </a>
      ) : (
        name
      )}
      <span class="hint">
        {[label && DOORS[kind], kind !== "console" && id && `token ${id}`].filter(Boolean).join(" · ")}
      </span>
    </div>
  );
}

function To({ page, entry: { action, target } }: { page: Page; entry: AuditEntry }): View {
  if (!target) return <Nothing>No single account</Nothing>;
  const hasPage = target.kind === "account" && action !== "account.deleted";
  return (
    <a class="clip" href={hasPage ? urlOf(page, accountPath(target.id)) : urlOf(page, AUDIT, { target: target.id })}>
      <bdi>{target.label ?? target.id}</bdi>
    </a>
  );
}

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const query = { target: asked(desk, "target"), actor: asked(desk, "actor") };
  const { items, cursor } = await listAudit(services, { ...query, cursor: asked(desk, "cursor"), limit: PAGE_SIZE });
  const rows = items.map((entry) => [
    <div class="lines">
      <span>{actionName(entry)}</span>
      {entry.detail && <bdi class="hint">{entry.detail}</bdi>}
    </div>,
    <To page={page} entry={entry} />,
    <By page={page} entry={entry} />,
    <When page={page} date={entry.time} />,
  ]);
  const only = query.target ?? query.actor;
  return {
    title: "Audit log",
    lead: only ? (
      <>
        {query.target ? "Only what was done to" : "Only what was done by"} <code>{only}</code>.
      </>
    ) : (
      `What was done through the console, the service API and the command line. It is kept for ${count(auditRetentionDays(page.env))} days.`
    ),
    actions: only && (
      <Go page={page} to={AUDIT}>
        Show everything
      </Go>
    ),
    body: (
      <>
        <Panel>
          {rows.length > 0 ? (
            <Table columns={["What", "To", "By", "When"]} rows={rows} />
          ) : (
            <Empty title="Nothing has been done yet" />
          )}
        </Panel>
        <Pager page={page} path={AUDIT} query={query} cursor={cursor} />
      </>
    ),
  };
}

export const auditSection: Section = {
  title: "Audit log",
  path: AUDIT,
  icon: "M7 3h10a2 2 0 0 1 2 2v14a2 2 0 0 1-2 2H7a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2M9 8h6M9 12h6M9 16h3",
  routes: { [AUDIT]: { show } },
};
