/** One seeded run of steps on an empty deployment. */
import { seededDice } from "../support/dice.ts";
import { createChooser } from "./choose.ts";
import { OUTAGES, outage, race } from "./disturb.ts";
import { statesAfter, succeeded } from "./judge.ts";
import { Model } from "./model.ts";
import { createInspector } from "./probes.ts";
import { createScene } from "./scene.ts";

/** Every step starts on a multiple of this, so that the random part of a retry's wait changes nothing. */
const STEP_MS = 15_000;
const RATES = { refusal: 0.2, race: 0.35, outage: 0.25, replay: 0.5 };

function describe({ act, turn, result }) {
  if (act.runsAlone) return act.text;
  const who = turn.client
    ? `${turn.client.name} (${turn.way}, holding ${turn.session ?? "no session"})`
    : `administrator (${turn.way})`;
  return `${who} at ${turn.location}: ${act.text} -> ${result ? `${result.outcome} ${result.status}` : "no answer"}`;
}

/** Returns the moves that were made. It throws, with the steps so far, at the first broken promise. */
export async function walk({ seed, steps, ...settings }) {
  const [dice, scene] = [seededDice(seed), await createScene(settings)];
  const { world } = scene;
  const [{ choose, chooseRival, worked }, inspect] = [
    createChooser(scene, dice, settings.overdue),
    createInspector(scene),
  ];
  const [history, moves] = [[], []];
  let models = [Object.assign(new Model(), { offersMagicLinks: settings.magicLinks })];

  function tick() {
    world.time.ms = (Math.floor(world.time.ms / STEP_MS) + 1) * STEP_MS;
    for (const model of models) model.nowSeconds = world.time.ms / 1000;
  }

  /** Most requests make only a few queries, and most faults lie just ahead of a write. */
  function pickPosition() {
    const writesOnly = dice.chance(0.5);
    return { writesOnly, index: dice.below(dice.pick(writesOnly ? [1, 3, 6] : [3, 6, 12])) };
  }

  function planOutage(step) {
    const what = dice.pick(OUTAGES);
    return outage(world, what, pickPosition(), (query) => {
      step.note = `${what} down from ${query}`;
      step.hadOutage = true;
    });
  }

  function planRace(step) {
    const { turn } = step.outer;
    const inner = chooseRival(models[0], step.outer);
    if (!inner) return undefined;
    return race(world, pickPosition(), async (query) => {
      Object.assign(step, { inner, note: `ahead of ${query}` });
      const headers = { Authorization: `Bearer ${scene.sessions[turn.session]?.token}` };
      step.wasLiveAtPause = (await scene.isolates.side.home.send("/v1/auth/account", { headers })).status === 200;
      inner.result = await inner.turn.perform(inner.act, `${step.label}b`);
    });
  }

  async function take(outer, plan) {
    const step = { label: `#${history.length + 1}`, outer };
    history.push(step);
    outer.turn.disturb = plan?.(step);
    outer.result = await outer.turn.perform(outer.act, step.label);
    const { inner, hadOutage, wasLiveAtPause } = step;
    const disturbed = Boolean(inner || hadOutage);
    Object.assign(outer.result, { hadOutage, wasLiveAtPause, disturbed, isRaced: Boolean(inner) });
    if (inner) Object.assign(inner.result, { disturbed, isRaced: true });

    const { states, complaints } = statesAfter(models, outer, inner);
    if (states.length === 0) throw new Error(complaints.join("; or "));
    models = await inspect(states, disturbed);
    for (const move of inner ? [outer, inner] : [outer]) {
      const { name, turn, result, isRetry } = move;
      if (succeeded(result)) worked.add(name);
      moves.push({ name, way: turn.way, worked: succeeded(result), isRaced: Boolean(inner), isRetry });
    }
  }

  async function takeAny() {
    tick();
    const pick = (allowed) => choose(models[0], { lane: "front", allowed });
    // With no account there is little worth refusing.
    const wantsRefusal = Object.keys(models[0].accounts).length > 0 && dice.chance(RATES.refusal);
    const move = (wantsRefusal && pick(false)) || pick(true);
    const plan = dice.chance(RATES.race) ? planRace : dice.chance(RATES.outage) ? planOutage : undefined;
    await take(move, move.act.runsAlone ? undefined : plan);
    if (succeeded(move.result) && move.act.isSingleUse && dice.chance(RATES.replay)) {
      tick();
      return take({ ...move, result: undefined });
    }
    if (move.result.outcome !== "unavailable" || !move.act.isRetried) return;
    // The model spent nothing, so it expects the same link or code to work now.
    tick();
    await take({ ...move, result: undefined, isRetry: true });
  }

  try {
    while (history.length < steps) await takeAny();
    await world.cron(scene.isolates.side.home);
    world.kv.propagate();
    tick();
    for (const model of models) model.propagate();
    await inspect(models, true);
    return moves;
  } catch (cause) {
    const lines = history.flatMap(({ label, outer, inner, note }) => [
      `${label} ${describe(outer)}`,
      ...(note ? [`      ${note}${inner ? `, ${label}b ${describe(inner)}` : ""}`] : []),
    ]);
    throw new Error(`${cause.message}\nSeed ${seed}, ${JSON.stringify(settings)}\n${lines.join("\n")}`, { cause });
  }
}
