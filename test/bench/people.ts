/** The same accounts in Edgeseal and in the peer, and the requests that their owners make. */
import { createHmac, hkdfSync, randomBytes } from "node:crypto";
import { CROWD_CREATED_AT } from "../databases/support/crowd.ts";
import { call } from "./load.ts";
import { seedPeer } from "./peer/seed.ts";
import { AS_BACKEND, PUBLIC_URL, runSql, start, VARS } from "./workers.ts";

export const PEOPLE = 1000;
export const PASSWORD = "plum tractor window salad";
export const BARE_CALL = call("/", '{"ok":true}');

export const emailOf = (index) => `person${index}@example.com`;

export async function post(worker, path, body, headers) {
  const response = await fetch(worker.url + path, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  return response;
}

export async function realHash(worker) {
  return (await (await post(worker, "/v1/passwords/hash", { password: PASSWORD }, AS_BACKEND)).json()).hash;
}

/** Adds accounts with random ids, each with one earlier sign-in. Returns the size of the database in bytes. */
export async function addAccounts(worker, count) {
  const now = Date.now();
  const results = await runSql(worker, [
    [
      `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ?1)
       INSERT INTO edgeseal_accounts SELECT 'usr_' || lower(hex(randomblob(13))), 'person' || i || '@example.com',
       'Person ' || i, ?2, 1, 'active', '[]', ${CROWD_CREATED_AT}, ?3, ?3 FROM n ORDER BY 1`,
      count,
      await realHash(worker),
      now,
    ],
    [
      `INSERT INTO edgeseal_events SELECT NULL, id, 'signed_in', ?1, 'Firefox (Linux)', 'Lisbon, PT',
       hex(randomblob(15)), json_array(epoch, epoch), ?1 + 86400000 FROM edgeseal_accounts`,
      now,
    ],
  ]);
  return results.at(-1).meta.size_after;
}

/** Each person comes from an address of their own, so the rate limiter counts and never refuses. */
export function signInCall(index, path = "/v1/auth/sign-in") {
  const address = `10.${(index >> 16) & 255}.${(index >> 8) & 255}.${index & 255}`;
  const headers = { Origin: PUBLIC_URL, "CF-Connecting-IP": address };
  return call(path, `"email":"${emailOf(index)}"`, { headers, json: { email: emailOf(index), password: PASSWORD } });
}

let realCookie: string[] | undefined;

async function signInOnce() {
  await using worker = await start("edgeseal");
  await addAccounts(worker, 1);
  const body = { email: emailOf(0), password: PASSWORD };
  const response = await post(worker, "/v1/auth/sign-in", body, { "CF-Connecting-IP": "10.0.0.1" });
  return /([\w-]+_session=[\w-]+)\.([\w-]+)/.exec(response.headers.get("Set-Cookie"));
}

/** Copies of a real sign-in's cookie, each with a new subject and session id, signed as docs/reference/formats/tokens.md says. */
export async function sessionCalls(count, { ageSeconds = () => 0, bearer = false } = {}) {
  realCookie ??= await signInOnce();
  const [, nameAndHeader, payload] = realCookie;
  const real = JSON.parse(Buffer.from(payload, "base64url"));
  const root = Buffer.from(VARS.EDGESEAL_KEYS, "base64url");
  const key = Buffer.from(hkdfSync("sha256", root, "", "edgeseal.v1.token.session", 32));
  const [name, header] = nameAndHeader.split("=");
  return Array.from({ length: count }, (_, index) => {
    const iat = Math.floor(Date.now() / 1000) - ageSeconds(index);
    const sub = `usr_${randomBytes(13).toString("hex")}`;
    const sid = real.sid.slice(0, -12) + randomBytes(6).toString("hex");
    const signed = `${header}.${Buffer.from(JSON.stringify({ ...real, sub, sid, iat, rd: real.rd && iat })).toString("base64url")}`;
    const token = `${signed}.${createHmac("sha256", key).update(signed).digest("base64url")}`;
    return call("/v1/auth/session", `"subject":"${sub}"`, {
      headers: bearer ? { Authorization: `Bearer ${token}` } : { Cookie: `${name}=${token}` },
    });
  });
}

export async function peerPeople(count = PEOPLE) {
  const people = Array.from({ length: count }, (_, index) => ({ email: emailOf(index), name: `Person ${index}` }));
  const { cookies, statements } = await seedPeer(VARS, people, PASSWORD);
  const calls = (wanted) =>
    cookies.map((all, index) => {
      const headers = { Cookie: all.filter(wanted).join("; ") };
      return call("/api/auth/get-session", `"email":"${emailOf(index)}"`, { headers });
    });
  return { statements, d1Calls: calls((cookie) => cookie.includes("session_token=")), cachedCalls: calls(() => true) };
}
