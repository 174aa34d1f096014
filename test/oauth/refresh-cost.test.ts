import { expect, test } from "vitest";
import { keepBusy } from "../support/crowd.ts";
import { UNBOUND } from "../support/database.ts";
import { oauthScene } from "./world.ts";

/** Refreshes, some minutes later, at a busy isolate that has never seen the grant. */
async function refresher() {
  const { world, ada, client } = await oauthScene({ REVOCATION_JOURNAL: "true" });
  let token = (await client.tokens(ada)).refresh_token;
  async function refreshAfter(minutes) {
    world.advance(minutes * 60);
    world.kv.propagate();
    const isolate = world.at("away");
    await keepBusy(isolate);
    const [reads, queries] = [world.kv.reads, world.d1.queries.length];
    const { body } = await client.refresh(token, {}, isolate);
    token = body.refresh_token;
    return { error: body.error, reads: world.kv.reads - reads, queries: world.d1.queries.length - queries };
  }
  return { world, ada, refreshAfter };
}

test("a refresh makes two database calls, and at a busy isolate reads KV once an hour", async () => {
  const { refreshAfter } = await refresher();
  const costs = [await refreshAfter(25), await refreshAfter(25), await refreshAfter(25), await refreshAfter(25)];
  expect(costs).toEqual([0, 0, 1, 0].map((reads) => ({ reads, queries: 2 })));
});

test.each([5, 90])("a revocation that only KV has stops a refresh %i minutes later", async (minutes) => {
  const { world, ada, refreshAfter } = await refresher();
  world.advance(1);
  expect((await world.at("home", UNBOUND).call("/v1/revocations", { subject: ada.account.id })).status).toBe(200);
  expect((await refreshAfter(minutes)).error).toBe("invalid_grant");
});
