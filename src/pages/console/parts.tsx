/** What the console's screens are built from. Users' text goes in a `bdi`, so that it cannot turn its neighbours around. */
import type { Child } from "hono/jsx";
import type { AccountRecord } from "../../store/account-store.ts";
import type { View } from "../frame/layout.tsx";
import { type Page, urlOf } from "../frame/page.ts";
import { Time } from "../frame/time.tsx";

type Query = Record<string, string | undefined>;

interface Of {
  page: Page;
}

const HUES = 6;

export const count = (value: number): string => value.toLocaleString("en");

export function Avatar({ name }: { name: string }): View {
  const hue = [...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % HUES;
  return (
    <span class={`initial hue-${hue}`} aria-hidden="true">
      {/[\p{L}\p{N}]/u.exec(name)?.[0].toUpperCase() ?? "?"}
    </span>
  );
}

export function Badge({ tone, children }: { tone?: "good" | "warn" | "bad"; children: Child }): View {
  return <bdi class={tone ? `badge ${tone}` : "badge"}>{children}</bdi>;
}

export function Status({ account: { status, emailVerified } }: { account: AccountRecord }): View {
  if (status === "disabled") return <Badge tone="bad">Disabled</Badge>;
  if (status === "pending") return <Badge>Signing up</Badge>;
  return emailVerified ? <Badge tone="good">Active</Badge> : <Badge tone="warn">Unverified</Badge>;
}

export function Nothing({ children = "None" }: { children?: Child }): View {
  return <span class="hint">{children}</span>;
}

export function Roles({ roles }: { roles: string[] }): View {
  if (roles.length === 0) return <Nothing />;
  return (
    <span class="tags">
      {roles.map((role) => (
        <Badge>{role}</Badge>
      ))}
    </span>
  );
}

export function When({ page, date }: Of & { date: Date | number }): View {
  return (
    <span class="when">
      <Time page={page} date={new Date(date)} />
    </span>
  );
}

export function Person({ name, email, href }: { name: string | null; email: string; href?: string }): View {
  const Tag = href ? "a" : "span";
  return (
    <Tag class="person" href={href} title={email}>
      <Avatar name={name ?? email} />
      <span class="lines">
        <bdi class="clip">{name ?? email}</bdi> {name && <bdi class="clip hint">{email}</bdi>}
      </span>
    </Tag>
  );
}

interface GoProps extends Of {
  to: string;
  query?: Query;
  tone?: "quiet" | "quiet danger" | "";
  /** Tells a screen reader which of several like buttons this is. */
  about?: string;
  children: string;
}

export function Go({ page, to, query, tone = "quiet", about, children }: GoProps): View {
  return (
    <a class={`button small ${tone}`} href={urlOf(page, to, query)} aria-label={about && `${children} ${about}`}>
      {children}
    </a>
  );
}

export function Panel({ title, action, children }: { title?: string; action?: Child; children?: Child }): View {
  return (
    <section class="panel">
      {title && (
        <div class="panel-head">
          <h2>{title}</h2>
          {action}
        </div>
      )}
      {children}
    </section>
  );
}

export function Facts({ title, rows }: { title: string; rows: [string, Child][] }): View {
  return (
    <Panel title={title}>
      <dl class="panel-body">
        {rows.map(([term, value]) => (
          <div>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </Panel>
  );
}

export function Empty({ title, children }: { title: string; children?: Child }): View {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p class="hint">{children}</p>}
    </div>
  );
}

/** Its first column leads. On a phone each row becomes a card, whose other cells get their column's name. */
export function Table({ columns, rows }: { columns: string[]; rows: Child[][] }): View {
  return (
    <table>
      <thead>
        <tr>
          {columns.map((name) => (
            <th scope="col">{name || <span class="unseen">Actions</span>}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {cells.map((cell, at) => (
              <td data-label={(at > 0 && columns[at]) || undefined} class={columns[at] ? undefined : "acts"}>
                {cell}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** One fact or thing in a panel, with what can be done to it. */
export function Line({
  icon,
  title,
  detail,
  children,
}: Partial<Record<"icon" | "title" | "detail" | "children", Child>>): View {
  return (
    <div class="line">
      {icon && <span class="tile">{icon}</span>}
      <div class="lines">
        <bdi>{title}</bdi>
        {detail && <span class="hint">{detail}</span>}
      </div>
      {children}
    </div>
  );
}

/** `cursor` leads to the next page. The browser's Back leads to the one before. */
export function Pager({
  page,
  path,
  query,
  cursor,
}: Of & { path: string; query?: Query; cursor: string | null }): View | null {
  const isFirst = !page.c.req.query("cursor");
  if (isFirst && !cursor) return null;
  return (
    <nav class="pager" aria-label="Pages">
      {!isFirst && (
        <Go page={page} to={path} query={query}>
          First page
        </Go>
      )}
      {cursor && (
        <Go page={page} to={path} query={{ ...query, cursor }}>
          Next page
        </Go>
      )}
    </nav>
  );
}

export function Tabs({
  label,
  tabs,
}: {
  label: string;
  tabs: [title: string, href: string, isCurrent: boolean][];
}): View {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(([title, href, isCurrent]) => (
        <a href={href} aria-current={isCurrent ? "true" : undefined}>
          {title}
        </a>
      ))}
    </nav>
  );
}
