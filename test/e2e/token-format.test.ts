/** Reads the real bundle's tokens and KV keys with node:crypto, from docs/reference/formats/tokens.md alone. */
import { createCipheriv, createHash, createHmac, hkdfSync, randomBytes } from "node:crypto";
import { afterAll, expect, test } from "vitest";
import { startWorker } from "../../miniflare.config.ts";

const root = randomBytes(32);
const worker = await startWorker({
  vars: { EDGESEAL_KEYS: root.toString("base64url") },
  overrides: { handleStructuredLogs() {} },
});
afterAll(() => worker.stop());

const derive = (purpose) => Buffer.from(hkdfSync("sha256", root, "", `edgeseal.v1.${purpose}`, 32));
const decode = (part) => JSON.parse(Buffer.from(part, "base64url").toString());

async function post(path, body) {
  const headers = { Authorization: `Bearer ${worker.serviceToken}` };
  return (await fetch(worker.url + path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

function read(kind, token) {
  const [header, payload, mac] = token.split(".");
  expect(mac).toBe(
    createHmac("sha256", derive(`token.${kind}`))
      .update(`${header}.${payload}`)
      .digest("base64url"),
  );
  expect(decode(header)).toEqual({
    alg: "HS256",
    typ: `edgeseal.v1.${kind}`,
    kid: derive("key-id").toString("base64url", 0, 6),
  });
  return decode(payload);
}

function fingerprint(subject, state) {
  const digest = createHash("sha256")
    .update(JSON.stringify([subject, state]))
    .digest();
  const cipher = createCipheriv("id-aes256-wrap", derive("state"), Buffer.alloc(8, 0xa6));
  return Buffer.concat([cipher.update(digest.subarray(0, 16)), cipher.final()]).toString("base64url");
}

test("a session is as documented, and so is the epoch that ends it", async () => {
  const subject = "ada:🔑";
  const { token, sessionId } = await post("/v1/sessions", { subject, claims: { sub: "mine" }, state: "one" });
  const payload = read("session", token);
  expect(payload).toMatchObject({
    iss: worker.url,
    sub: subject,
    sid: sessionId,
    claims: { sub: "mine" },
    st: fingerprint(subject, "one"),
  });
  expect(payload.exp - payload.iat).toBe(7 * 86_400);
  expect(Number.parseInt(sessionId.split("_")[1], 36) - payload.iat).toBe(30 * 86_400);

  await post("/v1/revocations", { subject });
  const kv = await worker.miniflare.getKVNamespace("EPOCHS");
  const key = `v1:sub:session:${Buffer.from(subject).toString("base64url")}`;
  const epoch = Number(await kv.get(key));
  expect(epoch).toBeGreaterThan(payload.ep[1]);

  const [entry, ...others] = (await kv.list()).keys;
  expect(others).toEqual([{ name: key }]);
  const [, bucket, time] = new RegExp(`^v1:log:(\\d+):(\\d+):${epoch}:[\\w-]{22}:${key}$`).exec(entry.name);
  expect(Number(bucket)).toBe(Math.floor(time / 300_000));
  expect(entry.expiration - time / 1000).toBeCloseTo(3 * 3600, -1);
});

test("reset and purpose tokens are as documented", async () => {
  const reset = await post("/v1/resets", { subject: 7, state: "hash" });
  expect(read("reset", reset.token)).toMatchObject({ sub: "7", st: fingerprint("7", "hash") });
  const invite = await post("/v1/tokens", { purpose: "invite", subject: 7, ttl: 60, data: [1] });
  expect(read("purpose.invite", invite.token)).toMatchObject({ sub: "7", data: [1] });
});
