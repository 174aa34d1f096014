import { expect, test } from "vitest";
import { ADA, accountWorld } from "../../support/accounts.ts";
import { SERVICE_TOKEN } from "../../support/world.ts";

const SERVER = "192.0.2.1";
const forwarding = (address, more) => ({
  "CF-Connecting-IP": SERVER,
  "Edgeseal-Client-Address": address,
  "Edgeseal-Service-Token": SERVICE_TOKEN,
  ...more,
});

/** Each network gets one request. */
async function limitedWorld(vars) {
  const seen = new Set();
  const limit = async ({ key }) => ({
    success: !key.includes("network") || (!seen.has(key) && Boolean(seen.add(key))),
  });
  const world = await accountWorld({ RATE_LIMITER: { limit }, ...vars });
  const ask = (headers) => world.browser(headers).post("forgot-password", { email: ADA });
  return { ...world, ask, statusOf: async (headers) => (await ask(headers)).status };
}

test("a server's visitors are limited one by one, and as if they had come directly", async () => {
  const { statusOf } = await limitedWorld({ ALLOWED_IPS: SERVER });
  for (const address of ["203.0.113.1", "203.0.113.2", "2001:db8::1"]) {
    expect(await statusOf(forwarding(address))).toBe(202);
  }
  for (const address of ["203.0.113.1", "::ffff:203.0.113.2", "2001:db8::2"]) {
    expect(await statusOf(forwarding(address))).toBe(429);
  }
  expect(await statusOf({ "CF-Connecting-IP": "203.0.113.1" })).toBe(429);
  expect(await statusOf({ "CF-Connecting-IP": SERVER })).toBe(202);
});

test.each([
  ["no token", { "Edgeseal-Service-Token": undefined }, {}, []],
  ["a wrong token", { "Edgeseal-Service-Token": `${SERVICE_TOKEN}x` }, {}, ["service_token.refused"]],
  ["a server outside ALLOWED_IPS", {}, { ALLOWED_IPS: "203.0.113.0/24" }, ["ip.refused"]],
])("with %s the address is ignored", async (_, headers, vars, logged) => {
  const { statusOf, logs } = await limitedWorld(vars);
  expect(await statusOf(forwarding("203.0.113.1", headers))).toBe(202);
  expect(logs.map(({ event }) => event)).toEqual(logged);
  expect(await statusOf(forwarding("203.0.113.2", headers))).toBe(429);
});

test.each(["unknown", "203.0.113.1:443", "203.0.113.1, 203.0.113.2"])("%s is named as no address", async (address) => {
  const { body } = await (await limitedWorld()).ask(forwarding(address));
  expect(body).toMatchObject({ status: 400, detail: expect.stringContaining("Edgeseal-Client-Address") });
});

test("ALLOWED_IPS judges the server, and never its visitor", async () => {
  const statusWith = async (ALLOWED_IPS) => {
    const world = await accountWorld({ ALLOWED_IPS });
    return (await world.call("/v1/sessions", { subject: "7" }, { headers: forwarding("203.0.113.1") })).status;
  };
  expect([await statusWith(SERVER), await statusWith("203.0.113.1")]).toEqual([201, 403]);
});

test("the list of devices does not show the server's city as the visitor's", async () => {
  const world = await accountWorld();
  await world.addAccount();
  const placeWith = async (headers) => {
    const browser = world.browser(headers, {
      ...world,
      send: (path, init) => world.send(path, { ...init, cf: { city: "Ashburn", country: "US" } }),
    });
    await browser.signIn();
    return (await browser.get("devices")).body.devices.find(({ current }) => current).place;
  };
  expect([await placeWith({}), await placeWith(forwarding("203.0.113.1"))]).toEqual(["Ashburn, US", null]);
});
