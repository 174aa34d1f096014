/** A second implementation of docs/reference/formats/password-hashes.md, on node:crypto, checks what the real bundle makes. */
import { argon2Sync, createHash, createHmac, hkdfSync, pbkdf2Sync, randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { bundle, type RunningWorker, startWorker } from "../../miniflare.config.ts";
import { verified } from "../passwords/fixtures/foreign.json";

const PASSWORD = " cafe\u0301 \ufb01g \u{1f511} tree ";
const PEPPER = randomBytes(32);
const hmac = (key, message) => createHmac("sha256", key).update(message).digest();
const fromPepper = (info, length) => Buffer.from(hkdfSync("sha256", PEPPER, "", info, length));
const base64 = (bytes) => bytes.toString("base64").replace(/=+$/, "");

function matches(stored, input) {
  const peppered = `$peppered$v=1$k=${fromPepper("edgeseal.v1.pepper-id", 4).toString("hex")}`;
  if (stored.startsWith(peppered)) {
    return matches(stored.slice(peppered.length), hmac(fromPepper("edgeseal.v1.pepper", 32), input));
  }
  const [, algorithm, version, costs, saltText, expected] = stored.split("$");
  const salt = Buffer.from(saltText, "base64");
  const { i, m, t, p } = Object.fromEntries(costs.split(",").map((cost) => [cost[0], Number(cost.slice(2))]));
  expect(salt).toHaveLength(16);

  if (`${algorithm} ${version}` === "argon2id v=19") {
    const options = { message: input, nonce: salt, memory: m, passes: t, parallelism: p, tagLength: 32 };
    return base64(argon2Sync("argon2id", options)) === expected;
  }
  expect(`${algorithm} ${version}`).toBe("pbkdf2-sha256-staged v=1");
  let output = hmac(salt, input);
  for (let left = i; left > 0; left -= 100_000)
    output = pbkdf2Sync(output, salt, Math.min(left, 100_000), 32, "sha256");
  return base64(output) === expected;
}

async function post(worker, path, body) {
  const headers = { Authorization: `Bearer ${worker.serviceToken}`, "Content-Type": "application/json" };
  const init = { method: "POST", headers, body: JSON.stringify(body) };
  return (await fetch(`${worker.url}/v1/passwords/${path}`, init)).json();
}

const modules = bundle();
const PASSWORD_PEPPERS = PEPPER.toString("base64url");

describe.each([
  ["staged PBKDF2", {}, /^\$pbkdf2-sha256-staged\$v=1\$i=600000\$/],
  ["peppered PBKDF2", { PASSWORD_PEPPERS, PBKDF2_ITERATIONS: "650000" }, /^\$peppered\$.*\$i=650000\$/],
  ["Argon2id", { PASSWORD_ALGORITHM: "argon2id" }, /^\$argon2id\$v=19\$m=19456,t=2,p=1\$/],
  ["peppered Argon2id", { PASSWORD_PEPPERS, PASSWORD_ALGORITHM: "argon2id" }, /^\$peppered\$.*\$argon2id\$/],
])("%s", (_, vars, start) => {
  let worker: RunningWorker;
  beforeAll(async () => {
    worker = await startWorker({ modules, vars: { ...vars, LEGACY_SITE_KEY: "site key" } });
  });
  afterAll(() => worker?.stop());

  test("a hash is as documented", async () => {
    const { hash } = await post(worker, "hash", { password: PASSWORD });
    expect(hash).toMatch(start);
    expect(hash.length).toBeLessThanOrEqual(255);
    expect(matches(hash, Buffer.from(PASSWORD.normalize("NFC")))).toBe(true);
    expect(matches(hash, Buffer.from(PASSWORD))).toBe(false);
  });

  test("a wrapped digest is as documented", async () => {
    const digest = createHash("sha1").update(`site key${PASSWORD}salt`).digest();
    const recipe = "sha1(key+password+salt)";
    const { hash } = await post(worker, "wrap", { recipe, digest: digest.toString("hex"), salt: "salt" });
    const inner = hash.replace(`$legacy-digest$v=1$r=${recipe}$s=${base64(Buffer.from("salt"))}`, "");
    expect(inner).toMatch(start);
    expect(matches(inner, digest)).toBe(true);
  });
});

test("each library that loads on demand is in the bundle", async () => {
  const worker = await startWorker({ modules });
  try {
    for (const name of ["bcrypt", "phpass", "werkzeug-pbkdf2", "werkzeug-scrypt"]) {
      const { password, hash } = verified.find((row) => row.algorithm === name);
      expect((await post(worker, "verify", { password, hash })).valid).toBe(true);
    }
  } finally {
    await worker.stop();
  }
});
