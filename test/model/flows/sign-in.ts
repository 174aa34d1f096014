import { hidden } from "../../support/forms.ts";
import { afterFirstFactor, enterOrChallenge, mayHaveBegunTakeBack, mayHaveEnded } from "./entering.ts";
import { expectLink, reserve } from "./mail.ts";
import { pickAddress, pickPassword, pickTicket } from "./picks.ts";

const ATTEMPTS_PER_CODE = 3;

/** The link and the code of one mail do the same. On an account with TOTP they change nothing until its code passes. */
function byMail({ session }, label) {
  return {
    text: `from ${label}`,
    isRetried: true,
    expects: (model) => afterFirstFactor(model.accountOfTicket(label)),
    effect(model, result) {
      const account = model.spend(label);
      enterOrChallenge(model, result, account, session, { provesMailbox: true });
    },
    cutShort(model) {
      if (!model.accountOfTicket(label)?.totp) mayHaveBegunTakeBack(model, label, session);
      mayHaveEnded(model, session);
    },
  };
}

export const SIGN_IN_FLOWS = {
  "sign in with a password": {
    weight: 12,
    isBasic: true,
    plan(turn) {
      const email = pickAddress(turn);
      const password = pickPassword(turn, turn.model.accountAt(email)?.password);
      return {
        text: `as ${email} with "${password}"`,
        isGuess: true,
        send: () => turn.send("/sign-in", "POST sign-in", { email, password }, { signsIn: true }),
        expects(model) {
          const account = model.accountAt(email);
          return account?.status === "active" && account.password === password && afterFirstFactor(account);
        },
        effect: (model, result) => enterOrChallenge(model, result, model.accountAt(email), turn.session),
        cutShort: (model) => mayHaveEnded(model, turn.session),
      };
    },
  },

  "ask for a magic link": {
    weight: 3,
    isBasic: true,
    plan(turn) {
      const [email, signUp] = [pickAddress(turn), turn.dice.chance(0.3)];
      if (!turn.scene.magicLinks || (!turn.model.accountAt(email) && turn.dice.chance(0.7))) return undefined;
      const page = signUp ? "/email-sign-up" : "/email-sign-in";
      return {
        text: `to ${email}${signUp ? ", signing up" : ""}`,
        send: () => turn.send(page, "POST magic-link/request", { email, signUp }),
        expects: () => true,
        effect(model, result) {
          const account = signUp ? reserve(model, result, email) : model.accountAt(email);
          if (!account || account.status === "disabled") return;
          // A page that is asked again sends the same code, and then using either mail spends both.
          const sharedCode = turn.way === "page" ? result.links[0]?.code : undefined;
          expectLink(model, result, "magic-link", email, account, { sharedCode });
        },
      };
    },
  },

  "use a magic link": {
    weight: 12,
    isBasic: true,
    endsAccess: true,
    plan(turn) {
      const { label, token } = pickTicket(turn, "magic-link") ?? {};
      const send = () => turn.send("/magic-link", "POST magic-link/redeem", { token }, { signsIn: true });
      return token && { ...byMail(turn, label), send };
    },
  },

  "type a magic code": {
    weight: 8,
    endsAccess: true,
    plan(turn) {
      const ticket = pickTicket(turn, "magic-link");
      if (ticket?.askedBy.person !== turn.person) return undefined;
      const { label, code, answer, to } = ticket;
      const first = turn.scene.tickets.find((other) => other.code === code);
      // One attempt is kept for a retry.
      if (first.attempts >= ATTEMPTS_PER_CODE - 1) return undefined;
      // A code that was asked for before there was an account is good for any sign-up at its address.
      const isPending = turn.model.accountAt(to)?.status === "pending";
      if (isPending && !turn.model.tickets[label]?.live) return undefined;
      const challenge = answer.body?.challenge ?? hidden(answer.text, "challenge");
      return {
        ...byMail(turn, label),
        isGuess: true,
        // The page lets someone who is signed in already go on from a dead code, with no new session.
        outcomeOf: ({ status, cookies }) =>
          status === 303 && !/edgeseal_(session|mfa)=[^;]/.test(cookies.join()) ? "refused" : undefined,
        send() {
          first.attempts = (first.attempts ?? 0) + 1;
          return turn.send("/email-sign-in/code", "POST magic-link/redeem", { challenge, code }, { signsIn: true });
        },
      };
    },
  },
};
