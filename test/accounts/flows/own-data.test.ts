import { beforeAll, expect, test } from "vitest";
import { createAccounts } from "../../../src/index.ts";
import { ADA, accountWorld, BOB, insertRows } from "../../support/accounts.ts";
import { addPasskey, addTotp } from "../../support/factors.ts";
import { submit } from "../../support/forms.ts";
import { GRACE, providerWorld, where } from "../../support/providers/world.ts";
import { rememberPbkdf2 } from "../../support/remember-pbkdf2.ts";

beforeAll(rememberPbkdf2);

const metadata = { plan: "gold", note: "suspected of fraud" };
const setMetadata = ({ env }, { account }) =>
  createAccounts(env, undefined, { log() {} }).update(account.id, { metadata });

test("the file has what the account's routes show, and no secret, metadata or other person", async () => {
  const world = await providerWorld();
  const [ada, bob] = [await world.signedIn({ name: "Ada" }), await world.signedIn({ email: BOB })];
  await setMetadata(world, ada);
  await addPasskey(ada);
  await world.connect(ada, "gitlab");
  const { code, secret, recoveryCodes } = await addTotp(world, ada);
  expect((await ada.get("export")).body.code).toBe("reauthentication_required");
  await ada.post("mfa", { challenge: (await ada.signIn()).body.challenge, code: await code() });

  const file = await submit(ada, "/account/export", {});
  expect(Object.fromEntries(file.headers)).toMatchObject({
    "content-disposition": 'attachment; filename="account-2030-01-01.json"',
    "cache-control": "no-store",
  });
  const shown = async (route) => (await ada.get(route)).body;
  expect(JSON.parse(file.text)).toEqual(await shown("export"));
  expect(JSON.parse(file.text)).toEqual({
    version: 1,
    exportedAt: new Date(world.time.ms).toISOString(),
    ...(await shown("account")),
    factors: await shown("factors"),
    ...(await shown("passkeys")),
    ...(await shown("identities")),
    ...(await shown("devices")),
    activity: (await shown("activity")).events,
    app: {},
  });
  expect(file.text).toContain(GRACE.email);
  const [{ public_key }] = await world.rows("passkeys");
  for (const hidden of [
    secret,
    recoveryCodes[0],
    public_key,
    ada.account.passwordHash,
    metadata.note,
    bob.account.id,
  ]) {
    expect(file.text).not.toContain(hidden);
  }
});

test("the app's hook chooses what to hand out, and if it fails there is no file", async () => {
  const exportData = ({ email, metadata }) => (email === ADA ? { plan: metadata.plan } : Promise.reject(new Error()));
  const world = await accountWorld({}, { hooks: { exportData } });
  const [ada, bob] = [await world.signedIn(), await world.signedIn({ email: BOB })];
  await setMetadata(world, ada);
  expect([(await ada.get("export")).body.app, (await bob.get("export")).status]).toEqual([{ plan: "gold" }, 500]);
});

test("it has all the activity that is kept, and an old session is sent to sign in and back", async () => {
  const world = await accountWorld();
  const ada = await world.signedIn();
  const [{ id, ...signIn }] = await world.rows("events");
  const other = { ...signIn, kind: "signed_out", session_id: null, session_epochs: null };
  await insertRows({ events: Array.from({ length: 100 }, (_, at) => ({ ...other, id: id + at + 1 })) });
  expect((await ada.get("export")).body.activity).toHaveLength(101);
  world.advance(601);
  expect(where(await ada.visit("/account/export"))).toMatch(/\/sign-in\?next=%2Faccount%2Fexport&confirm=1$/);
  expect([(await ada.get("export")).status, (await world.browser().get("export")).status]).toEqual([403, 401]);
});
