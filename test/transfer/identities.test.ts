/** The other systems' samples follow their sources and documentation. No such system wrote them. */
import { describe, expect, test } from "vitest";
import { MAX_EVICTED_ROWS, MAX_IMPORT_ROWS } from "../../src/transfer/protocol.ts";
import { ADA, BOB } from "../support/accounts.ts";
import { emptyTables } from "../support/database.ts";
import { storeTotp } from "../support/factors.ts";
import { ACME, TENANT } from "../support/providers/habits.ts";
import { PROVIDERS } from "../support/providers/stand-ins.ts";
import { withProviders } from "../support/providers/world.ts";
import { KEY_B, NEW_PASSWORD } from "../support/world.ts";
import auth0 from "./cases/auth0-identities.ndjson?raw";
import betterAuth from "./cases/better-auth-identities.csv?raw";
import frozenCsv from "./cases/export-2.csv?raw";
import frozenJsonl from "./cases/export-2.jsonl?raw";
import firebase from "./cases/firebase-identities.json?raw";
import supabase from "./cases/supabase-identities.csv?raw";
import { accountsIn, adminWorld, lines, readFile } from "./world.ts";

const IDS = {
  google: "108204268033311374519",
  apple: "001234.0a1b2c3d4e5f60718293a4b5c6d7e8f9.0930",
  microsoft: "00000000-0000-4000-8000-0000000000aa",
  github: "583231",
  gitlab: "7",
  discord: "812345678901234567",
  facebook: "10150000000000001",
  linkedin: "x7Kq-2bTza",
  acme: "f3a1",
};
const MICROSOFT = `https://login.microsoftonline.com/${TENANT}/v2.0`;
const GOOGLE = { provider: "google", subject: IDS.google };
const GITHUB = { provider: "github", subject: IDS.github };

const json = (...rows) => lines(...rows.map((row) => JSON.stringify(row)));
const user = (id, ...identities) => ({ id, email: `${id}@example.com`, emailVerified: true, identities });
const socialWorld = (vars) => withProviders(adminWorld, vars);
const idToken = (claims) =>
  `e30.${new TextEncoder().encode(JSON.stringify(claims)).toBase64({ alphabet: "base64url", omitPadding: true })}.c2ln`;
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

/** The person has no address at the provider unless one is given, so only their identity can find an account. */
async function accountThrough(world, provider, person = {}) {
  const browser = world.browser();
  await world.through(browser, provider, { id: IDS[provider], ...person });
  return (await browser.get("account")).body.account;
}

