/** What must hold of all the flows: under outages, in their queries and in their logs. */
import { env as real } from "cloudflare:workers";
import { expect, test } from "vitest";
import { ADA, accountWorld, BOB, insertRows, TABLES } from "../support/accounts.ts";
import { IS_D1 } from "../support/database.ts";
import { addPasskey, addTotp, assertion, authenticator, registration, totpCode } from "../support/factors.ts";
import { s256 } from "../support/providers/signing.ts";
import { GRACE, where as leadsTo, withProviders } from "../support/providers/world.ts";
import { createWorld, KEY_A, KEY_B, NEW_PASSWORD, PASSWORD } from "../support/world.ts";

const post = (route, body) => ["post", route, body];
const password = { password: PASSWORD };

async function secondFactor(world, ada, kind = "app") {
  const { code, recoveryCodes } = await addTotp(world, ada);
  const { challenge } = (await ada.signIn()).body;
  return { challenge, code: kind === "app" ? await code() : recoveryCodes[0] };
}

async function steppedUp(world, ada, route) {
  await ada.post("mfa", await secondFactor(world, ada));
  return post(route);
}

const VARS = { APP_REDIRECT_URIS: "app:/back" };
const codeVerifier = "a-verifier-of-at-least-forty-three-characters";

async function backFromGitLab(world, ada, person) {
  return ["visit", await world.agree(leadsTo(await ada.visit("/sign-in/gitlab")), person)];
}

async function appCode(world, ada, more) {
  const query = new URLSearchParams({ next: VARS.APP_REDIRECT_URIS, codeChallenge: await s256(codeVerifier), ...more });
  const back = await world.through(ada, "gitlab", GRACE, `?${query}`);
  return { code: new URL(leadsTo(back)).searchParams.get("code"), codeVerifier };
}

/** Bob's sign-in, stopped by a Worker that requires a second factor. */
async function firstSetup(world, ada) {
  await world.addAccount({ email: BOB });
  const { challenge } = (await world.browser({}, world.at("home", { REQUIRE_SECOND_FACTOR: "true" })).signIn(BOB)).body;
  return { challenge, ...(await ada.post("mfa/setup", { challenge })).body };
}

