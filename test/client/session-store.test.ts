import { expect, onTestFinished, test, vi } from "vitest";
import { ADA, accountWorld } from "../support/accounts.ts";
import { NEW_PASSWORD, PASSWORD } from "../support/world.ts";
import { appIn, failure, holdAnswer } from "./apps.ts";

async function watching() {
  const world = await accountWorld();
  await world.addAccount();
  const [app, seen] = [appIn(world), []];
  const label = ({ account, isLoading }) => (isLoading ? "loading" : (account?.name ?? account?.email ?? "nobody"));
  onTestFinished(app.session.subscribe((state) => seen.push(label(state))));
  await vi.waitFor(() => expect(seen).toEqual(["loading", "nobody"]), { interval: 5 });
  await app.signIn({ email: ADA, password: PASSWORD });
  return { world, app, seen };
}

test("the store follows the client's own calls, and is silent when nothing changed", async () => {
  const { app, seen } = await watching();
  const before = app.session.getSnapshot();
  await app.session.refresh();
  expect(app.session.getSnapshot()).toBe(before);
  await app.updateAccount({ name: "Ada" });
  await app.signOut();
  expect(seen).toEqual(["loading", "nobody", ADA, "Ada", "nobody"]);
});

test.each([
  ["a reset", async (world, app) => app.resetPassword({ token: await world.resetLink(), password: NEW_PASSWORD })],
  [
    "a call that finds the session ended",
    async (world, app) => {
      await world.post("/v1/revocations", { subject: (await world.stored()).id });
      await failure(app.listDevices());
    },
  ],
])("%s signs the store out", async (_, act) => {
  const { world, app, seen } = await watching();
  await act(world, app);
  expect(seen.slice(2)).toEqual([ADA, "nobody"]);
});

test("an outage is an error beside the last account, until a check succeeds", async () => {
  const { app } = await watching();
  app.wire.answer = () => new Response("Bad gateway", { status: 502 });
  await app.session.refresh();
  expect(app.session.getSnapshot()).toMatchObject({ account: { email: ADA }, error: { status: 502 } });
  app.wire.answer = (_route, real) => real();
  await app.session.refresh();
  expect(app.session.getSnapshot()).toMatchObject({ account: { email: ADA }, error: null });
});

test("a slow check cannot bring back an account that has signed out", async () => {
  const { app, seen } = await watching();
  const { answered, release } = holdAnswer(app, "account");
  const slow = app.session.refresh();
  await answered;
  await app.signOut();
  release();
  await slow;
  expect(seen.slice(2)).toEqual([ADA, "nobody"]);
});

test("subscribing and unsubscribing at once, as a server's rendering does, sends nothing", async () => {
  const app = appIn(await accountWorld());
  app.session.subscribe(() => {})();
  await app.get("/health");
  await app.getProviders();
  expect(app.wire.sent.map(({ route }) => route)).toEqual(["/health", "providers"]);
});
