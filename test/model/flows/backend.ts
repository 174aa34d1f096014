/** What an app's backend does to sessions with its service token. */
import { demand } from "../model.ts";
import { BACKEND_ID, OWNER } from "../scene.ts";
import { mayAllHaveEnded, mayHaveEnded } from "./entering.ts";

function pickSubject({ dice, model }) {
  const accounts = Object.values(model.accounts).filter(({ status }) => status === "active");
  return dice.pick([BACKEND_ID, ...accounts.map(({ key }) => key)]);
}

export const BACKEND_FLOWS = {
  "issue a session": {
    weight: 1,
    byAdministrator: true,
    plan(turn) {
      const subject = pickSubject(turn);
      const receiver = turn.dice.pick(turn.scene.clients.filter(({ person }) => person === OWNER));
      return {
        text: `for ${turn.model.accounts[subject]?.email ?? subject} to the ${receiver.name}`,
        receiver,
        send: () => turn.call("POST /v1/sessions", { subject: turn.scene.ids[subject] }),
        expects: () => true,
        effect: (model, result) =>
          model.startSession(result, subject, { listed: false, hasNoAccount: !model.accounts[subject] }),
      };
    },
  },

  "renew a session": {
    weight: 1,
    byAdministrator: true,
    plan({ call, scene, dice }) {
      const receiver = dice.pick(scene.clients);
      const { session } = receiver;
      if (!session) return undefined;
      return {
        text: session,
        receiver,
        renews: session,
        send: () => call("POST /v1/sessions/renew", { token: scene.sessions[session].token }),
        expects: () => true,
        effect(model, { answer }) {
          const { inKv = "ended" } = model.sessions[session] ?? {};
          demand(inKv !== (answer.body.valid ? "ended" : "live"), `renewal said valid: ${answer.body.valid}`);
        },
      };
    },
  },

  "revoke a session": {
    weight: 2,
    byAdministrator: true,
    endsAccess: true,
    plan({ call, scene, dice }) {
      const { session } = dice.pick(scene.clients);
      const sessionId = scene.sessions[session]?.id;
      if (!sessionId) return undefined;
      return {
        text: session,
        isRetried: true,
        send: () => call("POST /v1/revocations", { sessionId }),
        expects: () => true,
        effect: (model) => model.endSession(session),
        cutShort: (model) => mayHaveEnded(model, session),
      };
    },
  },

  "revoke a subject": {
    weight: 1,
    byAdministrator: true,
    endsAccess: true,
    plan(turn) {
      const subject = pickSubject(turn);
      return {
        text: turn.model.accounts[subject]?.email ?? subject,
        send: () => turn.call("POST /v1/revocations", { subject: turn.scene.ids[subject] }),
        expects: () => true,
        effect: (model) => model.endEverythingOf(subject),
        cutShort: (model) => model.accounts[subject] || mayAllHaveEnded(model, subject),
      };
    },
  },

  "revoke everything": {
    weight: 1,
    byAdministrator: true,
    endsAccess: true,
    plan: ({ call }) => ({
      isRetried: true,
      send: () => call("POST /v1/revocations", { all: true }),
      expects: () => true,
      effect(model) {
        for (const label of Object.keys(model.sessions)) model.endSession(label);
        for (const ticket of Object.values(model.tickets)) ticket.fading = true;
        model.endGrants(() => true);
      },
      cutShort(model) {
        if (!model.maybe()) return;
        for (const label of Object.keys(model.sessions)) model.endSession(label, "unknown");
        model.endGrants(() => true, "unknown");
      },
    }),
  },
};
