import { authenticator } from "../../support/factors.ts";
import { demand } from "../model.ts";
import { enter, mayHaveEnded } from "./entering.ts";
import { expectLink } from "./mail.ts";

/** The page's script puts the credential in a field, as JSON. */
const asForm = ({ challenge, credential }) => ({ challenge, credential: JSON.stringify(credential) });
const holderOf = (model, id) => Object.values(model.accounts).find(({ passkeys }) => passkeys.includes(id));

export const PASSKEY_FLOWS = {
  "add a passkey": {
    weight: 6,
    needsSession: true,
    plan(turn) {
      const { session, person } = turn;
      let key = null;
      return {
        writesFactors: true,
        async send() {
          const options = await turn.json("POST passkeys/registration-options");
          if (options.status !== 200) return options;
          key = await authenticator();
          const body = await key.create(options.body);
          return turn.send("/account/passkeys", "POST passkeys", body, { pageFields: asForm(body) });
        },
        // Whatever the answer was, its maker still has the key.
        keep: ({ label }) => key && turn.scene.passkeys.push({ label, person, key }),
        expects: (model) => model.isFresh(session) && model.mayAddFactor(session),
        effect(model, result) {
          const account = model.subjectOf(session);
          account.passkeys.push(key.id);
          expectLink(model, result, "remove-passkey", account.email, account, { removes: key.id });
        },
      };
    },
  },

  "sign in with a passkey": {
    weight: 10,
    plan(turn) {
      const { label, key } = turn.dice.pick(turn.scene.passkeys.filter(({ person }) => person === turn.person)) ?? {};
      if (!key) return undefined;
      let body = null;
      return {
        text: label,
        isRetried: true,
        async send() {
          body ??= await key.get((await turn.json("POST passkeys/sign-in-options")).body);
          const options = { signsIn: true, pageFields: asForm(body) };
          return turn.send("/sign-in/passkey", "POST passkeys/sign-in", body, options);
        },
        expects: (model) => holderOf(model, key.id)?.status === "active",
        effect(model, result) {
          demand(holderOf(model, key.id), "the passkey had been removed");
          enter(model, result, holderOf(model, key.id), turn.session, { mfa: true });
        },
        cutShort: (model) => mayHaveEnded(model, turn.session),
      };
    },
  },

  "remove a passkey": {
    weight: 10,
    needsSession: true,
    plan({ send, session, scene, dice }) {
      const { label, key } = dice.pick(scene.passkeys) ?? {};
      if (!key) return undefined;
      return {
        text: label,
        writesFactors: true,
        send: () => send(`/account/passkeys/${key.id}`, `DELETE passkeys/${key.id}`, {}, { pageFields: { remove: 1 } }),
        expects: (model) =>
          model.isFresh(session) &&
          holderOf(model, key.id) === model.ownerOf(session) &&
          model.countWaysIn(model.ownerOf(session)) > 1 &&
          model.mayRemoveFactor(model.ownerOf(session), {
            passkeys: model.ownerOf(session).passkeys.filter((id) => id !== key.id),
          }),
        effect(model) {
          model.drop(model.subjectOf(session), "passkeys", key.id);
          model.keepWayIn(model.subjectOf(session));
        },
        cutShort: (model) => model.keepBusy(model.ownerOf(session)),
      };
    },
  },
};
