import { mayHaveBegunTakeBack } from "./entering.ts";
import { expectLink, expectNotice } from "./mail.ts";
import { pickAddress, pickPassword, pickSweep, pickTicket } from "./picks.ts";

export const PASSWORD_FLOWS = {
  "ask for a reset link": {
    weight: 2,
    plan(turn) {
      const email = pickAddress(turn);
      if (!turn.model.accountAt(email) && turn.dice.chance(0.9)) return undefined;
      return {
        text: `to ${email}`,
        send: () => turn.send("/forgot-password", "POST forgot-password", { email }),
        expects: () => true,
        effect(model, result) {
          const account = model.accountAt(email);
          if (account && account.status !== "disabled") expectLink(model, result, "reset-password", email, account);
        },
      };
    },
  },

  "reset the password": {
    weight: 12,
    endsAccess: true,
    plan(turn) {
      const { label, token } = pickTicket(turn, "reset-password") ?? {};
      if (!token) return undefined;
      const [password, sweep] = [turn.dice.pick(turn.person.passwords), pickSweep(turn, 0.3)];
      return {
        text: `from ${label} to "${password}"${sweep.text}`,
        isRetried: true,
        send: () => turn.send("/reset-password", "POST reset-password", { token, password, ...sweep.fields }),
        expects(model) {
          const account = model.accountOfTicket(label);
          if (!account || !sweep.lists.includes("passkeys") || model.isTakeBack(account, turn.session)) return account;
          return model.mayRemoveFactor(account, { passkeys: [] });
        },
        effect(model) {
          const account = model.spend(label);
          model.proveMailbox(account, turn.session);
          Object.assign(account, { password, passwordIsFromAdministrator: false });
          for (const list of sweep.lists) account[list] = [];
        },
        cutShort(model) {
          const account = model.accountOfTicket(label);
          if (account && sweep.lists.length > 0) model.interruptRemoval(account, sweep.lists);
          mayHaveBegunTakeBack(model, label, turn.session);
        },
      };
    },
  },

  "change the password": {
    weight: 3,
    needsSession: true,
    plan(turn) {
      const { session } = turn;
      const currentPassword = pickPassword(turn, turn.account?.password);
      const password = turn.dice.pick(turn.person.passwords);
      return {
        text: `from "${currentPassword}" to "${password}"`,
        isGuess: true,
        hasSuccessor: true,
        send: () => turn.send("/account/password", "POST change-password", { currentPassword, password }),
        expects: (model) => model.hasSecondFactor(session) && model.hasPassword(session, currentPassword),
        effect(model, result) {
          model.subjectOf(session).password = password;
          model.carrySession(result, session);
        },
      };
    },
  },

  "remove the password": {
    needsSession: true,
    plan(turn) {
      const { session } = turn;
      const password = pickPassword(turn, turn.account?.password);
      return {
        text: `with "${password}"`,
        isGuess: true,
        hasSuccessor: true,
        writesFactors: true,
        send: () => turn.send("/account/password/remove", "POST remove-password", { password }),
        expects: (model) =>
          model.isFresh(session) &&
          model.hasPassword(session, password) &&
          model.countWaysIn({ ...model.ownerOf(session), password: null }) > 0,
        effect(model, result) {
          Object.assign(model.subjectOf(session), { password: null, passwordIsFromAdministrator: false });
          model.keepWayIn(model.subjectOf(session));
          model.carrySession(result, session);
        },
        cutShort: (model) => model.keepBusy(model.ownerOf(session)),
      };
    },
  },

  "delete the account": {
    weight: 1,
    needsSession: true,
    endsAccess: true,
    plan(turn) {
      const { session } = turn;
      const password = pickPassword(turn, turn.account?.password);
      return {
        text: `with "${password}"`,
        isGuess: true,
        send: () => turn.send("/account/delete", "DELETE account", { password }),
        expects: (model) => model.hasSecondFactor(session) && model.hasPassword(session, password),
        effect(model, result) {
          expectNotice(result, model.subjectOf(session).email);
          model.removeAccount(model.subjectOf(session));
        },
      };
    },
  },
};
