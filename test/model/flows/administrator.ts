import { ADMIN_ROLE } from "../operator.ts";
import { ADDRESSES, BACKEND_ID, OWNER, readerOf } from "../scene.ts";
import { mayHaveEnded } from "./entering.ts";
import { expectLink } from "./mail.ts";

const ACCOUNTS = "/v1/admin/accounts";
const PAGES = "/admin/accounts";

/** A flow on one account. `plan` gets the turn, the account and its path, and its act's functions get the account. */
function onAccount(plan, traits = {}) {
  return {
    weight: 1,
    byAdministrator: true,
    isInConsole: true,
    endsAccess: true,
    ...traits,
    plan(turn) {
      const chosen = turn.dice.pick(Object.values(turn.model.accounts).filter(({ status }) => status !== "pending"));
      if (!chosen) return undefined;
      const planned = plan(turn, chosen, turn.scene.ids[chosen.key]);
      if (!planned) return undefined;
      const { text = "", allows = () => true, effect, cutShort, ...rest } = planned;
      const now = (model) => model.accounts[chosen.key];
      return {
        text: `${chosen.email} ${text}`.trim(),
        ...rest,
        expects: (model) => now(model) && allows(model, now(model)),
        effect: (model, result) => effect(model, now(model), result),
        cutShort: (model) => now(model) && cutShort?.(model, now(model)),
      };
    },
  };
}

/** Where the console has no page of its own for the change, the operator types the fields into the form. */
function edit({ administer }, id, fields, { page = "edit", ...rules }) {
  const send = () => administer(`PATCH ${ACCOUNTS}/${id}`, fields, `${PAGES}/${id}/${page}`, fields);
  return { text: JSON.stringify(fields), send, ...rules };
}

function removing({ administer }, id, route, page, fields = {}) {
  return () => administer(`DELETE ${ACCOUNTS}/${id}${route}`, undefined, `${PAGES}/${id}${page}`, fields);
}

/** A value that is sent back unchanged is no change. */
function change(model, account, field, value) {
  if (JSON.stringify(account[field]) !== JSON.stringify(value)) model.endEverythingOf(account.key);
  account[field] = value;
}

export const ADMINISTRATOR_FLOWS = {
  "create an account": {
    weight: 1,
    byAdministrator: true,
    plan({ call, dice, scene }) {
      const email = dice.pick([OWNER.addresses[0], ...ADDRESSES]);
      const password = dice.chance(0.8) ? dice.pick(readerOf(email).passwords) : undefined;
      const fields = { email, password, emailVerified: dice.chance(0.3), id: dice.pick([BACKEND_ID, undefined]) };
      const key = fields.id ?? `${email} at ${scene.world.time.ms}`;
      return {
        text: JSON.stringify(fields),
        send: () => call(`POST ${ACCOUNTS}`, fields),
        // A deleted account keeps its id until KV has heard of that.
        expects: (model) => !model.isTaken(email) && !model.accounts[key] && (!model.deleted[key] || model.maybe()),
        effect(model) {
          model.evictPending(email);
          const made = { email, password: password ?? null, verified: fields.emailVerified };
          model.addAccount(key, { ...made, passwordIsFromAdministrator: Boolean(password) });
        },
        cutShort: (model) => model.maybe() && model.evictPending(email),
      };
    },
  },

  "set the password of": onAccount(
    (turn, { email }, id) => {
      const password = turn.dice.pick(readerOf(email).passwords);
      const effect = (model, account) => {
        Object.assign(account, { password, passwordIsFromAdministrator: true });
        model.endEverythingOf(account.key);
      };
      return edit(turn, id, { password }, { effect });
    },
    { isInConsole: false },
  ),

  "remove the password of": onAccount((turn, _, id) => {
    const effect = (model, account) => change(model, account, "password", null);
    return edit(turn, id, { passwordHash: null }, { effect, page: "remove-password" });
  }),

  "set the address of": onAccount((turn, _, id) => {
    const email = turn.dice.pick(ADDRESSES);
    const rules = {
      allows: (model, account) => account.email === email || !model.isTaken(email),
      effect(model, account) {
        if (account.email === email) return;
        model.moveAccount(account, email);
        account.verified = false;
        model.endEverythingOf(account.key);
      },
      cutShort: (model) => model.maybe() && model.evictPending(email),
    };
    return edit(turn, id, { email }, rules);
  }),

  "set the roles of": onAccount((turn, _, id) => {
    const roles = turn.dice.pick([[], [ADMIN_ROLE], [ADMIN_ROLE]]);
    return edit(turn, id, { roles }, { effect: (model, account) => change(model, account, "roles", roles) });
  }),

  "disable or enable": onAccount((turn, { status }, id) => {
    const disabled = status === "active" && turn.dice.chance(0.4);
    const effect = (model, account) => change(model, account, "status", disabled ? "disabled" : "active");
    return edit(turn, id, { disabled }, { effect, page: disabled ? "disable" : "enable" });
  }),

  "end the sessions of": onAccount((turn, _, id) => ({
    send: removing(turn, id, "/sessions", "/end-sessions"),
    effect: (model, account) => model.endEverythingOf(account.key),
  })),

  "remove the second factors of": onAccount((turn, _, id) => ({
    send: removing(turn, id, "/second-factors", "/remove-factors"),
    effect(model, account) {
      Object.assign(account, { totp: null, passkeys: [] });
      model.endEverythingOf(account.key);
    },
    cutShort: (model, account) => model.interruptRemoval(account, ["passkeys"], { totp: true }),
  })),

  "end a device of": onAccount((turn, { key }, id) => {
    const target = turn.dice.pick(turn.scene.clients).session;
    const sessionId = turn.scene.sessions[target]?.id;
    if (!sessionId) return undefined;
    return {
      text: target,
      send: removing(turn, id, `/devices/${sessionId}`, `/sessions/${sessionId}`),
      allows(model) {
        const { listed, mayBeUnlisted } = model.sessions[target] ?? {};
        return model.ownerOf(target)?.key === key && listed && (!mayBeUnlisted || model.maybe());
      },
      effect: (model) => model.endSession(target),
      cutShort: (model) => mayHaveEnded(model, target),
    };
  }),

  "disconnect an identity of": onAccount((turn, { identities }, id) => {
    const name = turn.dice.pick(identities);
    if (!name) return undefined;
    const path = `/identities/${turn.scene.identityIds[name]}`;
    return {
      text: name,
      send: removing(turn, id, path, path),
      allows: (_, account) => account.identities.includes(name),
      effect(model, account) {
        model.drop(account, "identities", name);
        model.endEverythingOf(account.key);
      },
      cutShort(model, account) {
        if (model.maybe()) model.drop(account, "identities", name);
        model.keepBusy(account);
      },
    };
  }),

  "send a reset link to": onAccount(
    ({ administer }, _, id) => ({
      isGuess: true,
      send: () => administer(`POST ${ACCOUNTS}/${id}/reset-link`, {}, `${PAGES}/${id}/reset-link`),
      allows: (_, { status }) => status === "active" || 409,
      effect: (model, account, result) => expectLink(model, result, "reset-password", account.email, account),
    }),
    { endsAccess: false },
  ),

  "delete the account of": onAccount((turn, { email }, id) => ({
    send: removing(turn, id, "", "/delete", { confirm: email }),
    allows: (_, account) => turn.way !== "console" || account.email === email,
    effect: (model, account) => model.removeAccount(account),
  })),
};
