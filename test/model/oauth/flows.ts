/** Another app signs people in through Edgeseal, and keeps or gives up its grants. */
import { answerIn, CHALLENGE, parametersOf, RETURN, VERIFIER } from "../../oauth/world.ts";

const RETRY_SECONDS = 60;

const mayHaveEnded = (model, which) => model.maybe() && model.endGrants(which, "unknown");

/** One of the last few grants, which may have ended. `plan` also gets its tokens, by generation. */
function onGrant(plan, traits) {
  return {
    byAdministrator: true,
    ...traits,
    plan(turn) {
      const label = turn.dice.pick(Object.keys(turn.model.grants).slice(-3));
      if (!label) return undefined;
      const send = (endpoint, fields) => turn.call(`POST /oauth/${endpoint}`, { ...turn.scene.app, ...fields });
      const isIt = (grant) => grant.label === label;
      return plan({ ...turn, send, label, isIt, held: turn.scene.grants[label], grant: turn.model.grants[label] });
    },
  };
}

const refreshing = ({ refresh_token }) => ({ grant_type: "refresh_token", refresh_token });

export const OAUTH_FLOWS = {
  "allow an app": {
    needsSession: true,
    plan({ way, form, decide, client, session, scene, dice }) {
      if (way !== "page") return undefined;
      const asked = { response_type: "code", client_id: scene.app.client_id, redirect_uri: RETURN };
      const request = parametersOf({ ...asked, code_challenge: CHALLENGE, code_challenge_method: "S256" });
      const decisive = dice.pick(["the consent", "the code"]);
      const run = (part, send) => (part === decisive ? decide(send) : send());
      return {
        text: `with ${decisive} as the deciding request`,
        writesFactors: true,
        async send() {
          const allow = await form(`/oauth/consent?${parametersOf({ request: String(request) })}`, {
            decision: "allow",
          });
          const answer = await run("the consent", allow);
          if (!answer.headers.get("Location")?.startsWith(RETURN)) return answer;
          const fields = { grant_type: "authorization_code", code: answerIn(answer).code, code_verifier: VERIFIER };
          const body = parametersOf({ ...scene.app, ...fields });
          return run("the code", () => client.isolate.send("/oauth/token", { method: "POST", body }));
        },
        keep({ label, answer }) {
          if (answer.body?.refresh_token) scene.grants[label] = [answer.body];
        },
        expects: (model) => Boolean(model.ownerOf(session)),
        effect(model, { label }) {
          const born = { label, subject: model.sessions[session].subject, generation: 0, movedAt: model.nowSeconds };
          model.grants[label] = { ...born, live: true, inKv: "live" };
        },
      };
    },
  },

  "disconnect an app": {
    weight: 2,
    needsSession: true,
    endsAccess: true,
    plan({ send, session, scene: { app }, model }) {
      const subject = model.sessions[session]?.subject;
      const isTheirs = (grant) => grant.subject === subject;
      if (!Object.values(model.grants).some(isTheirs)) return undefined;
      return {
        isRetried: true,
        send: () =>
          send("/account/apps", `DELETE connected-apps/${app.client_id}`, {}, { pageFields: { id: app.client_id } }),
        // With no grant left, the consent may still be listed.
        expects: (model) =>
          model.ownerOf(session) &&
          (Object.values(model.grants).some((grant) => isTheirs(grant) && grant.live) || model.maybe()),
        effect: (model) => model.endGrants(isTheirs),
        cutShort: (model) => mayHaveEnded(model, isTheirs),
      };
    },
  },

  "refresh a grant": onGrant(
    ({ send, label, held, grant: { generation } }) => ({
      text: `${label} at generation ${generation}`,
      isRetried: true,
      isSingleUse: true,
      send: () => send("token", refreshing(held[generation])),
      keep({ answer }) {
        if (answer.status === 200) held[generation + 1] = answer.body;
      },
      // When it is sent again, that is within the time in which a retry is forgiven.
      expects: (model) => model.grants[label].live || 400,
      effect(model) {
        const grant = model.grants[label];
        if (grant.generation === generation)
          Object.assign(grant, { generation: generation + 1, movedAt: model.nowSeconds });
      },
    }),
    { weight: 8, isBasic: true },
  ),

  "reuse an old refresh token": onGrant(
    ({ send, label, held, grant, isIt, model }) => {
      const isLate = model.nowSeconds - grant.movedAt > RETRY_SECONDS + 15;
      const old = held[grant.generation - (isLate ? 1 : 2)];
      return (
        old && {
          text: label,
          send: () => send("token", refreshing(old)),
          outcomeOf: ({ status }) => ({ 400: "done", 200: "crashed" })[status],
          expects: () => true,
          effect: (model) => model.endGrants(isIt),
          cutShort: (model) => mayHaveEnded(model, isIt),
        }
      );
    },
    { endsAccess: true, isBasic: true },
  ),

  "revoke a grant": onGrant(
    ({ send, label, held, isIt, dice }) => {
      const token = dice.pick(held).refresh_token;
      return {
        text: label,
        isRetried: true,
        send: () => send("revoke", { token }),
        expects: () => true,
        effect: (model) => model.endGrants(isIt),
        cutShort: (model) => mayHaveEnded(model, isIt),
      };
    },
    { weight: 1, endsAccess: true },
  ),
};