/** Each prepares a request for Ada's browser, which is signed in. */
const FLOWS = {
  "sign-up": () => post("sign-up", { email: BOB, ...password }),
  async "verify-email"(world, ada) {
    await ada.post("sign-up", { email: BOB, ...password });
    return post("verify-email", { token: world.mailedToken() });
  },
  async "accept-invitation"(world) {
    await world.call("/v1/admin/invitations", { email: BOB });
    return post("accept-invitation", { token: world.mailedToken() });
  },
  async "a required app"(world, ada) {
    const { challenge, secret } = await firstSetup(world, ada);
    return post("mfa/enable", { challenge, code: await totpCode(secret, world.time.ms) });
  },
  "a required passkey": async (world, ada) =>
    post("mfa/enable", await (await authenticator()).create(await firstSetup(world, ada))),
  async "replace an app"(world, ada) {
    await steppedUp(world, ada);
    const { setup, secret } = (await ada.post("totp/setup", { replace: true })).body;
    return post("totp/enable", { setup, code: await totpCode(secret, world.time.ms), replace: true });
  },
  export: () => ["get", "export"],
  "sign-in": () => post("sign-in", { email: ADA, ...password }),
  renew: () => post("renew"),
  "sign-out": () => post("sign-out"),
  "sign-out everywhere": () => post("sign-out", { everywhere: true }),
  "forgot-password": () => post("forgot-password", { email: ADA }),
  "reset-password": async (world) => post("reset-password", { token: await world.resetLink(), password: NEW_PASSWORD }),
  "change-password": () => post("change-password", { currentPassword: PASSWORD, password: NEW_PASSWORD }),
  "remove-password": () => post("remove-password", password),
  "change-email": () => post("change-email", { email: BOB, ...password }),
  async "confirm-email"(world, ada) {
    await ada.post("change-email", { email: BOB, ...password });
    return post("confirm-email", { token: world.mailedToken() });
  },
  rename: () => ["patch", "account", { name: "Ada" }],
  delete: () => ["delete", "account", password],
  "magic request": () => post("magic-link/request", { email: BOB, signUp: true }),
  "magic link": async (world) => post("magic-link/redeem", { token: (await world.magicLink()).token }),
  async "magic code of a new account"(world) {
    const { challenge, code } = await world.magicLink(BOB, { signUp: true });
    return post("magic-link/redeem", { challenge, code });
  },
  async "first magic link of an unverified account"(world) {
    await addPasskey(await world.signedIn({ email: BOB, emailVerified: false }));
    return post("magic-link/redeem", { token: (await world.magicLink(BOB)).token });
  },
  async "recovery code after a first magic link"(world, ada) {
    const { recoveryCodes } = await addTotp(world, await world.signedIn({ email: BOB, emailVerified: false }));
    const { challenge } = (await ada.post("magic-link/redeem", { token: (await world.magicLink(BOB)).token })).body;
    return post("mfa", { challenge, code: recoveryCodes[0] });
  },
  async "the link that removes a passkey"(world, ada) {
    await addPasskey(ada);
    return post("remove-passkey", { token: world.mailedToken() });
  },
  async "totp/enable"(world, ada) {
    const { setup, secret } = (await ada.post("totp/setup", password)).body;
    return post("totp/enable", { setup, code: await totpCode(secret, world.time.ms) });
  },
  "totp/disable": (world, ada) => steppedUp(world, ada, "totp/disable"),
  "recovery-codes": (world, ada) => steppedUp(world, ada, "recovery-codes"),
  "a code from the app": async (world, ada) => post("mfa", await secondFactor(world, ada)),
  "a recovery code": async (world, ada) => post("mfa", await secondFactor(world, ada, "recovery")),
  "add a passkey": async (_, ada) => post("passkeys", await registration(ada, await authenticator())),
  "use a passkey": async (_, ada) =>
    post("passkeys/sign-in", await assertion(ada, await addPasskey(ada), { counter: 1 })),
  "name a passkey": async (_, ada) => ["patch", `passkeys/${(await addPasskey(ada)).id}`, { name: "Key" }],
  "remove a passkey": async (_, ada) => ["delete", `passkeys/${(await addPasskey(ada)).id}`],
  "end a device": async (_, ada) => ["delete", `devices/${(await ada.get("devices")).body.devices[0].id}`],
  "end the others": () => post("devices/end-others"),
  activity: () => ["get", "activity"],
  "a new identity": (world, ada) => backFromGitLab(world, ada, GRACE),
  async "a known identity"(world, ada) {
    await world.connect(ada, "gitlab");
    return backFromGitLab(world, ada, GRACE);
  },
  "connect an identity": async (world, ada) => [
    "visit",
    await world.agree((await ada.post("identities", { provider: "gitlab" })).body.url),
  ],
  async "disconnect an identity"(world, ada) {
    await world.connect(ada, "gitlab");
    return ["delete", `identities/${(await ada.get("identities")).body.identities[0].id}`];
  },
  "an app's code": async (world, ada) => post("providers/redeem", await appCode(world, ada)),
  "an app's code to connect": async (world, ada) =>
    post("identities/redeem", await appCode(world, ada, { connect: "1" })),
};

async function prepared(flow) {
  const world = await withProviders(accountWorld, VARS);
  world.providers.keepsCodes = true;
  const ada = await world.signedIn();
  const [method, route, body] = await flow(world, ada);
  world.advance(2);
  const tables = {};
  for (const table of TABLES) tables[table] = await world.rows(table);

  /** Puts D1 back as it was, and gives the browser a deployment whose KV has not seen the request. */
  async function again() {
    const fresh = await accountWorld({ ...world.providers.vars, ...VARS });
    await insertRows(tables);
    fresh.time.ms = world.time.ms;
    const browser = ada.copy(fresh);
    return { world: fresh, send: () => browser[method](route, body) };
  }
  return { again, secrets: [ada.token(), ...Object.values(body ?? {}).filter((value) => value.length > 20)] };
}

