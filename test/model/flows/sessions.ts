import { mayAllHaveEnded, mayHaveEnded } from "./entering.ts";

export const SESSION_FLOWS = {
  "sign out": {
    weight: 2,
    needsSession: true,
    endsAccess: true,
    plan: ({ send, session }) => ({
      isRetried: true,
      send: () => send("/sign-out", "POST sign-out", {}),
      expects: (model) => model.sessions[session]?.live || model.maybe(),
      effect: (model) => model.endSession(session),
      cutShort: (model) => mayHaveEnded(model, session),
    }),
  },

  "renew one's own session": {
    weight: 2,
    needsSession: true,
    plan({ decide, json, session, way }) {
      if (way === "page") return undefined;
      return {
        renews: session,
        send: () => decide(() => json("POST renew")),
        // A session from a sign-in is judged by the database, and a backend's by KV.
        expects(model) {
          const { listed, inKv = "ended" } = model.sessions[session] ?? {};
          if (listed) return Boolean(model.ownerOf(session));
          return inKv === "live" || (inKv !== "ended" && model.maybe());
        },
      };
    },
  },

  "sign out everywhere": {
    weight: 1,
    needsSession: true,
    endsAccess: true,
    plan: ({ send, session }) => ({
      send: () => send("/sign-out", "POST sign-out", { everywhere: true }),
      expects: (model) => model.sessions[session]?.live || model.maybe(),
      effect(model) {
        const { subject, live } = model.sessions[session] ?? {};
        if (live) model.endEverythingOf(subject);
        else model.endSession(session);
      },
      cutShort: (model) => model.ownerOf(session) || mayAllHaveEnded(model, model.sessions[session]?.subject),
    }),
  },

  "end a device": {
    needsSession: true,
    endsAccess: true,
    plan({ send, session, scene, dice }) {
      const target = dice.pick(scene.clients).session;
      const id = scene.sessions[target]?.id;
      if (!id) return undefined;
      return {
        text: target,
        send: () => send("/account/devices/end", `DELETE devices/${id}`, {}, { pageFields: { id } }),
        expects(model) {
          const { listed, mayBeUnlisted } = model.sessions[target] ?? {};
          if (!model.ownerOf(session) || model.ownerOf(target) !== model.ownerOf(session) || !listed) return false;
          return (target === session || model.isRecent(session)) && (!mayBeUnlisted || model.maybe());
        },
        effect: (model) => model.endSession(target),
        cutShort: (model) => model.ownerOf(session) && mayHaveEnded(model, target),
      };
    },
  },

  "end the other devices": {
    weight: 3,
    needsSession: true,
    plan: ({ send, session }) => ({
      hasSuccessor: true,
      send: () => send("/account/devices/end-others", "POST devices/end-others", {}),
      expects: (model) => model.isRecent(session),
      effect: (model, result) => model.carrySession(result, session),
    }),
  },
};
