/** Whatever must happen once or stay under a cap, tried by twenty requests at once. On a server each has its own connection. */
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { newRecord } from "../../src/accounts/records.ts";
import { accountServices } from "../../src/accounts/services.ts";
import { createServices } from "../../src/services.ts";
import { countAttemptIfDue, pruneCounters, readCounter, spendNonce, takeTurn } from "../../src/store/counters.ts";
import { DRIVERS } from "../../src/store/engines/drivers.ts";
import { addEvent } from "../../src/store/events.ts";
import { markAndDeleteFactors, resetAccountRows } from "../../src/store/factors.ts";
import { addIdentityIfRoom, useIdentity } from "../../src/store/identities.ts";
import { raiseMark, readMarks, readNotes, renewMark, writeNote } from "../../src/store/marks.ts";
import { addPasskeyIfRoom, usePasskey } from "../../src/store/passkeys.ts";
import { replaceRecoveryCodes, spendRecoveryCode } from "../../src/store/recovery-codes.ts";
import { deleteTotp, spendTotpStep, writeTotp } from "../../src/store/totp.ts";
import { ADA, accountWorld, BOB } from "../support/accounts.ts";
import { BINDING, IS_D1 } from "../support/database.ts";

const RACERS = 20;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nonce = (value) => ({ value: String(value), ttlSeconds: 60 });
const codesOf = (owner, count = 10) => Array.from({ length: count }, (_, index) => `${owner}-${index}`);

let world: Awaited<ReturnType<typeof accountWorld>>;
/** On a server this runs ahead of each COMMIT. Its pause keeps every racer's transaction open at the same time. */
let beforeCommit: () => Promise<unknown>;

beforeEach(async () => {
  world = await accountWorld();
  beforeCommit = () => pause(15);
  if (IS_D1) return;
  const { connect } = DRIVERS[BINDING];
  const spy = vi.spyOn(DRIVERS[BINDING], "connect").mockImplementation(async (url) => {
    const { query, close } = await connect(url);
    return {
      close,
      query: async (given) => query(given.text === "COMMIT" ? await beforeCommit().then(() => given) : given),
    };
  });
  onTestFinished(() => spy.mockRestore());
});

function request() {
  const options = { clock: world.services.clock, log: (entry) => world.logs.push(entry) };
  return accountServices(createServices(world.env, world.ctx, options));
}

/** Every racer connects first, so that all start together. */
async function race(act) {
  const racers = Array.from({ length: RACERS }, request);
  await Promise.all(racers.map((services) => readCounter(services, ["connect"])));
  const outcomes = await Promise.all(racers.map(act));
  await world.settle();
  return outcomes;
}

const winners = async (act) => (await race(act)).filter(Boolean).length;

function addPasskey(services, accountId, id, { limit = 50, ceilings = [], challenge = `${accountId} ${id}` } = {}) {
  const key = { accountId, id, name: "Key", publicKey: "AA", counter: 0, createdAtMs: 0 };
  return addPasskeyIfRoom(services, key, { limit, nonce: nonce(challenge), ceilings });
}

function addIdentity(services, accountId, id, { limit = 50, ceilings = [] } = {}) {
  const identity = { accountId, id, provider: "acme", issuer: "acme", subject: id, email: null, createdAtMs: 0 };
  return addIdentityIfRoom(services, identity, { limit, ceilings });
}

function addTotp(services, sealedSecret, { codes = 10, ceilings = [] } = {}) {
  const totp = { sealedSecret, lastStep: 0, recoveryDigests: codesOf(sealedSecret, codes) };
  return writeTotp(services, "ada", totp, { nonce: nonce(sealedSecret), ceilings });
}

const digests = async () => (await world.rows("recovery_codes")).map(({ digest }) => digest);