/** What a flow leaves behind, without the values that differ from run to run. */
async function outcome(world) {
  await world.cron();
  const accounts = (await world.rows("accounts")).map((row) => [
    row.email,
    row.status,
    row.epoch - row.published_epoch,
  ]);
  const counts = await Promise.all(
    ["totp", "recovery_codes", "passkeys", "identities"].map(async (name) => (await world.rows(name)).length),
  );
  return [accounts.sort(), counts];
}

test.each(Object.entries(FLOWS))(
  "%s: with D1 down from any query on, it is done, or a 503 that can be sent again",
  async (_, flow) => {
    const { again } = await prepared(flow);
    const whole = await again();
    const { status } = await whole.send();
    const queries = whole.world.d1.queries.length;
    const expected = await outcome(whole.world);
    expect([200, 201, 202, 204, 303]).toContain(status);

    for (let position = 0; position < queries; position++) {
      const { world, send } = await again();
      let recoversAtMs = Number.POSITIVE_INFINITY;
      world.d1.before = () => {
        if (world.d1.queries.length === position + 1) recoversAtMs = world.time.ms + 1000;
        if (world.d1.queries.length > position && world.time.ms < recoversAtMs) {
          throw new Error("D1_ERROR: Network connection lost.");
        }
      };
      let answer = await send();
      const where = world.d1.queries[position];
      world.d1.before = undefined;
      if (answer.status === 503) {
        expect([answer.cookies, answer.headers.get("Retry-After")], where).toEqual([[], "2"]);
        world.advance(30);
        answer = await send();
      }
      expect(answer.status, where).toBe(status);
      expect(await outcome(world), where).toEqual(expected);
      expect(world.mail.length, where).toBeGreaterThanOrEqual(whole.world.mail.length);
      const sessions = async (of) => (await of.rows("events")).filter(({ kind }) => kind === "signed_in").length;
      if (answer.body?.expiresAt) expect(await sessions(world), where).toBeGreaterThan(0);
    }
  },
);

async function signInWithApp(world, ada) {
  await addTotp(world, ada);
  return FLOWS["sign-in"]();
}

// In a longer outage the next query's 503 would hide a failed read that was taken for an empty one.
// This error is one that is not retried, so the flow does meet it.
test.each(Object.entries({ ...FLOWS, "sign-in with an authenticator app": signInWithApp }))(
  "%s: one read that fails alone is a 503, or changes no answer",
  async (_, flow) => {
    const { again } = await prepared(flow);
    const whole = await again();
    const { status } = await whole.send();
    for (const [position, query] of whole.world.d1.queries.entries()) {
      if (!/^\s*SELECT/.test(query)) continue;
      const { world, send } = await again();
      world.d1.before = () => {
        if (world.d1.queries.length === position + 1) throw new Error("D1_ERROR: D1 DB is overloaded.");
      };
      const answer = await send();
      if (answer.status === 503) expect(answer.cookies, query).toEqual([]);
      else expect([answer.status, world.mail.length], query).toEqual([status, whole.world.mail.length]);
    }
  },
);

test.each([
  "a recovery code",
  "magic link",
  "use a passkey",
  "verify-email",
  "accept-invitation",
  "a required app",
  "magic code of a new account",
  "first magic link of an unverified account",
  "recovery code after a first magic link",
])("%s is not used up by an outage of KV", async (name) => {
  const { again } = await prepared(FLOWS[name]);
  for (const outage of ["failReads", "failWrites"]) {
    const { world, send } = await again();
    world.kv[outage] = true;
    expect(await send()).toMatchObject({ status: 503, cookies: [] });
    world.kv[outage] = false;
    expect((await send()).status).toBe(200);
  }
});