test.each([
  ["Supabase", supabase, { ada: "google github apple linkedin", bob: "microsoft gitlab discord facebook" }],
  ["Firebase", firebase, { ada: "google github apple", bob: "facebook" }],
  ["Better Auth", betterAuth, { ada: "google github", bob: "microsoft discord" }],
  ["Auth0", auth0, { "auth0|ada": "google github", "waad|pairwise": "microsoft discord" }],
])("people from %s land in their accounts, and the report names what stays behind", async (_, file, expected) => {
  const world = await socialWorld();
  const dry = await world.importFile(file, { dryRun: true });
  expect(await world.rows("identities")).toEqual([]);
  expect(await world.importFile(file)).toEqual(dry);
  expect(world.mail).toEqual([]);
  expect(dry).toMatchObject({ imported: 2, withIdentities: 2, withoutPassword: 2, rejected: [], ignoredColumns: [] });
  expect(dry.notes).toEqual(
    matching(/"twitter.*not carried over.*(line|row) [23]\..*magic link/, /^Unverified addresses: 1\..*identities/),
  );
  expect(await world.rows("identities")).toHaveLength(Object.values(expected).join(" ").split(" ").length);
  for (const [at, [id, providers]] of Object.entries(expected).entries()) {
    for (const provider of providers.split(" ")) {
      expect(await accountThrough(world, provider), provider).toMatchObject({ id, emailVerified: at === 0 });
    }
  }
  expect(await world.importFile(file)).toMatchObject({ skipped: 2, withIdentities: 0, notes: [dry.notes[0]] });
});

describe.each([
  ["jsonl", frozenJsonl],
  ["csv", frozenCsv],
])("as %s", (format, frozen) => {
  test("an identity at each provider opens the same account in a new deployment", async () => {
    const world = await socialWorld();
    const browser = await world.signedIn({ id: "ada" });
    for (const provider of PROVIDERS) await world.connect(browser, provider, { id: IDS[provider], email: BOB });
    await accountThrough(world, "google");
    expect(await world.exported()).toMatchObject([{ secondFactors: null, formatVersion: 2 }]);
    const [file, before] = [await world.exportText(format), await world.rows("identities")];

    const next = await socialWorld({ EDGESEAL_KEYS: KEY_B });
    expect(await next.importFile(file)).toMatchObject({ withIdentities: 1, ignoredColumns: [], notes: [] });
    expect(await next.rows("identities")).toEqual(before);
    for (const provider of PROVIDERS)
      expect(await accountThrough(next, provider), provider).toMatchObject({ id: "ada" });
  });

  test("version 2 of the format keeps importing, and is written the same but for an empty metadata", async () => {
    const world = await socialWorld();
    expect(await world.importFile(frozen)).toMatchObject({ imported: 2, withIdentities: 1, notes: [] });
    const metadata = format === "csv" ? /,(metadata)?(?=\r?$)/gm : /,"metadata":null/g;
    expect((await world.exportText(format)).replace(metadata, "").trim()).toBe(frozen.trim());
    expect(await accountThrough(world, "microsoft")).toMatchObject({ id: "ada" });
  });
});

test("version 1 as CSV has no column for identities, and keeps importing", async () => {
  const head = "id,email,name,passwordHash,emailVerified,disabled,roles,createdAt,secondFactors,formatVersion";
  const file = `\ufeff${head}\r\n1,${ADA},Ada,,true,false,[],2024-03-31T14:30:00.000Z,,1\r\n`;
  expect(await (await adminWorld()).importFile(file)).toMatchObject({ imported: 1, withIdentities: 0, notes: [] });
});

describe("a key that could be someone else's is not stored", () => {
  const fromSupabase = (provider, id, iss) => ({ provider, provider_id: id, identity_data: { iss } });
  const fromBetterAuth = (providerId, accountId, claims) => ({
    providerId,
    accountId,
    idToken: claims && idToken(claims),
  });
  const fromAuth0 = (provider, id) => ({ provider, user_id: id, connection: "c" });
  const claims = { iss: MICROSOFT, sub: "pairwise", tid: TENANT, oid: IDS.microsoft };

  test.each([
    [fromBetterAuth("gitlab", "7"), /which GitLab.*--issuers.*gitlab=/],
    [fromSupabase("github", "7", "https://git.example.com/api/v3"), /another server/],
    [fromSupabase("github", "7", "https://api.github.com.example.com"), /another server/],
    [fromAuth0("oauth2", "github|7"), /which issuer/],
    [fromAuth0("google-apps", ADA), /which issuer/],
    [fromAuth0("windowslive", "4cf0a30169d55031"), /tid and oid/],
    [fromSupabase("azure", "pairwise", MICROSOFT), /tid and oid/],
    [{ providerId: "microsoft.com", rawId: IDS.microsoft }, /tid and oid/],
    [fromBetterAuth("microsoft", "another", claims), /tid and oid/],
    [fromBetterAuth("microsoft", "pairwise", { ...claims, iss: "https://acme.ciamlogin.com/v2.0" }), /another server/],
    [fromBetterAuth("sso", IDS.google, { iss: "https://accounts.google.com", sub: IDS.google }), /which issuer/],
    [fromBetterAuth("github", "octocat"), /does not have the id/],
    [fromBetterAuth("google", "1.08204E+20"), /does not have the id/],
    [{ providerId: "apple.com" }, /does not have the id/],
    [{ providerName: "Google", userId: "1" }, /does not have the id/],
    ["google", /"unknown"/],
  ])("%j", async (entry, cause) => {
    expect(await readFile(json(user("ada", entry)))).toMatchObject({
      rows: [{ account: { identities: undefined } }],
      notes: matching(cause),
    });
  });

  test("a number in a CSV cell that JSON would round", async () => {
    const file = lines("email,identities", `${ADA},"[{""provider"":""discord"",""subject"":${IDS.discord}}]"`);
    expect(await readFile(file)).toMatchObject({
      rows: [{ account: { identities: undefined } }],
      notes: matching(/does not have the id/),
    });
  });

  test("a self-hosted GitLab's user is not gitlab.com's", async () => {
    const file = json(user("ada", fromSupabase("gitlab", "7", "https://git.example.com/lab/")));
    const world = await socialWorld();
    const { notes } = await world.importFile(file, { issuers: "gitlab=https://gitlab.com" });
    expect(notes).toEqual(matching(/no provider that is on.*git\.example\.com/));
    expect(await accountThrough(world, "gitlab")).toBeUndefined();
    const own = await socialWorld({ GITLAB_URL: "https://git.example.com/lab" });
    expect((await own.importFile(file)).notes).toEqual([]);
    expect(await accountThrough(own, "gitlab")).toMatchObject({ id: "ada" });
  });

  test("the issuers option settles it", async () => {
    const world = await socialWorld();
    const file = json(
      user("a", fromBetterAuth("gitlab", IDS.gitlab)),
      user("b", fromAuth0("oidc", `Staff|${IDS.acme}`)),
      user("c", { providerId: "microsoft.com", rawId: IDS.microsoft }),
    );
    const issuers = `gitlab=https://gitlab.com/, staff=${ACME},microsoft.com=${MICROSOFT}`;
    expect(await world.importFile(file, { issuers })).toMatchObject({ withIdentities: 3, notes: [] });
    for (const [provider, id] of Object.entries({ gitlab: "a", acme: "b", microsoft: "c" })) {
      expect(await accountThrough(world, provider)).toMatchObject({ id });
    }
    expect((await world.sendFile(file, { issuers: "gitlab=gitlab.com" })).status).toBe(422);
  });
});

test.each([
  ['"[{""provider"":"', /not valid JSON/],
  ["google", /JSON list.*--ignore/],
  ['"[{""provider"":""x"",""issuer"":""x"",""subject"":""1""}]"', /issuer that is a URL/],
  ['"[{""provider"":""x"",""issuer"":""https://x.example"",""subject"":""1"",""createdAtMs"":-1}]"', /milliseconds/],
])("a cell of %s rejects its row, unless the column is ignored", async (cell, cause) => {
  const file = lines("email,identities", `${ADA},${cell}`);
  expect(await accountsIn(file)).toEqual(matching(cause));
  expect(await accountsIn(file, { ignore: "identities" })).toMatchObject([{ email: ADA }]);
});

describe("a file that lacks some identities says so", () => {
  test("Auth0's ids alone give the first, and its CSV can spread them over columns", async () => {
    const ids = lines("user_id,email", `'github|${IDS.github},'${ADA}`);
    expect(await readFile(ids)).toMatchObject({
      rows: [{ account: { identities: [GITHUB] } }],
      notes: matching(/linked/),
    });
    expect(await accountsIn(ids, { ignore: "identities" })).toMatchObject([{ identities: undefined }]);
    const spread = lines(
      "user_id,email,identities[0].provider,identities[0].user_id,identities[1].provider,identities[1].user_id",
      `'github|${IDS.github},'${ADA},'github,${IDS.github},'google-oauth2,'${IDS.google}`,
      `'auth0|2,'${BOB},'auth0,'2,,`,
    );
    expect(await readFile(spread)).toMatchObject({
      rows: [{ account: { identities: [GITHUB, GOOGLE] } }, { account: { identities: undefined } }],
      notes: [],
    });
  });

  test.each([
    [{ providerUserInfo: [] }, [/firebase-tools/]],
    [{ providerUserInfo: [], passwordHash: "aGFzaA==" }, []],
    [{ raw_app_meta_data: '{"providers":["email","google"]}' }, [/Supabase.*no identities/]],
    [{ raw_app_meta_data: '{"providers":["email"]}' }, []],
  ])("%j", async (cells, notes) => {
    expect((await readFile(json({ email: ADA, ...cells }))).notes).toEqual(matching(...notes));
  });
});

describe("an identity opens one account", () => {
  test("a later row that has it is rejected, and twice in one row is once", async () => {
    const world = await socialWorld();
    const report = await world.importFile(
      json(user("ada", GOOGLE, GOOGLE), user("bob", GITHUB, GOOGLE), {
        ...user("cy", { ...GITHUB, subject: "2" }),
        email: ADA,
      }),
    );
    expect(report.rejected.map(({ reason }) => reason)).toEqual(
      matching(/^identities: Line 1 has the same identity at google/, /same address.*identities are not added/),
    );
    expect(await world.rows("identities")).toMatchObject([{ account_id: "ada" }]);
  });

  test("an account that has it keeps it, also in a dry run", async () => {
    const world = await socialWorld();
    const { id } = await accountThrough(world, "google", { email: BOB, verified: true });
    for (const dryRun of [true, false]) {
      const report = await world.importFile(json(user("ada", GITHUB, GOOGLE)), { dryRun });
      expect(report).toMatchObject({
        imported: 0,
        rejected: [{ reason: expect.stringContaining(`account ${id} has`) }],
      });
    }
    expect(await world.rows("identities")).toMatchObject([{ account_id: id }]);
  });

  test("one whose sign-up is under way does not give way", async () => {
    const [world, reports] = [await socialWorld(), []];
    world.d1.before = async (sql) => {
      if (!sql.includes("INTO edgeseal_accounts")) return;
      world.d1.before = undefined;
      reports.push(await world.importFile(json(user("ada", GOOGLE))));
    };
    expect(await accountThrough(world, "google", { email: BOB, verified: true })).toMatchObject({ email: BOB });
    expect(reports).toMatchObject([{ imported: 0, rejected: [{ reason: expect.stringMatching(/^identities/) }] }]);
  });

  test("one whose account has gone gives way", async () => {
    const world = await socialWorld();
    await world.importFile(json(user("old", GOOGLE)));
    await emptyTables(["accounts"]);
    const file = json(user("ada", GOOGLE));
    expect(await world.importFile(file, { dryRun: true })).toMatchObject({ imported: 1 });
    expect(await world.rows("identities")).toMatchObject([{ account_id: "old" }]);
    expect(await world.importFile(file)).toMatchObject({ imported: 1, notes: [] });
    expect(await accountThrough(world, "google")).toMatchObject({ id: "ada" });
  });

  test("one that is taken during the import is reported", async () => {
    const world = await socialWorld();
    world.d1.before = async (sql) => {
      if (!sql.includes("INTO edgeseal_identities")) return;
      world.d1.before = undefined;
      await accountThrough(world, "google", { email: BOB, verified: true });
    };
    expect((await world.importFile(json(user("ada", GOOGLE)))).notes).toEqual(matching(/account ada came in without/));
  });
});

test("twenty identities come in, and one more rejects the row", async () => {
  const world = await socialWorld();
  const some = (provider, length) => Array.from({ length }, (_, at) => ({ provider, subject: `${at}` }));
  const report = await world.importFile(json(user("ada", ...some("google", 20)), user("bob", ...some("github", 21))));
  expect(report.rejected).toEqual([{ line: 2, reason: expect.stringMatching(/has 21.*at most 20/) }]);
  expect(await world.rows("identities")).toHaveLength(20);
});

test("a user with no address is rejected, and Firebase's can take their provider's as unverified", async () => {
  const world = await socialWorld();
  const providerUserInfo = [{ providerId: "google.com", rawId: IDS.google, email: ADA }];
  const file = json({ localId: "ada", emailVerified: true, providerUserInfo });
  expect((await world.importFile(file)).rejected[0].reason).toMatch(/no address.*starts a new account/);
  await world.importFile(file, { columns: "email=providerUserInfo.0.email", ignore: "emailVerified" });
  expect(await accountThrough(world, "google")).toMatchObject({ id: "ada", email: ADA, emailVerified: false });
});

test("a reset keeps a verified account's identities, and takes an unverified one's", async () => {
  const world = await socialWorld();
  await world.importFile(json(user("ada", GOOGLE), { ...user("bob", GITHUB), emailVerified: false }));
  for (const email of [ADA, BOB]) {
    await world.browser().post("forgot-password", { email });
    await world.browser().post("reset-password", { token: world.mailedToken(), password: NEW_PASSWORD });
  }
  expect(await world.rows("identities")).toMatchObject([{ account_id: "ada" }]);
});

test("giving up second factors keeps the identities, and without that the code is still asked for", async () => {
  const world = await socialWorld();
  await world.importFile(json(user("ada", GOOGLE)));
  await storeTotp(world, await world.stored(), "JBSWY3DPEHPK3PXP", 5);
  const file = await world.exportText("jsonl");
  const same = await socialWorld();
  expect(await same.importFile(file)).toMatchObject({ withIdentities: 1 });
  expect(await accountThrough(same, "google")).toBeUndefined();

  const next = await socialWorld({ EDGESEAL_KEYS: KEY_B });
  await next.importFile(file + json({ ...user("bob", GITHUB), totp_secret: "x" }), { dropSecondFactors: true });
  expect(await accountThrough(next, "google")).toMatchObject({ id: "ada" });
  expect(await accountThrough(next, "github")).toMatchObject({ id: "bob" });
});

test("accounts that came in before their identities stay as they are, and the report says so", async () => {
  const world = await socialWorld();
  const gmail = { ...user("ada", GOOGLE), email: "ada@gmail.com" };
  const file = json(gmail, user("bob", GITHUB));
  await world.importFile(file, { ignore: "identities" });
  expect(await world.importFile(file)).toMatchObject({
    skipped: 2,
    notes: matching(/skipped accounts lack an identity/),
  });
  expect(await world.rows("identities")).toEqual([]);
  expect(await accountThrough(world, "google", { email: gmail.email, verified: true })).toMatchObject({ id: "ada" });
  expect(await accountThrough(world, "github", { email: BOB, verified: true })).toBeUndefined();
});

describe("an import that fails midway", () => {
  async function failAt(world, file, statement) {
    world.d1.before = (sql) => sql.includes(statement) && Promise.reject(new Error("Network connection lost"));
    expect((await world.sendFile(file)).status).toBe(503);
    world.d1.before = undefined;
  }

  test.each(["INTO edgeseal_identities", "INTO edgeseal_accounts"])("at %s loses no identity", async (statement) => {
    const world = await socialWorld();
    await failAt(world, json(user("ada", GOOGLE)), statement);
    expect(await world.importFile(json(user("ada", GOOGLE)))).toMatchObject({ imported: 1, notes: [] });
    expect(await accountThrough(world, "google")).toMatchObject({ id: "ada" });
  });

  test("does not let a disabled user sign up under their old id", async () => {
    const world = await socialWorld();
    await failAt(world, json({ ...user("ada", GOOGLE), disabled: true }), "INTO edgeseal_accounts");
    expect((await accountThrough(world, "google", { email: ADA, verified: true })).id).toMatch(/^usr_/);
  });
});

test("the most rows, each with an identity, and the most sign-ups in the way, take under 50 queries", async () => {
  const world = await adminWorld();
  for (let at = 0; at < MAX_EVICTED_ROWS; at++)
    await world.addAccount({ email: `${at}@example.com`, status: "pending" });
  const rows = Array.from({ length: MAX_IMPORT_ROWS }, (_, at) => user(`${at}`, { ...GOOGLE, subject: `${at}` }));
  world.d1.queries.length = 0;
  expect(await world.importFile(json(...rows))).toMatchObject({ withIdentities: MAX_IMPORT_ROWS });
  expect(world.d1.queries.length).toBeLessThan(50);
});
