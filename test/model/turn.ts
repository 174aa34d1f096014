/** One go at a flow: who acts, where and how, the requests that they can send, and what came of them. */
import { hidden, post } from "../support/forms.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { readerOf } from "./scene.ts";

const SESSION_COOKIE = "__Host-edgeseal_session";
const RESULT_PAGE = /\/(totp\/enable|recovery-codes|email-sign-in\/code)$/;
const OWNERS_PAGE = /^\/(account|sign-out|oauth)/;
export const CHALLENGE_COOKIE = "__Host-edgeseal_mfa";

const tokenOf = (client) => (client.isApp ? client.token : client.browser.token());

/** Puts a session on a device, in place of any that it had. */
export function give(client, session, token) {
  client.session = session;
  if (client.isApp) client.token = token;
  else client.browser.jar.set(SESSION_COOKIE, token);
}

/** Reads a page's answer as the JSON route would have put it. */
function outcomeOf(answer) {
  const target = answer.status === 303 ? new URL(answer.headers.get("Location"), PUBLIC_URL) : undefined;
  if (target?.pathname === "/mfa" || answer.body?.code === "mfa_required") return { outcome: "code", status: 401 };
  if (target?.pathname === "/sign-in" && target.searchParams.has("next")) {
    return { outcome: "refused", status: target.searchParams.has("confirm") ? 403 : 401 };
  }
  const { status } = answer;
  const usual = status < 400 ? "done" : status < 500 ? "refused" : "crashed";
  return { outcome: { 429: "delayed", 503: "unavailable" }[status] ?? usual, status };
}

function linkIn({ to, text }) {
  const [, kind, token] = /\/([\w-]+)\?token=(\S+)/.exec(text) ?? [];
  return kind ? [{ kind, token, to, code: /: (\d{8})$/m.exec(text)?.[1] }] : [];
}

/** `way` is "page", "cookie" or "bearer" for a person, and "service" or "console" for an administrator, who has no client. */
export function createTurn(scene, { client, way, location, lane }) {
  const isolate = scene.isolates[lane][location];
  const bearer = () => (client.token ? { Authorization: `Bearer ${client.token}` } : {});
  const turn = {
    client,
    way,
    location,
    person: client?.person,
    session: client?.session,
    /** Wraps the request that decides the flow. Those that lead up to it are left alone. */
    disturb: undefined,
    decide: (send) => (turn.disturb ? turn.disturb(isolate, send) : send()),

    /** Sends JSON to a route such as "POST sign-in". */
    json(route, body = {}) {
      const [method, path] = route.split(" ");
      if (!client.isApp) return client.browser[method.toLowerCase()](path, body);
      const headers = { "Content-Type": "application/json", ...bearer() };
      return isolate.send(`/v1/auth/${path}`, { method, headers, body: JSON.stringify(body) });
    },

    /** Returns a function that posts a form. There is one CSRF token for the account's pages, and one for the rest. */
    async form(path, fields = {}) {
      const tokenOn = async (page) => hidden((await client.browser.visit(page)).text, "_csrf");
      let _csrf = await tokenOn("/forgot-password");
      const held = tokenOf(client);
      if (held && OWNERS_PAGE.test(path)) {
        _csrf = (await tokenOn("/sign-out")) ?? _csrf;
        // That page clears the cookie of an ended session, which the form is meant to be sent with.
        client.browser.jar.set(SESSION_COOKIE, held);
      }
      const filled = Object.entries({ _csrf, ...fields }).filter(([, value]) => value !== undefined && value !== false);
      return () => post(client.browser, path, filled);
    },

    /** Gives a redirect the text of the page that it leads to, where that shows what the form brought. */
    async withResult(answer) {
      const target = answer.headers.get("Location") ?? "";
      const leadsOn = RESULT_PAGE.test(new URL(target, PUBLIC_URL).pathname);
      return leadsOn ? { ...answer, text: (await client.browser.visit(target)).text } : answer;
    },

    /** The deciding request, to the page or to the JSON route. */
    async send(page, route, fields, { signsIn = false, pageFields = fields } = {}) {
      if (way === "page") return turn.withResult(await turn.decide(await turn.form(page, pageFields)));
      return turn.decide(() => turn.json(route, signsIn ? { ...fields, transport: way } : fields));
    },

    /** The deciding request of the administrator, such as "DELETE /v1/admin/accounts/7". */
    call(route, body) {
      const [method, path] = route.split(" ");
      return turn.decide(() => isolate.call(path, body, { method }));
    },

    /** The same through the operator's page, such as "/admin/accounts/7/delete", if that is this turn's way. */
    async administer(route, body, page, fields = {}) {
      return way === "console" ? turn.decide(await scene.operator(isolate, page, fields)) : turn.call(route, body);
    },

    /** Carries out an act, and hands out whatever it brought. Those things are known by `label` from then on. */
    async perform(act, label) {
      const { logs } = scene.world;
      const [logged, held] = [logs.length, client && tokenOf(client)];
      scene.mail[lane].length = 0;
      if (client) client.isolate = isolate;
      const answer = await act.send();
      const mail = scene.mail[lane].splice(0);
      const wasThrottled = logs.slice(logged).some(({ event }) => event === "mail.throttled");
      const result = { label, answer, ...outcomeOf(answer), mail, links: mail.flatMap(linkIn), wasThrottled };
      result.outcome = act.outcomeOf?.(answer) ?? result.outcome;

      const receiver = act.receiver ?? client;
      const token = act.receiver || client?.isApp ? answer.body?.token : client && tokenOf(client);
      if (token && token !== held) {
        result.session = act.renews ?? label;
        scene.sessions[result.session] = { ...scene.sessions[result.session], token };
        give(receiver, result.session, token);
      } else if (client && !tokenOf(client)) client.session = undefined;

      for (const link of result.links) {
        scene.tickets.push({ label, ...link, person: readerOf(link.to), askedBy: client, answer });
      }
      if (result.outcome === "code") {
        const token = answer.body?.challenge ?? client.browser.jar.get(CHALLENGE_COOKIE);
        scene.tickets.push({ label, kind: "mfa", token, person: client.person });
      }
      await act.keep?.(result);
      return result;
    },
  };
  return turn;
}
