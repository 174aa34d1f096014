import { expect, onTestFinished, vi } from "vitest";
import { createClient } from "../../src/client/index.ts";

export const failure = (call) => call.then(expect.unreachable, (error) => error);

/** With `isAsync`, each call takes effect later, as in a phone's key store. */
export function memoryStorage(isAsync = false, items = new Map()) {
  const act = (work) => (isAsync ? Promise.resolve().then(work) : work());
  return {
    items,
    getItem: (key) => act(() => items.get(key) ?? null),
    setItem: (key, value) => act(() => items.set(key, value)),
    removeItem: (key) => act(() => items.delete(key)),
  };
}

/** A client of this world. `wire.sent` lists its requests, and `wire.answer` can hold or replace an answer. */
export function clientIn(world, options = {}) {
  const wire = { sent: [], answer: (_route, real) => real() };
  async function fetch(url, init) {
    const route = new URL(url).pathname.replace("/v1/auth/", "");
    wire.sent.push({ route, ...init });
    return wire.answer(route, async () => {
      const response = await world.app.fetch(new Request(url, init), world.env, world.ctx);
      await world.settle();
      return response;
    });
  }
  return Object.assign(createClient({ url: world.env.PUBLIC_URL, fetch, ...options }), { wire });
}

/** A client with storage, on a device whose clock is the world's. */
export function appIn(world, { storage = memoryStorage(true), skewMs = 0, ...options } = {}) {
  const clock = vi.spyOn(Date, "now").mockImplementation(() => world.time.ms + skewMs);
  onTestFinished(() => clock.mockRestore());
  return Object.assign(clientIn(world, { storage, ...options }), { storage });
}

/** The Worker answers the next request to a route, and the answer reaches the client only on `release()`. */
export function holdAnswer({ wire }, held) {
  const [answered, released] = [Promise.withResolvers(), Promise.withResolvers()];
  wire.answer = async (route, real) => {
    if (route !== held) return real();
    wire.answer = (_route, next) => next();
    const response = await real();
    answered.resolve();
    await released.promise;
    return response;
  };
  return { answered: answered.promise, release: released.resolve };
}
