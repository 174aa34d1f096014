import { expect, test } from "vitest";
import { createWorld, KEY_A } from "../support/world.ts";

test.each([
  ["EDGESEAL_KEYS", undefined],
  ["EDGESEAL_KEYS", " "],
  ["EDGESEAL_KEYS", KEY_A.slice(0, 40)],
  ["EDGESEAL_KEYS", `${KEY_A},${"not*base64".repeat(5)}`],
  ["SERVICE_TOKENS", undefined],
  ["SERVICE_TOKENS", "q".repeat(31)],
  ["PUBLIC_URL", undefined],
  ["PUBLIC_URL", "auth.example.org"],
  ["PUBLIC_URL", "http://auth.example.com"],
  ["PUBLIC_URL", "https://auth.example.com/?a=1"],
  ["EPOCHS", undefined],
  ["ALLOWED_ORIGINS", "*"],
  ["ALLOWED_ORIGINS", "https://*.example.com"],
  ["ALLOWED_ORIGINS", "https://app.example.com/path"],
  ["ALLOWED_ORIGINS", "http://app.example.com"],
  ["ALLOWED_ORIGINS", "null"],
  ["ALLOWED_ORIGINS", "javascript://localhost"],
  ["ALLOWED_ORIGINS", "capacitor://localhost/path"],
  ["ALLOWED_ORIGINS", "moz-extension://*"],
  ["ALLOWED_ORIGINS", "android:apk-key-hash:91:F7:CB:F9"],
  ["ALLOWED_IPS", "192.0.2.0/33"],
  ["ALLOWED_IPS", "192.0.2"],
  ["COOKIE_DOMAIN", "ample.com"],
  ["REVOCATION_CACHE_SECONDS", "-1"],
  ["SESSION_IDLE_SECONDS", "2592001"],
  ["PASSWORD_ALGORITHM", "md5"],
  ["PASSWORD_MIN_LENGTH", "7"],
  ["PASSWORD_BREACH_CHECK", "maybe"],
  ["PASSWORD_PEPPERS", "c2hvcnQ"],
  ["PBKDF2_ITERATIONS", "599999"],
  ["AUDIT_RETENTION_DAYS", "0"],
  ["WEBHOOK_URL", "http://app.example.com/hook"],
])("%s = %j is named as misconfigured", async (name, value) => {
  const world = createWorld({ WEBHOOK_SECRET: "whsec_", [name]: value });
  const { status, body, text } = await world.send("https://auth.example.com/health");
  expect([status, body.code]).toEqual([500, "misconfigured"]);
  expect(body.detail).toMatch(new RegExp(`^${name} `));
  if (/KEYS|TOKENS|PEPPERS/.test(name) && value?.trim())
    expect(text + JSON.stringify(world.logs)).not.toContain(value.slice(-20));
});

test("sound settings are healthy, with a key as openssl prints it", async () => {
  const world = createWorld({ EDGESEAL_KEYS: `${new Uint8Array(32).fill(251).toBase64()}\n` });
  expect((await world.send("/health")).body).toEqual({ status: "ok" });
});
