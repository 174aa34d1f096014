import { totpCode } from "../../support/factors.ts";
import { hidden } from "../../support/forms.ts";
import { demand } from "../model.ts";
import { CHALLENGE_COOKIE } from "../turn.ts";
import { enterWith, mayHaveBegunTakeBack, mayHaveEnded } from "./entering.ts";
import { pickPassword, pickTicket } from "./picks.ts";

const PERIOD_SECONDS = 30;
const periodOf = (model) => Math.floor(model.nowSeconds / PERIOD_SECONDS);
const codeAt = (secret, period) => totpCode(secret, period * PERIOD_SECONDS * 1000);

/** If a session ends before its page has shown the codes, nobody ever sees them. */
function recoveryCodesIn({ answer, label }) {
  const shown = answer.body?.recoveryCodes ?? [...answer.text.matchAll(/<li>([\w-]+)<\/li>/g)].map(([, code]) => code);
  return shown.length > 0 ? shown : Array.from({ length: 10 }, (_, index) => `unseen ${label} ${index}`);
}

/** Answers a challenge. `fits(totp, model)` says whether the code is good, and `useUp(totp)` spends it. */
function secondStep(turn, { code, fits, useUp }) {
  const { label, token } = pickTicket(turn, "mfa") ?? {};
  const { session, client, way } = turn;
  if (!token) return undefined;
  return {
    text: `for ${label}`,
    isRetried: true,
    isGuess: true,
    async send() {
      if (way === "page") client.browser.jar.set(CHALLENGE_COOKIE, token);
      return turn.send("/mfa", "POST mfa", { challenge: token, code: await code() }, { signsIn: true });
    },
    expects(model) {
      const totp = model.accountOfTicket(label)?.totp;
      return totp && fits(totp, model);
    },
    effect(model, result) {
      const account = model.spend(label);
      demand(account.totp && fits(account.totp, model), "the code was no longer good");
      useUp(account.totp);
      enterWith(model, result, account, session, model.tickets[label], { mfa: true });
    },
    cutShort(model) {
      if (model.tickets[label]?.provesMailbox) mayHaveBegunTakeBack(model, label, session);
      mayHaveEnded(model, session);
    },
  };
}

const pickApp = ({ scene, dice, person }) =>
  dice.pick(scene.authenticators.filter((app) => app.person === person).slice(-2));

export const TOTP_FLOWS = {
  "turn on TOTP": {
    weight: 5,
    needsSession: true,
    plan(turn) {
      const { session, person } = turn;
      const [password, period] = [pickPassword(turn, turn.account?.password), periodOf(turn.model)];
      let secret = "";
      return {
        text: `with "${password}"`,
        isGuess: true,
        writesFactors: true,
        async send() {
          const asked = await (turn.way === "page"
            ? turn.withResult(await (await turn.form("/account/totp", { password }))())
            : turn.json("POST totp/setup", { password }));
          if (!asked.body?.setup && !hidden(asked.text, "setup")) return asked;
          secret = asked.body?.secret ?? /<code>([A-Z2-7 ]+)</.exec(asked.text)[1].replaceAll(" ", "");
          const setup = asked.body?.setup ?? hidden(asked.text, "setup");
          return turn.send("/account/totp/enable", "POST totp/enable", { setup, code: await codeAt(secret, period) });
        },
        keep: (result) =>
          result.outcome === "done" &&
          turn.scene.authenticators.push({ person, secret, recoveryCodes: recoveryCodesIn(result) }),
        expects: (model) =>
          model.hasPassword(session, password) && !model.ownerOf(session).totp && model.mayAddFactor(session),
        effect(model, result) {
          demand(!model.subjectOf(session).totp, "TOTP was on already");
          model.subjectOf(session).totp = { secret, lastPeriod: period, recoveryCodes: recoveryCodesIn(result) };
        },
      };
    },
  },

  "type a TOTP code": {
    weight: 48,
    isBasic: true,
    plan(turn) {
      const { secret } = pickApp(turn) ?? {};
      const period = periodOf(turn.model) + turn.dice.below(2);
      if (!secret) return undefined;
      return secondStep(turn, {
        code: () => codeAt(secret, period),
        fits: (totp) => totp.secret === secret && period > totp.lastPeriod,
        useUp: (totp) => Object.assign(totp, { lastPeriod: period }),
      });
    },
  },

  "type a recovery code": {
    weight: 32,
    plan(turn) {
      const code = pickApp(turn)?.recoveryCodes[turn.dice.below(2)];
      if (!code) return undefined;
      return secondStep(turn, {
        code: () => code,
        fits: (totp) => totp.recoveryCodes.includes(code),
        useUp: (totp) => totp.recoveryCodes.splice(totp.recoveryCodes.indexOf(code), 1),
      });
    },
  },

  "turn off TOTP": {
    weight: 12,
    needsSession: true,
    plan: ({ send, session, account }) =>
      account?.totp && {
        writesFactors: true,
        send: () => send("/account/totp/disable", "POST totp/disable", {}),
        expects: (model) => model.isFresh(session) && model.mayRemoveFactor(model.ownerOf(session), { totp: null }),
        effect: (model) => Object.assign(model.subjectOf(session), { totp: null }),
        cutShort: (model) => model.keepBusy(model.ownerOf(session)),
      },
  },

  "renew the recovery codes": {
    weight: 24,
    needsSession: true,
    plan: ({ send, session, account, scene, person }) =>
      account?.totp && {
        writesFactors: true,
        send: () => send("/account/recovery-codes", "POST recovery-codes", {}),
        keep: (result) =>
          result.outcome === "done" &&
          scene.authenticators.push({ person, secret: account.totp.secret, recoveryCodes: recoveryCodesIn(result) }),
        expects: (model) => model.isFresh(session) && model.ownerOf(session).totp,
        effect(model, result) {
          demand(model.subjectOf(session).totp, "TOTP was off");
          model.subjectOf(session).totp.recoveryCodes = recoveryCodesIn(result);
        },
      },
  },
};