test("every query of every flow uses an index, and no log holds a secret or an address", async () => {
  const queries = new Set();
  for (const [name, flow] of Object.entries(FLOWS)) {
    const { again, secrets } = await prepared(flow);
    const { world, send } = await again();
    const { text } = await send();
    await world.cron(world.at("home", { EDGESEAL_KEYS: `${KEY_B},${KEY_A}` }));
    await world.accounts.store.list("email", "", 1);
    for (const query of world.d1.queries.flatMap((batch) => batch.split(";\n"))) queries.add(query);

    const logs = JSON.stringify(world.logs);
    for (const secret of [...secrets, KEY_A]) expect(logs, name).not.toContain(secret);
    expect(logs, name).not.toMatch(/eyJ|pbkdf2|@example|failed|crashed/);
    expect(text, name).not.toMatch(/pbkdf2|passwordHash|epoch/);
  }

  expect(queries.size).toBeGreaterThan(40);
  // A server plans by what its tables hold, so its plans are checked on full ones, in test/databases.
  for (const query of IS_D1 ? queries : []) {
    const values = (query.match(/\?/g) ?? []).map(() => 1);
    const { results } = await real.DB.prepare(`EXPLAIN QUERY PLAN ${query}`)
      .bind(...values)
      .all();
    // That partial index holds only the rows that are wanted.
    const scans = results.filter(({ detail }) =>
      /^SCAN edgeseal_(?!.*INDEX edgeseal_accounts_unpublished)/.test(detail),
    );
    expect(scans, query).toEqual([]);
  }
});

test("a refusal leaves no secret or address in the log or the answer", async () => {
  const world = await accountWorld();
  const [ada, guest] = [await world.signedIn(), world.browser()];
  const { challenge } = await secondFactor(world, ada);
  const bob = await world.signedIn({ email: BOB });
  const [magic, token] = [await world.magicLink(), await world.resetLink()];
  const [wrong, code] = [NEW_PASSWORD, "wrong code"];
  const answers = [
    await guest.signIn(ADA, wrong),
    await guest.signIn("nobody@example.com", wrong),
    await guest.post("mfa", { challenge, code }),
    await guest.post("magic-link/redeem", { challenge: magic.challenge, code }),
    await guest.post("reset-password", { token: token.slice(0, -1), password: wrong }),
    await bob.post("change-password", { currentPassword: wrong, password: wrong }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 401, 400, 401]);
  const seen = JSON.stringify([world.logs, answers.map(({ text }) => text)]);
  for (const secret of [PASSWORD, wrong, code]) expect(seen).not.toContain(secret);
  expect(seen).not.toMatch(/eyJ|pbkdf2|@example/);
});

test("with no DB the service API runs whole, and every account flow is a 501 that names the binding", async () => {
  const bare = createWorld();
  const { hash } = await bare.post("/v1/passwords/hash", password);
  const session = await bare.post("/v1/sessions", { subject: "7" });
  const check = () => bare.send("/v1/auth/session", { headers: { Authorization: `Bearer ${session.token}` } });
  expect([(await check()).status, (await bare.send("/health")).status]).toEqual([200, 200]);
  const { token } = await bare.post("/v1/resets", { subject: "7", state: hash });
  expect((await bare.post("/v1/resets/redeem", { token, state: hash, password: NEW_PASSWORD })).valid).toBe(true);
  expect([(await check()).status, (await bare.call("/v1/revocations", { subject: "8" })).status]).toEqual([401, 200]);
  await bare.app.scheduled({}, bare.env, bare.ctx);

  for (const [name, flow] of Object.entries(FLOWS)) {
    const world = await withProviders(accountWorld, VARS);
    const ada = await world.signedIn();
    const [method, route, body] = await flow(world, ada);
    const isolate = bare.at("home", world.providers.vars);
    const answer = await ada.copy(isolate)[method](route, body);
    // A page shows no setting, so only the log names it.
    const { detail } = method === "visit" ? bare.logs.at(-1) : answer.body;
    expect([answer.status, detail], name).toEqual([501, expect.stringContaining("DB")]);
  }
});
