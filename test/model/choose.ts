/** Picks what happens next. */
import { FLOWS } from "./flows/table.ts";
import { isAllowed } from "./judge.ts";
import { answersOf, explore } from "./model.ts";
import { LOCATIONS } from "./scene.ts";
import { createTurn } from "./turn.ts";

const TRIES_PER_FLOW = 12;
const CLASH_RATE = 0.75;
/** A person's flow that has not yet worked in this walk is this much likelier, which leads to the deeper states. */
const NOVELTY = 5;
/** The same for any flow that no earlier walk made work. */
const URGENCY = 25;
/** The administrator can always act, and mostly ends what the others have built up. */
const LEFT_OUT_RATES = { person: 0.15, administrator: 0.55 };

/** Each walk goes without some flows, so that the others meet more often. The `overdue` ones go first. */
export function createChooser(scene, dice, overdue = []) {
  const isLeftOut = (flow) => dice.chance(LEFT_OUT_RATES[flow.byAdministrator ? "administrator" : "person"]);
  const flows = Object.entries(FLOWS).filter(
    ([name, flow]) => flow.isBasic || overdue.includes(name) || !isLeftOut(flow),
  );
  const [worked, closelyCalled] = [new Set(), new Set()];

  /** Every flow once, the heavier ones likelier to come first. */
  function* inWeightedOrder() {
    const weightOf = (name, { weight = 4, byAdministrator }) =>
      weight * (worked.has(name) ? 1 : overdue.includes(name) ? URGENCY : byAdministrator ? 1 : NOVELTY);
    let lots = flows.flatMap((entry) => Array(weightOf(...entry)).fill(entry));
    while (lots.length > 0) {
      const drawn = dice.pick(lots);
      lots = lots.filter((entry) => entry !== drawn);
      yield drawn;
    }
  }

  function planOnce(model, name, flow, { lane, busyClient }) {
    const client = flow.byAdministrator ? undefined : dice.pick(scene.clients.filter((one) => one !== busyClient));
    const ways = flow.isInConsole ? ["service", "console"] : ["service"];
    const way = client?.isApp ? "bearer" : dice.pick(client ? ["page", "page", "cookie"] : ways);
    const turn = createTurn(scene, { client, way, lane, location: dice.pick(LOCATIONS) });
    if (flow.needsSession && !turn.session) return undefined;
    const planned = flow.plan({ ...turn, scene, dice, model, account: model.subjectOf(turn.session) });
    if (!planned || (busyClient && planned.receiver === busyClient)) return undefined;
    return {
      name,
      flow,
      turn,
      act: { session: turn.session, ...planned, text: `${name} ${planned.text ?? ""}`.trim() },
    };
  }

  /** Most refusals have several reasons, and so test none of them. One that has a single reason is taken once a walk. */
  function isFirstCloseCall(model, { name, act }) {
    if (!act.isCloseCall || closelyCalled.has(name) || !answersOf(model, act.isCloseCall).some(Boolean)) return false;
    closelyCalled.add(name);
    return true;
  }

  /** An act that the model allows, or with `allowed` false one that it refuses. It may find none. */
  function choose(model, { allowed, fits = () => true, ...where }) {
    for (const [name, flow] of inWeightedOrder()) {
      for (let tries = 0; tries < TRIES_PER_FLOW; tries++) {
        const move = planOnce(model, name, flow, where);
        if (move && where.lane === "front" && isFirstCloseCall(model, move)) return move;
        if (move && answersOf(model, move.act.expects).map(isAllowed).includes(allowed) && fits(move)) return move;
      }
    }
    return undefined;
  }

  /** An act to run in the middle of another. Mostly it is one that takes away the other's right, or the reverse. */
  function chooseRival(model, outer) {
    const wanted = { lane: "side", allowed: true, busyClient: outer.turn.client };
    const clashes = (inner) => forbids(model, inner, outer) || forbids(model, outer, inner);
    const clashing = dice.chance(CLASH_RATE) && choose(model, { ...wanted, fits: clashes });
    return clashing || choose(model, { ...wanted, fits: ({ flow }) => !flow.runsAlone });
  }
  return { choose, chooseRival, worked };
}

function forbids(model, first, second) {
  if (!first.flow.endsAccess || second.flow.runsAlone) return false;
  const rehearsal = { outcome: "done", label: "rehearsal", session: "rehearsal", disturbed: true };
  Object.assign(rehearsal, { answer: { status: 200 }, mail: [], links: [] });
  const { values } = explore(model, (state) => {
    if (!isAllowed(first.act.expects(state))) return false;
    first.act.effect(state, rehearsal);
    return !isAllowed(second.act.expects(state));
  });
  return values.includes(true);
}
