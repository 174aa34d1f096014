/** The links in the mails about a new passkey and a new identity. */
import { pickSweep, pickTicket } from "./picks.ts";

function removingByMail(kind, among) {
  return {
    endsAccess: true,
    weight: 3,
    plan(turn) {
      const { label, token } = pickTicket(turn, kind) ?? {};
      if (!token) return undefined;
      const sweep = pickSweep(turn, 0.15);
      function remove(model, account) {
        model.drop(account, among, model.tickets[label].removes);
        for (const list of sweep.lists) account[list] = [];
      }
      function mayRemove(model, account) {
        if (among !== "passkeys" && !sweep.lists.includes("passkeys")) return true;
        const left = { ...account };
        remove(model, left);
        return model.mayRemoveFactor(account, left);
      }
      return {
        text: `${label}${sweep.text}`,
        isRetried: true,
        send: () => turn.send(`/${kind}`, `POST ${kind}`, { token, ...sweep.fields }),
        // Two requests at the same moment may both go through.
        expects(model) {
          const account = model.accountOfTicket(label);
          return account
            ? mayRemove(model, account)
            : model.tickets[label]?.usedAt === model.nowSeconds && model.maybe();
        },
        effect(model) {
          const { subject } = Object.assign(model.tickets[label], { live: false, usedAt: model.nowSeconds });
          remove(model, model.accounts[subject]);
          model.endEverythingOf(subject);
        },
        cutShort(model) {
          const account = model.accountOfTicket(label);
          if (account && model.maybe()) remove(model, account);
          model.keepBusy(account);
        },
      };
    },
  };
}

export const REMOVAL_LINK_FLOWS = {
  "remove a passkey from its mail": removingByMail("remove-passkey", "passkeys"),
  "remove an identity from its mail": removingByMail("remove-identity", "identities"),
};
