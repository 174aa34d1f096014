/** The console at /admin. Every page passes the same door, and calls the functions that the administration routes call. */
import { Hono } from "hono";
import { assertRecentSignIn } from "../../accounts/guards/step-up.ts";
import type { AccountOptions } from "../../accounts/services.ts";
import { siteSettings } from "../../config.ts";
import { EdgesealError, hasCode } from "../../errors.ts";
import { appOf } from "../../http/accounts/app.ts";
import { explain } from "../../http/problem.ts";
import type { Env } from "../../services.ts";
import { formRoute } from "../frame/form-route.tsx";
import type { View } from "../frame/layout.tsx";
import type { Page } from "../frame/page.ts";
import { accountsSection } from "./accounts.tsx";
import { auditSection } from "./audit.tsx";
import { admit, TurnedAway } from "./door.tsx";
import { invitationsSection } from "./invitations.tsx";
import { oauthClientsSection } from "./oauth/clients.tsx";
import { overviewSection } from "./overview.tsx";
import { CONSOLE, type ConsoleRoute, type Desk, type Screen, type Section, takeNews } from "./section.ts";
import { CONSOLE_STYLE_PATH, Shell } from "./shell.tsx";
import { CONSOLE_STYLE } from "./style.generated.ts";
import { webhooksSection } from "./webhooks.tsx";

/** In the order of the navigation. */
const SECTIONS: Section[] = [
  overviewSection,
  accountsSection,
  invitationsSection,
  webhooksSection,
  oauthClientsSection,
  auditSection,
];

function noSuchPage(): never {
  throw new EdgesealError("not_found", "The console has no such page.");
}

function failure({ page, services }: Desk, section: Section, thrown: unknown): Screen {
  if (hasCode(thrown, "unauthenticated", "reauthentication_required")) throw thrown;
  page.error = explain(services, thrown);
  const title = page.error.code === "not_found" ? "Not found" : "That did not work";
  return { title, parent: [section.title, section.path], isNarrow: true, body: null };
}

function addRoute(app: Hono, section: Section, path: string, { needsFreshSignIn, show, submit }: ConsoleRoute): void {
  async function answer(page: Page, work: (desk: Desk) => Promise<Screen | Response>): Promise<View | Response> {
    const desk = await admit(page);
    if ("refusal" in desk) return <TurnedAway page={page} refusal={desk.refusal} />;
    const screen = await work(desk);
    if (screen instanceof Response) return screen;
    const sections = SECTIONS.filter(({ isOn }) => isOn?.(page.env) ?? true);
    return <Shell desk={desk} sections={sections} current={section} screen={screen} news={await takeNews(desk)} />;
  }

  async function guarded<Result>(desk: Desk, work: (desk: Desk) => Promise<Result>): Promise<Result> {
    if (section.isOn?.(desk.page.env) === false) noSuchPage();
    if (needsFreshSignIn) assertRecentSignIn(desk.services, desk.operator);
    return work(desk);
  }

  formRoute(app, path, {
    isOwners: true,
    show: (page) => answer(page, (desk) => guarded(desk, show).catch((thrown) => failure(desk, section, thrown))),
    submit: submit && ((page) => answer(page, (desk) => guarded(desk, submit))),
  });
}

export function createConsole(options: AccountOptions): Hono<{ Bindings: Env }> {
  const app = new Hono();
  app.get(CONSOLE_STYLE_PATH, (c) =>
    c.body(CONSOLE_STYLE, 200, { "Cache-Control": "public, max-age=300", "Content-Type": "text/css; charset=utf-8" }),
  );
  app.get(`${CONSOLE}/`, (c) => c.redirect(siteSettings(c.env as Env).publicUrl + CONSOLE, 303));
  for (const section of SECTIONS) {
    for (const [path, route] of Object.entries(section.routes)) addRoute(app, section, path, route);
  }
  return appOf(options, [app]).notFound(noSuchPage);
}