describe("counters and marks", () => {
  test("a nonce is spent once", async () => {
    expect(await winners((services) => spendNonce(services, nonce("n")))).toBe(1);
  });

  test("five turns are taken, and five more when the window is over", async () => {
    for (const _ of [1, 2]) {
      expect(await winners((services) => takeTurn(services, ["mail"], 5, 60))).toBe(5);
      world.advance(60);
    }
  });

  test("five guesses are free, and then one is let in after each delay", async () => {
    const backoff = { freeAttempts: 5, firstDelayMs: 1000, maxDelayMs: 3000, forgetAfterMs: 60_000 };
    const admitted = [];
    for (const seconds of [0, 1, 1, 1, 2, 1, 60]) {
      world.advance(seconds);
      admitted.push(await winners((services) => countAttemptIfDue(services, ["guess"], backoff)));
    }
    expect(admitted).toEqual([5, 1, 0, 1, 0, 1, 5]);
  });

  test("pruning never takes a count that has just started again", async () => {
    await takeTurn(request(), ["mail"], 5, 60);
    world.advance(60);
    const act = (services, index) =>
      index % 4 === 1 ? pruneCounters(services, 10) : takeTurn(services, ["mail"], 5, 60);
    expect(await winners(act)).toBe(5);
  });

  test("a mark ends at the highest value, and each renewal gets one of its own", async () => {
    await race((services, index) => raiseMark(services, ["raised"], (index * 7) % RACERS, 60));
    expect(await readMarks(request(), [["raised"]])).toEqual([RACERS - 1]);
    const renewals = await race((services) => renewMark(services, ["renewed"], 60, [[["raised"], RACERS]]));
    expect(renewals.toSorted()).toEqual(renewals.map((_, index) => world.time.ms + index));
  });

  test("the same note can be written again", async () => {
    expect(await winners((services) => writeNote(services, ["note"], { text: "a", value: 1 }, 60))).toBe(RACERS);
  });
});

describe("factors", () => {
  test("one secret is stored, with its own recovery codes", async () => {
    expect(await winners((services, index) => addTotp(services, `s${index}`))).toBe(1);
    const [{ sealed_secret }] = await world.rows("totp");
    expect(await digests()).toEqual(codesOf(sealed_secret));
    expect(await winners((services) => deleteTotp(services, "ada", []))).toBe(1);
  });

  test("a time step is used once, and so is a challenge", async () => {
    await addTotp(request(), "s");
    expect(await winners((services, index) => spendTotpStep(services, "ada", 1, nonce(index)))).toBe(1);
    expect(await winners((services, index) => spendTotpStep(services, "ada", 2 + index, nonce("one")))).toBe(1);
  });

  test("a recovery code is used once, and a challenge takes one code", async () => {
    await addTotp(request(), "s", { codes: RACERS + 1 });
    expect(await winners((services, index) => spendRecoveryCode(services, "ada", "s-20", nonce(index)))).toBe(1);
    expect(await winners((services, index) => spendRecoveryCode(services, "ada", `s-${index}`, nonce("one")))).toBe(1);
    expect(await digests()).toHaveLength(RACERS - 1);
  });

  test("one renewal's recovery codes are left, and all of them", async () => {
    await race((services, index) => replaceRecoveryCodes(services, "ada", codesOf(index), []));
    const left = await digests();
    expect(left).toEqual(codesOf(left[0].split("-")[0]));
  });

  test("twenty accounts renew their codes at once, and none fails on a deadlock", async () => {
    expect(await winners((services, index) => replaceRecoveryCodes(services, `${index}`, codesOf(index), []))).toBe(
      RACERS,
    );
    expect(await digests()).toHaveLength(10 * RACERS);
    if (BINDING === "MYSQL") expect(world.logs).toContainEqual(expect.objectContaining({ event: "database.deadlock" }));
  });

  test("an account gets no more passkeys than its limit", async () => {
    expect(await winners((services, index) => addPasskey(services, "ada", `k${index}`, { limit: 5 }))).toBe(5);
    expect(await world.rows("passkeys")).toHaveLength(5);
  });

  test("a registration's challenge adds one passkey, and a passkey's id goes to one account", async () => {
    expect(await winners((services, index) => addPasskey(services, `${index}`, `k${index}`, { challenge: "c" }))).toBe(
      1,
    );
    expect(await winners((services, index) => addPasskey(services, `${index}`, "A".repeat(4096)))).toBe(1);
  });

  test("an account gets no more identities than its limit, and an identity goes to one account", async () => {
    expect(await winners((services, index) => addIdentity(services, "ada", `i${index}`, { limit: 5 }))).toBe(5);
    const held = await race((services, index) => addIdentity(services, `${index}`, "one"));
    expect(held.filter(Boolean)).toHaveLength(1);
    expect(await race((services, index) => useIdentity(services, { accountId: `${index}`, id: "one" }))).toEqual(held);
  });

  test("an assertion signs in once, and other challenges still work in the same millisecond", async () => {
    await addPasskey(request(), "ada", "k");
    const use = (services, challenge) => usePasskey(services, { accountId: "ada", id: "k" }, 0, nonce(challenge));
    expect(await winners((services) => use(services, "one"))).toBe(1);
    expect(await winners(use)).toBe(RACERS);
  });
});

