/** The OpenAPI document as a page. Without JavaScript the filter is a form, and the server hides the other routes. */
import { openApiDocument } from "../api/openapi.ts";
import { siteSettings } from "../config.ts";
import { matchesFilter } from "./browser/filter-words.ts";
import { Layout, type View } from "./frame/layout.tsx";
import { type Page, urlOf } from "./frame/page.ts";
import { curlFor } from "./reference/curl.ts";
import { Endpoint, type Listed, Name } from "./reference/endpoint.tsx";

interface Group {
  tag: string;
  id: string;
  routes: Listed[];
  isHidden: boolean;
}

function groupsOf(publicUrl: string, filter: string): Group[] {
  const all = Object.entries(openApiDocument(publicUrl).paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([name, operation]): Listed => {
      const method = name.toUpperCase();
      const words = [method, path, operation.summary, ...operation.tags].join(" ").toLowerCase();
      const curl = curlFor(publicUrl, method, path, operation);
      return { method, path, operation, curl, words, isHidden: !matchesFilter(words, filter) };
    }),
  );
  return [...Map.groupBy(all, ({ operation }) => operation.tags[0] ?? "")].map(([tag, routes]) => ({
    tag,
    id: tag.toLowerCase().replace(/\W+/g, "-"),
    routes,
    isHidden: routes.every(({ isHidden }) => isHidden),
  }));
}

function Sidebar({ page, groups, filter }: { page: Page; groups: Group[]; filter: string }): View {
  const shown = groups.flatMap(({ routes }) => routes).filter(({ isHidden }) => !isHidden);
  return (
    <div class="finder">
      <search>
        <form action={urlOf(page, "/reference")} class="control">
          <input id="filter" type="search" name="q" value={filter} aria-label="Filter" placeholder="Filter routes" />
          <button type="submit" class="reveal">
            Find
          </button>
        </form>
      </search>
      <p class="hint" role="status">
        Routes shown: <span id="shown">{shown.length}</span>
      </p>
      <nav aria-label="Routes">
        {groups.map(({ tag, id, routes, isHidden }) => (
          <div data-group hidden={isHidden}>
            <a href={`#${id}`}>{tag}</a>
            <ul>
              {routes.map(({ method, path, operation, words, isHidden }) => (
                <li data-words={words} hidden={isHidden}>
                  <a href={`#${operation.operationId}`}>
                    <Name method={method} path={path.replace(/^\/v1/, "")} />
                  </a>
                </li>
              ))}
            </ul>
          </div>
        ))}
      </nav>
    </div>
  );
}

function Conventions({ page }: { page: Page }): View {
  return (
    <details>
      <summary>
        <strong>Tokens, examples and errors</strong>
      </summary>
      <div>
        <p>
          Send JSON or a form. A field marked ? is optional, and a <code>time</code> is an ISO 8601 string. For tools
          there is <a href={urlOf(page, "/openapi.json")}>openapi.json</a>.
        </p>
        <p>
          In the examples, set <code>SERVICE_TOKEN</code> to one of your <code>SERVICE_TOKENS</code>, and{" "}
          <code>SESSION_TOKEN</code> to the <code>token</code> from <a href="#postAuthSignIn">a sign-in</a>. A browser
          sends its cookie instead. Replace each value in angle brackets.
        </p>
        <p>
          An error is problem+json, with a <code>code</code> and a <code>detail</code> that says what to do. Besides its
          own errors, any route can return 500 <code>misconfigured</code> or <code>internal_error</code>, 503{" "}
          <code>unavailable</code>, and 403 <code>forbidden</code> over plain http. A change to an account can return
          409 <code>conflict</code> if another request changes it at the same moment.
        </p>
      </div>
    </details>
  );
}

export function Reference({ page }: { page: Page }): View {
  const filter = page.c.req.query("q") ?? "";
  const groups = groupsOf(siteSettings(page.env).publicUrl, filter);
  return (
    <Layout page={page} title="API reference" width="full" language="en">
      <h1>API reference</h1>
      <div class="reference">
        <Sidebar page={page} groups={groups} filter={filter} />
        <div class="routes">
          <Conventions page={page} />
          {groups.map(({ tag, id, routes, isHidden }) => (
            <section data-group hidden={isHidden}>
              <h2 id={id}>{tag}</h2>
              {routes.map((route) => (
                <Endpoint {...route} />
              ))}
            </section>
          ))}
          <a class="button small quiet back" href="#filter">
            Back to the filter
          </a>
        </div>
      </div>
    </Layout>
  );
}
