/** The frame of every page of the console: navigation beside one screen, or above it on a phone. */
import { siteSettings } from "../../config.ts";
import type { EdgesealError } from "../../errors.ts";
import { SCRIPT_PATH, STYLE_PATH } from "../frame/assets.ts";
import { Glyph, Icon } from "../frame/icons.tsx";
import type { View } from "../frame/layout.tsx";
import { errorText, type Page, urlOf } from "../frame/page.ts";
import { Avatar } from "./parts.tsx";
import { CONSOLE, type Desk, type News, type Screen, type Section } from "./section.ts";

export const CONSOLE_STYLE_PATH = "/admin/console.css";

/** An operator is told what a backend would be, which names the cause and the mend. */
function faultText(page: Page, error: EdgesealError): string {
  return error.code === "forbidden" ? errorText(page, error) : error.message;
}

function Notices({ page, fields = [], news }: { page: Page; fields?: string[]; news?: News }): View | null {
  const { error } = page;
  const isBeside = fields.some((name) => error?.facts.errors?.[name]);
  const shown = error && !isBeside ? { text: faultText(page, error), isBad: true } : news;
  if (!shown) return null;
  return (
    <p class={shown.isBad ? "notice bad" : "notice good"} role={shown.isBad ? "alert" : "status"}>
      {shown.text}
    </p>
  );
}

interface Props {
  desk: Desk;
  sections: Section[];
  current: Section;
  screen: Screen;
  news?: News;
}

function Rail({ desk: { page, operator }, sections, current }: Props): View {
  const { name, email } = operator.account;
  return (
    <header class="rail">
      <a class="brand" href={urlOf(page, CONSOLE)}>
        <span class="clip">{siteSettings(page.env).appName}</span>
        <span class="badge">Console</span>
      </a>
      <nav aria-label="Console">
        {sections.map((section) => (
          <a href={urlOf(page, section.path)} aria-current={section === current ? "page" : undefined}>
            <Glyph path={section.icon} />
            {section.title}
          </a>
        ))}
      </nav>
      <div class="operator">
        <a class="person" href={urlOf(page, "/account")} title="Your account">
          <span class="unseen">Your account: </span>
          <Avatar name={name ?? email} />
          <bdi class="clip">{email}</bdi>
        </a>
        <a class="leave" href={urlOf(page, "/sign-out")} aria-label="Sign out" title="Sign out">
          <Icon name="leave" />
        </a>
      </div>
    </header>
  );
}

export function Shell(props: Props): View {
  const { desk, screen, news } = props;
  const { page } = desk;
  const { title, parent, heading, lead, actions, isNarrow, fields, body } = screen;
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>{`${title} · ${siteSettings(page.env).appName} console`}</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href={urlOf(page, STYLE_PATH)} />
        <link rel="stylesheet" href={urlOf(page, CONSOLE_STYLE_PATH)} />
        <script defer src={urlOf(page, SCRIPT_PATH)} />
      </head>
      <body class="console">
        <Rail {...props} />
        <main class={isNarrow ? "narrow" : undefined}>
          {parent && (
            <a class="up" href={urlOf(page, parent[1])}>
              <Icon name="back" />
              <bdi class="clip">{parent[0]}</bdi>
            </a>
          )}
          <div class="masthead">
            {heading ?? (
              <div>
                <h1>{title}</h1>
                {lead && <p>{lead}</p>}
              </div>
            )}
            {actions && <div class="chips">{actions}</div>}
          </div>
          <Notices page={page} fields={fields} news={news} />
          {body}
        </main>
      </body>
    </html>
  );
}
