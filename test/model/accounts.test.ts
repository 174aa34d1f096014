/**
 * An owner, a stranger, a backend and an operator go through the account flows in a random order, with races and outages.
 * After each step the deployment has to agree with a model of the docs. To add a flow, see flows/table.ts.
 *
 * For another or a longer search, set VITE_MODEL_SEED and VITE_MODEL_STEPS. Seed 1.7 is walk 7 of seed 1.
 * To repeat it alone, allow enough steps to reach it, at 60 a walk, and add `-t "walk 1.7 "`.
 */
import { beforeAll, expect, test } from "vitest";
import { rememberPbkdf2 } from "../support/remember-pbkdf2.ts";
import { FLOWS } from "./flows/table.ts";
import { walk } from "./walk.ts";

const DEFAULTS = { seed: "1", steps: "480" };
const { VITE_MODEL_SEED: SEED = DEFAULTS.seed, VITE_MODEL_STEPS: STEPS = DEFAULTS.steps } = import.meta.env;
const STEPS_PER_WALK = 60;
/** A change to a flow sends the walks another way, so a few more may be needed before every flow has succeeded. */
const MAX_WALKS = 30;
const walkCount = Math.ceil(Number(STEPS) / STEPS_PER_WALK);
const moves = [];

const settingsOf = (index) => ({
  seed: `${SEED}.${index}`,
  ownStore: index % 2 === 1,
  verifyEmail: index % 4 < 2,
  magicLinks: index % 3 < 2,
});

async function takeWalk(index, overdue) {
  const made = await walk({ ...settingsOf(index), overdue, steps: STEPS_PER_WALK });
  moves.push(...made);
  return made;
}

beforeAll(rememberPbkdf2);

for (let index = 0; index < walkCount; index++) {
  const { seed, ownStore, verifyEmail, magicLinks } = settingsOf(index);
  const store = ownStore ? "an app's own store" : "the built-in store";
  test(`walk ${seed} keeps every promise, with ${store}, VERIFY_EMAIL=${verifyEmail} and MAGIC_LINKS=${magicLinks}`, async () => {
    expect((await takeWalk(index)).length).toBeGreaterThanOrEqual(STEPS_PER_WALK);
  });
}

test.runIf(SEED === DEFAULTS.seed && STEPS === DEFAULTS.steps)(
  "the default walks make every flow succeed",
  async () => {
    const neverWorked = () =>
      Object.keys(FLOWS).filter((name) => !moves.some((move) => move.worked && move.name === name));
    for (let index = walkCount; index < MAX_WALKS && neverWorked().length > 0; index++)
      await takeWalk(index, neverWorked());
    expect(neverWorked()).toEqual([]);

    const worked = moves.filter((move) => move.worked);
    expect(new Set(worked.map(({ way }) => way))).toEqual(new Set(["page", "cookie", "bearer", "service", "console"]));
    expect(worked.some((move) => move.isRaced)).toBe(true);
    expect(worked.some((move) => move.isRetry)).toBe(true);
    expect(worked.length).toBeLessThan(moves.length);
  },
);