describe("accounts", () => {
  test("an address goes to one new account, and to one that moves", async () => {
    const create = (services, email) => services.store.create([newRecord(services, { email })]);
    expect((await race((services) => create(services, ADA))).flat()).toHaveLength(1);
    const ids = (await race((services, index) => create(services, `${index}@example.com`))).flat();
    const [{ epoch }] = await world.accounts.store.find("id", [ids[0]]);
    const moves = await race(({ store }, index) => store.update(ids[index], epoch, { email: BOB }));
    expect(moves.toSorted()).toEqual([...Array(RACERS - 1).fill("email_taken"), "updated"]);
  });

  test("imports that overlap report each account once", async () => {
    const records = Array.from({ length: 40 }, (_, at) => newRecord(world.services, { email: `${at}@example.com` }));
    const added = await race(({ store }, index) => store.create(records.slice(index, index + 21)));
    expect(added.flat().toSorted()).toEqual(records.map(({ id }) => id).toSorted());
  });

  test("an epoch is left once", async () => {
    const { id, epoch } = await world.addAccount();
    const outcomes = await race(({ store }, index) => store.update(id, epoch, { epoch: epoch + 1 + index }));
    expect(outcomes.toSorted()).toEqual([...Array(RACERS - 1).fill("stale"), "updated"]);
  });

  test("a sign-in is stored once, and an account keeps a hundred other events", async () => {
    const event = { kind: "signed_in", timeMs: 1, browser: null, place: null, expiresAtMs: 2 };
    await race((services) => addEvent(services, "ada", { ...event, session: { id: "s", epochs: [0, 0] } }));
    expect(await world.rows("events")).toHaveLength(1);
    await race(async (services) => {
      for (let times = 0; times < 6; times++) await addEvent(services, "ada", event);
    });
    expect(await world.rows("events")).toHaveLength(101);
  });
});

// On D1 no transaction can start before another has ended.
describe.skipIf(IS_D1)("a write that has passed its conditions, and has not committed yet", () => {
  /** Starts `second` at that moment, and gives it ample time to overtake. */
  async function overlap(first, second) {
    let running: Promise<unknown>;
    beforeCommit = () => {
      beforeCommit = async () => {};
      running = second(request());
      return Promise.race([running, pause(300)]);
    };
    expect(await first(request())).toBe(true);
    return running;
  }
  const ceilings = [[["ended"], 0]];

  test("is seen by whoever raises its mark and then reads", async () => {
    const notes = await overlap(
      (services) => writeNote(services, ["moving"], { text: "ada", value: 1 }, 60, ceilings),
      (services) => raiseMark(services, ["ended"], 1, 60).then(() => readNotes(services, ["moving"])),
    );
    expect(notes).toEqual([{ text: "ada", value: 1 }]);
  });

  const evict = (services) =>
    markAndDeleteFactors(
      services,
      "ada",
      { totp: true, passkeys: true, identities: true },
      { raise: { mark: ["ended"], value: 1, ttlSeconds: 60 }, ceilings: [] },
    );
  test.each([
    ["an eviction", evict],
    ["a deletion", (services) => resetAccountRows(services, ["ada"])],
  ])("leaves no factor behind %s", async (_, remove) => {
    await overlap((services) => addPasskey(services, "ada", "k", { ceilings }), remove);
    expect(await world.rows("passkeys")).toEqual([]);
    world.advance(60);
    await overlap((services) => addIdentity(services, "ada", "i", { ceilings }), remove);
    expect(await world.rows("identities")).toEqual([]);
    world.advance(60);
    await overlap((services) => addTotp(services, "s", { ceilings }), remove);
    expect([await world.rows("totp"), await digests()]).toEqual([[], []]);
  });

  test("takes no other query of its request down with it when it fails", async () => {
    const services = request();
    let turn: Promise<boolean>;
    beforeCommit = async () => {
      turn = takeTurn(services, ["mail"], 5, 60);
      await pause(50);
      throw new Error("The line was cut.");
    };
    await expect(replaceRecoveryCodes(services, "ada", ["a"], [])).rejects.toMatchObject({ code: "unavailable" });
    expect([await turn, await readCounter(services, ["mail"]), await digests()]).toMatchObject([
      true,
      { count: 1 },
      [],
    ]);
  });
});
