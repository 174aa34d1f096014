import { expect, test } from "vitest";
import { ADA, BOB } from "../../support/accounts.ts";
import { GRACE, withProviders } from "../../support/providers/world.ts";
import { NEW_PASSWORD, PASSWORD, SERVICE_TOKEN } from "../../support/world.ts";
import { DAY_SECONDS, operatedWorld } from "./world.ts";

test("each change is logged with its actor, outlives the account, and holds no secret", async () => {
  const world = await operatedWorld();
  const asCli = { "User-Agent": "edgeseal-cli", "Edgeseal-Actor": "olga" };
  await world.admin("POST accounts", { id: "7", email: ADA, password: PASSWORD, roles: ["a"] }, asCli);
  await world.admin("PATCH accounts/7", { name: null });
  await world.admin("PATCH accounts/7", {
    email: BOB,
    password: NEW_PASSWORD,
    roles: [],
    metadata: { key: "private" },
  });
  await world.admin("POST accounts/7/reset-link");
  await world.admin("PATCH accounts/7", { disabled: true });
  for (const route of ["accounts/7/sessions", "accounts/7/second-factors", "accounts/7", "accounts/7"]) {
    world.advance(2);
    await world.admin(`DELETE ${route}`);
  }
  await world.admin("POST accounts/import", { email: ADA });
  await world.admin("GET accounts/export");

  const entries = (await world.audited()).reverse();
  expect(entries.map(({ action, target, detail }) => [action, target?.label, detail])).toEqual([
    ["account.created", ADA, "roles: a"],
    ["account.edited", BOB, `address was ${ADA}; not verified; no roles; password set`],
    ["account.edited", BOB, "metadata"],
    ["account.reset_sent", BOB, null],
    ["account.disabled", BOB, null],
    ["account.sessions_ended", BOB, null],
    ["account.factors_removed", BOB, null],
    ["account.deleted", BOB, null],
    ["accounts.imported", undefined, "1 imported"],
    ["accounts.exported", undefined, null],
  ]);
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(SERVICE_TOKEN)));
  const id = digest.toHex().slice(0, 8);
  expect(entries.slice(0, 2).map(({ actor }) => actor)).toEqual([
    { kind: "cli", id, label: "olga" },
    { kind: "service", id, label: null },
  ]);
  expect(JSON.stringify([entries, world.logs])).not.toMatch(/pbkdf2|plum|violet|private|service-token|eyJ/);
  expect(JSON.stringify(world.logs)).not.toContain("@example");

  const counts = [`?target=7`, `?actor=${id}`, "?actor=7"].map(async (query) => (await world.audited(query)).length);
  expect(await Promise.all(counts)).toEqual([8, 10, 0]);
  const { cursor } = (await world.admin("GET audit?limit=9")).body;
  expect((await world.admin(`GET audit?cursor=${cursor}`)).body).toEqual({ entries: [entries[0]], cursor: null });
});

test.each([
  [{}, 365],
  [{ AUDIT_RETENTION_DAYS: "2" }, 2],
])("with %j an entry is kept for %i days", async (vars, days) => {
  const world = await operatedWorld(vars);
  await world.admin("POST accounts", { email: ADA });
  for (const [seconds, left] of [
    [days * DAY_SECONDS, 1],
    [1, 0],
  ]) {
    world.advance(seconds);
    await world.cron();
    expect(await world.audited()).toHaveLength(left);
  }
});

test("an export that begins at a cursor is logged too", async () => {
  const world = await operatedWorld();
  await world.addAccount();
  expect((await world.admin(`GET accounts/export?cursor=${btoa("aaa")}`)).text).toContain(ADA);
  expect(await world.audited()).toMatchObject([{ action: "accounts.exported", detail: "a later page" }]);
});

test("an entry that meets an outage is written after the response, once", async () => {
  const world = await operatedWorld();
  let failures = 2;
  world.d1.after = (sql) =>
    sql.includes("INTO edgeseal_audit") && failures-- > 0 && Promise.reject(new Error("is overloaded"));
  expect((await world.admin("POST accounts", { email: ADA })).status).toBe(201);
  expect([failures, (await world.audited()).length]).toEqual([-1, 1]);
});

test("a backend lists an account's devices, activity and identities, and removes one of each", async () => {
  const world = await withProviders(operatedWorld);
  const [ada, bob] = [
    await world.signedIn({ id: "7" }, { "User-Agent": "Firefox/1 (Linux)" }),
    await world.signedIn({ id: "8", email: BOB }),
  ];
  const phone = world.browser();
  await phone.signIn();
  await world.connect(ada, "gitlab");
  const list = async (what) => Object.values((await world.admin(`GET accounts/7/${what}`)).body)[0];
  const [[newest, oldest], [identity]] = [await list("devices"), await list("identities")];
  expect([oldest.browser, identity]).toMatchObject(["Firefox (Linux)", { provider: "gitlab", email: GRACE.email }]);

  for (const path of [`devices/${newest.id}`, `identities/${identity.id}`]) {
    expect((await world.admin(`DELETE accounts/8/${path}`)).status).toBe(404);
  }
  expect((await world.admin(`DELETE accounts/7/devices/${newest.id}`)).status).toBe(204);
  expect([await phone.isSignedIn(), await ada.isSignedIn(), await list("devices")]).toEqual([false, true, [oldest]]);
  expect((await list("activity")).map(({ kind }) => kind)).toEqual([
    "signed_out",
    "identity_connected",
    "signed_in",
    "signed_in",
  ]);
  expect((await world.admin(`DELETE accounts/7/identities/${identity.id}`)).status).toBe(204);
  expect([await ada.isSignedIn(), await bob.isSignedIn(), await list("identities")]).toEqual([false, true, []]);
});

test("a reset link goes to the account, works, and is limited", async () => {
  const world = await operatedWorld();
  await world.addAccount({ id: "7" });
  await world.addAccount({ id: "8", email: BOB, status: "disabled" });
  const statuses = [];
  for (const id of [8, 7, 7, 7, 7, 7, 7]) statuses.push((await world.admin(`POST accounts/${id}/reset-link`)).status);
  expect([statuses, world.mail.map(({ to }) => to)]).toEqual([[409, 202, 202, 202, 202, 202, 429], Array(5).fill(ADA)]);
  await world.browser().post("reset-password", { token: world.mailedToken(), password: NEW_PASSWORD });
  expect((await world.browser().signIn(ADA, NEW_PASSWORD)).status).toBe(200);
});
