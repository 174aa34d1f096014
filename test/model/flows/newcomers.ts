/** An identity that opens no account yet. The person proves an address, or signs in and connects it. */
import { hidden } from "../../support/forms.ts";
import { sendForm, where } from "../../support/providers/world.ts";
import { demand } from "../model.ts";
import { connect, enter, grantToApp, mayConnect, mayHaveEnded, mayHaveFounded } from "./entering.ts";
import { expectAddressLink, expectNotice } from "./mail.ts";
import { pickAddress, pickTicket } from "./picks.ts";
import { keepAppCode, putWaiting, refusedUnlessOnward, takeWaiting } from "./trips.ts";

const ATTEMPTS_PER_CODE = 3;

/** A flow in a browser that has one of the person's waiting identities. */
function whileWaiting(kind, traits, plan) {
  return {
    ...traits,
    plan(turn) {
      const waiting = pickTicket(turn, kind);
      const act = waiting && !turn.client.isApp && plan(turn, waiting);
      if (!act) return undefined;
      return {
        outcomeOf: refusedUnlessOnward,
        ...act,
        text: `for ${waiting.identity.name} from ${waiting.label} ${act.text ?? ""}`,
        send() {
          putWaiting(turn, waiting);
          return act.send();
        },
        keep(result) {
          keepAppCode(turn, result);
          const token = takeWaiting(turn, waiting.identity);
          act.keep?.(result, token);
        },
      };
    },
  };
}

/** The link and the code do the same. They make an account, and never open one that exists. */
function proving({ session, scene, client }, { newcomer, identity: { name } }, email, isProof) {
  const key = `${name} at ${scene.world.time.ms} in the ${client.name}`;
  const expects = (model) =>
    isProof(model) && model.isWaiting(newcomer) && !model.holderOf(name) && !model.isTaken(email);
  return {
    isSingleUse: true,
    expects,
    effect(model, result) {
      const account = model.foundAccount(key, email, name);
      model.newcomers[newcomer].live = false;
      if (model.newcomers[newcomer].forApp) grantToApp(model, result, account, { identity: name });
      else enter(model, result, account, session);
    },
    cutShort(model) {
      if (expects(model) && mayHaveFounded(model, key, email, name)) model.newcomers[newcomer].live = model.maybe();
      mayHaveEnded(model, session);
    },
  };
}

const pickMail = ({ scene, dice, person }) =>
  dice.pick(scene.tickets.filter((mail) => mail.kind === "confirm-address" && mail.person === person).slice(-2));

export const NEWCOMER_FLOWS = {
  "give an address": whileWaiting("newcomer", { weight: 4, isBasic: true }, (turn, { label, identity, profile }) => {
    const [email, path] = [pickAddress(turn), `/sign-in/${identity.provider}`];
    if (profile.address || (turn.model.isTaken(email) && turn.dice.chance(0.8))) return undefined;
    return {
      text: email,
      isGuess: true,
      send: async () => turn.decide(await turn.form(`${path}/address`, { email })),
      keep(result, token) {
        const asked = { label: result.label, kind: "asked", newcomer: label, identity, token, person: turn.person };
        if (result.outcome === "done") turn.scene.tickets.push(asked);
      },
      // A copy of a used cookie can still ask for a mail, which then proves nothing.
      expects: (model) => model.isUnexpired(label),
      effect(model, result) {
        demand(where(result.answer).includes(`${path}/code`), "the answer should be the same for every address");
        if (!model.isTaken(email)) return expectAddressLink(model, result, email, label);
        demand(result.links.length === 0, "a link was mailed for an address that is taken");
        expectNotice(result, email);
      },
    };
  }),

  "prove an address with its link": whileWaiting("asked", { weight: 12 }, (turn, asked) => {
    const { label, token, to } = pickMail(turn) ?? {};
    const isProof = (model) => model.tickets[label]?.newcomer === asked.newcomer && model.isUnrevoked(label);
    return (
      token && {
        text: `with the mail from ${label}`,
        send: async () => turn.decide(await turn.form("/confirm-address", { token })),
        ...proving(turn, asked, to, isProof),
      }
    );
  }),

  "prove an address with its code": whileWaiting("asked", { weight: 12 }, (turn, asked) => {
    const { label, code, to } = pickMail(turn) ?? {};
    if (!code || asked.attempts >= ATTEMPTS_PER_CODE) return undefined;
    return {
      text: `with the mail from ${label}`,
      isGuess: true,
      async send() {
        asked.attempts = (asked.attempts ?? 0) + 1;
        return turn.decide(await turn.form(`/sign-in/${asked.identity.provider}/code`, { code }));
      },
      ...proving(turn, asked, to, () => label === asked.label),
    };
  }),

  "connect a waiting identity": whileWaiting("newcomer", { weight: 8, needsSession: true }, (turn, waiting) => {
    const { label, identity } = waiting;
    const { session, client } = turn;
    const path = `/sign-in/${identity.provider}/connect`;
    return {
      writesFactors: true,
      isSingleUse: true,
      // No sign-in here was on its way to this page, so the person is always asked.
      async send() {
        const page = await client.browser.visit(path);
        demand(page.status !== 303 || refusedUnlessOnward(page), "the identity was connected with no question");
        return hidden(page.text, "waiting") ? turn.decide(() => sendForm(client.browser, page, path)) : page;
      },
      isCloseCall: (model) =>
        model.isWaiting(label) &&
        model.isFresh(session) &&
        !model.holderOf(identity.name) &&
        !model.signedInSince(session, label),
      expects: (model) =>
        model.isWaiting(label) &&
        model.isFresh(session) &&
        model.signedInSince(session, label) &&
        mayConnect(model, model.ownerOf(session), identity.name),
      effect(model, result) {
        const [account, newcomer] = [model.subjectOf(session), model.newcomers[label]];
        connect(model, result, account, identity.name);
        newcomer.live = false;
        const grant = { identity: identity.name, mfa: model.sessions[session].mfa };
        if (newcomer.forApp) grantToApp(model, result, account, grant);
      },
      // The app's code is made after the identity is connected, and needs KV.
      cutShort(model, result) {
        const account = model.ownerOf(session);
        if (!result || !account || !model.newcomers[label]?.forApp || !model.maybe()) return;
        connect(model, result, account, identity.name);
        if (model.maybe()) model.newcomers[label].live = false;
      },
    };
  }),
};
