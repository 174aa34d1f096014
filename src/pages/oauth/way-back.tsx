/** Sending a browser back to a client, or saying why it cannot go. */
import type { Child } from "hono/jsx";
import { siteSettings } from "../../config.ts";
import { EdgesealError } from "../../errors.ts";
import { hostOf, isLoopbackUri } from "../../oauth/clients/redirect-uris.ts";
import type { OAuthError } from "../../oauth/errors.ts";
import type { WayBack } from "../../oauth/request.ts";
import { Card, type View } from "../frame/layout.tsx";
import { type Page, redirect } from "../frame/page.ts";

type Answer = Record<string, string>;

function fieldsOf({ state }: WayBack, answer: Answer): [string, string][] {
  return Object.entries({ ...answer, ...(state !== undefined && { state }) });
}

/** The URI stays as it was registered. Not every client reads a plus sign as a space. */
function urlWith(wayBack: WayBack, answer: Answer): string {
  const { uri, mode } = wayBack;
  const query = String(new URLSearchParams(fieldsOf(wayBack, answer))).replaceAll("+", "%20");
  return uri + (query && (mode === "fragment" ? "#" : uri.includes("?") ? "&" : "?") + query);
}

/** With `atOnce`, the page's script sends the form. */
export function BackToClient({
  page,
  wayBack,
  answer,
  atOnce,
}: {
  page: Page;
  wayBack: WayBack;
  answer: Answer;
  atOnce?: boolean;
}): View {
  const label = page.t("oauth.returnTo", { host: hostOf(wayBack.uri) });
  if (wayBack.mode !== "form_post") {
    return (
      <a class="button quiet" href={urlWith(wayBack, answer)}>
        {label}
      </a>
    );
  }
  return (
    <form method="post" action={wayBack.uri} data-send={atOnce ? "" : undefined}>
      {fieldsOf(wayBack, answer).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      <button type="submit" class="button">
        {label}
      </button>
    </form>
  );
}

export function goBack(page: Page, wayBack: WayBack, answer: Answer): View | Response {
  if (wayBack.mode !== "form_post") return redirect(page, urlWith(wayBack, answer));
  return (
    <Card page={page} title={page.t("common.continue")}>
      <BackToClient page={page} wayBack={wayBack} answer={answer} atOnce />
    </Card>
  );
}

/** Each answer to an authorization request names its issuer (RFC 9207). */
export function withIssuer({ env }: Page, answer: Answer): Answer {
  return { ...answer, iss: siteSettings(env).publicUrl };
}

/** A 400. The cause is for the client's developer, and so in English. */
export function badRequest(page: Page, { code, message }: OAuthError, way?: Child): View {
  page.error = new EdgesealError("malformed_request", message);
  return (
    <Card page={page} icon="link" title={page.t("oauth.badTitle")} lead={page.t("oauth.badLead")}>
      <p class="notice bad" lang="en">
        {message} <code>{code}</code>
      </p>
      {way}
    </Card>
  );
}

/** Anyone can register a client, so a link that went straight on to one would let our address vouch for any site. */
export function mayGoUnasked({ client, uri }: WayBack): boolean {
  return client.isVetted || isLoopbackUri(uri);
}

export function sendError(page: Page, wayBack: WayBack, error: OAuthError, wasAsked = false): View | Response {
  const answer = withIssuer(page, { error: error.code, error_description: error.message });
  if (wasAsked || mayGoUnasked(wayBack)) return goBack(page, wayBack, answer);
  return badRequest(page, error, <BackToClient page={page} wayBack={wayBack} answer={answer} />);
}
