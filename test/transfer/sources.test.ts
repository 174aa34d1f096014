/** One file for each section of docs/guides/migrating.md, with the columns and spellings that its query gives. */
import { expect, test } from "vitest";
import { ADA, BOB } from "../support/accounts.ts";
import { adminWorld, lines, OLD_PASSWORD, sample } from "./world.ts";

const hash = (...which) => sample(...which).hash;
const tabs = (...rows) => lines(...rows.map((row) => row.replaceAll("|", "\t")));
const CREATED = "2024-03-31T14:30:00.000Z";
const UUID = "0b6f7a52-3d1c-4e8a-9f21-5c7d8e9a0b1c";

const [, separator, signerKey, salt, output] = /ss=(.*),sk=(.*)\$(.*)\$(.*)/.exec(hash("firebase-scrypt"));
const FIREBASE_CONFIG = `hash_config { algorithm: SCRYPT, base64_signer_key: ${signerKey}, base64_salt_separator: ${separator}, rounds: 8, mem_cost: 14, }`;
const FIREBASE_USERS = JSON.stringify({
  users: [
    {
      ...{ localId: "Xq3", email: ADA, emailVerified: true, passwordHash: output, salt, displayName: "Ada" },
      ...{ createdAt: "1711895400000", disabled: false, providerUserInfo: [{ providerId: "google.com", email: BOB }] },
    },
    { localId: "Yr4", email: BOB, emailVerified: false, disabled: true, providerUserInfo: [] },
  ],
});

const SOURCES = {
  PHP: {
    file: tabs("id|email|name|password_hash|created_at", `1|${ADA}|Ada|${hash("argon2id", "PHP")}|2024-03-31 14:30:00`),
    accounts: [{ id: "1", name: "Ada", createdAt: CREATED }],
  },
  Laravel: {
    file: tabs(
      "id|name|email|email_verified_at|password|remember_token|created_at|updated_at|deleted_at",
      `1|Ada|${ADA}|2024-04-01 08:00:00|${hash("bcrypt", "PHP")}|NULL|2024-03-31 14:30:00|NULL|NULL`,
      `2|Bob|${BOB}|NULL|${hash("bcrypt", "PHP")}|NULL|NULL|NULL|2025-01-01 00:00:00`,
    ),
    accounts: [
      { name: "Ada", emailVerified: true, createdAt: CREATED },
      { emailVerified: false, disabled: true },
    ],
  },
  WordPress: {
    file: tabs(
      "ID|user_email|user_pass|display_name|user_registered|user_status|roles",
      `1|${ADA}|${hash("wordpress-bcrypt")}|Ada|2024-03-31 14:30:00|0|a:1:{s:13:"administrator";b:1;}`,
      `2|${BOB}|${hash("phpass")}|Bob|0000-00-00 00:00:00|0|NULL`,
    ),
    accounts: [{ name: "Ada", roles: ["administrator"], createdAt: CREATED }, { disabled: false }],
  },
  Django: {
    file: JSON.stringify(
      [
        { password: hash("django-pbkdf2_sha256"), email: ADA, first_name: "Ada", last_name: "L", is_active: true },
        { password: "!jOZl3OmsV23KgYt4DQ7a7RReKw82rlC85VkTeIRV", email: BOB, is_active: false },
      ].map((fields, at) => ({
        model: "auth.user",
        pk: at + 1,
        fields: { ...fields, date_joined: CREATED, groups: [] },
      })),
    ),
    accounts: [
      { id: "1", name: "Ada L", createdAt: CREATED },
      { id: "2", passwordHash: null, disabled: true },
    ],
  },
  Flask: {
    file: lines("id,email,password_hash", `1,${ADA},${hash("werkzeug-scrypt")}`, `2,${BOB},${hash("werkzeug-pbkdf2")}`),
    accounts: [{ id: "1" }, { id: "2" }],
  },
  "ASP.NET": {
    file: lines(
      "Id,Email,EmailConfirmed,PasswordHash,LockoutEnd,TwoFactorEnabled",
      `${UUID},${ADA},1,${hash("aspnet-identity-v3", "sha512")},NULL,0`,
      `f${UUID.slice(1)},${BOB},0,${hash("aspnet-identity-v2")},2024-03-31 14:30:00.0000000 +00:00,0`,
    ),
    accounts: [
      { id: UUID, emailVerified: true },
      { emailVerified: false, disabled: false },
    ],
  },
  Firebase: {
    file: FIREBASE_USERS,
    headers: { "Firebase-Hash-Config": FIREBASE_CONFIG },
    accounts: [{ id: "Xq3", name: "Ada", emailVerified: true, createdAt: CREATED }, { disabled: true }],
  },
  Supabase: {
    file: lines(
      "id,email,encrypted_password,email_confirmed_at,created_at,banned_until,deleted_at,name,has_second_factor",
      `${UUID},${ADA},${hash("bcrypt", "2a")},2024-04-01 08:00:00.123456+00,2024-03-31 14:30:00+00,,,Ada,f`,
      `f${UUID.slice(1)},${BOB},"",,2024-03-31 14:30:00+00,2124-01-01 00:00:00+00,,,f`,
    ),
    accounts: [
      { id: UUID, emailVerified: true, createdAt: CREATED },
      { passwordHash: null, disabled: true },
    ],
  },
  "Better Auth": {
    file: lines(
      "id,name,email,emailVerified,image,createdAt,updatedAt,role,banned,password",
      `a1,Ada,${ADA},1,,${CREATED},${CREATED},"admin,user",0,${hash("better-auth-scrypt")}`,
      `b2,Bob,${BOB},0,,${CREATED},${CREATED},user,1,`,
    ),
    accounts: [
      { roles: ["admin", "user"], emailVerified: true },
      { passwordHash: null, disabled: true },
    ],
  },
};

test.each(Object.entries(SOURCES))("people from %s sign in, and their hashes are upgraded", async (_, source) => {
  const world = await adminWorld();
  expect(await world.importFile(source.file, {}, source.headers)).toMatchObject({ rejected: [] });
  const accounts = await world.exported();
  expect(accounts).toMatchObject(source.accounts);
  expect(accounts[0]).toMatchObject({ email: ADA, disabled: false });
  for (const { email, disabled } of accounts) {
    expect(await world.signsIn(email, OLD_PASSWORD)).toBe(!disabled);
    if (!disabled) expect((await world.stored(email)).passwordHash).toMatch(/^\$pbkdf2-sha256-staged\$/);
  }
});

test("Firebase's hashes are never given up for want of the project's parameters", async () => {
  const world = await adminWorld();
  const options = { dropUnverifiable: true, dryRun: true };
  expect((await world.importFile(FIREBASE_USERS, options)).rejected[0].reason).toMatch(/--firebase-config/);
  const wrong = { "Firebase-Hash-Config": FIREBASE_CONFIG.replace("rounds: 8", "rounds: 80") };
  const refused = await world.sendFile(FIREBASE_USERS, options, wrong);
  expect([refused.status, refused.text.includes(signerKey)]).toEqual([422, false]);
});
