/** Works out which states can follow from what a step answered. With a race or an outage there may be several. */
import { ASKS } from "./flows/trips.ts";
import { demand, explore } from "./model.ts";

const SUCCESSES = ["done", "code", ...Object.values(ASKS)];
export const succeeded = ({ outcome }) => SUCCESSES.includes(outcome);

export const isAllowed = (verdict) => Boolean(verdict) && typeof verdict !== "number";

/** `expects` gives an outcome such as "code", a status to be refused with, or whether the act is allowed. */
function checkAnswer(model, { act, result }) {
  const verdict = act.expects(model);
  const wanted = SUCCESSES.includes(verdict) ? verdict : isAllowed(verdict) ? "done" : "refused";
  demand(result.outcome === wanted, `"${act.text}" should be ${wanted}, and was ${result.outcome} (${result.status})`);
  if (typeof verdict === "number") demand(result.status === verdict, `"${act.text}" should answer ${verdict}`);
}

/** A refusal that is right whatever the act's own rule says. */
function isExcused(model, { act, result }) {
  if (result.outcome === "unavailable") return result.hadOutage;
  if (result.outcome === "delayed") return act.isGuess;
  return result.status === 409 && act.writesFactors && model.mayBeBusy(model.ownerOf(act.session));
}

function apply(model, move) {
  const { act, result } = move;
  if (isExcused(model, move)) return result.outcome === "unavailable" && act.cutShort?.(model, result);
  if (result.hadOutage && result.answer.status === 303 && result.status === 401 && model.maybe()) {
    // A page that has ended its own session and then fails cannot show the error, and goes to sign-in.
    act.cutShort?.(model);
    return demand(!model.sessions[act.session]?.live, `"${act.text}" turned away a live session`);
  }
  checkAnswer(model, move);
  if (succeeded(result)) act.effect?.(model, result);
}

/** What the slower of two requests was given may have been ended by the other. */
function mayComeDead(model, { result }) {
  if (model.sessions[result.session] && model.maybe()) model.endSession(result.session);
  for (const label of [result.label, `${result.label} code`]) {
    if (model.tickets[label] && model.maybe()) model.tickets[label].live = false;
  }
}

/** Either of two racing requests may lose, having done no more than an outage could leave behind. */
function applyRacing(model, move, other) {
  if (move.result.outcome === "refused" && succeeded(other.result) && model.maybe()) return move.act.cutShort?.(model);
  apply(model, move);
}

const epochsOf = (model) => Object.values(model.accounts).map(({ key, epoch }) => [key, epoch]);

/** The outer request was checked first and wrote last. That is safe only if no account's sessions ended in between. */
function applyAround(model, outer, inner) {
  const { act, result } = outer;
  const [subject, epochs] = [model.ownerOf(act.session)?.key, epochsOf(model)];
  if (succeeded(result)) checkAnswer(model, outer);
  else demand(act.hasSuccessor && isAllowed(act.expects(model)), "it had no right to change anything");
  apply(model, inner);
  demand(
    epochs.every(([key, epoch]) => model.accounts[key]?.epoch === epoch),
    `"${act.text}" rests on what "${inner.act.text}" had ended`,
  );
  const wasEnded = act.hasSuccessor && !model.sessions[act.session].live;
  demand(succeeded(result) || wasEnded, "it was refused, so it should change nothing");
  act.effect?.(model, { ...result, session: result.session ?? result.label });
  if (wasEnded) model.endEverythingOf(subject);
  mayComeDead(model, outer);
}

function applyRace(model, outer, inner) {
  if (model.maybe()) return applyAround(model, outer, inner);
  if (model.maybe()) {
    // Else a session could be ended while it still worked, and live on in its successor.
    const hadNotWritten = outer.act.hasSuccessor && succeeded(outer.result) && outer.result.wasLiveAtPause;
    demand(!hadNotWritten, `"${outer.act.text}" had not yet replaced its session`);
    applyRacing(model, outer, inner);
    applyRacing(model, inner, outer);
    mayComeDead(model, inner);
  } else {
    applyRacing(model, inner, outer);
    applyRacing(model, outer, inner);
  }
  mayComeDead(model, outer);
}

/** Each move is an act and its result. `inner` ran whole in the middle of `outer`. */
export function statesAfter(models, outer, inner) {
  const tried = models.map((model) =>
    explore(model, (state) => (inner ? applyRace(state, outer, inner) : apply(state, outer))),
  );
  const distinct = new Map(tried.flatMap(({ states }) => states).map((state) => [JSON.stringify(state), state]));
  return { states: [...distinct.values()], complaints: [...new Set(tried.flatMap(({ complaints }) => complaints))] };
}
