/**
 * Requests that succeed, for the routes of backends. A route that is not here starts from its schema's required fields.
 * `writers` are the forms of a body that the route reads for itself, and `samples` are other values of a field.
 */
import legacy from "../fixtures/legacy.json";
import { verified } from "../passwords/fixtures/foreign.json";
import { ADA, BOB, insertRows, knownHash } from "../support/accounts.ts";
import { addPasskey, addTotp } from "../support/factors.ts";
import { NEW_PASSWORD, PASSWORD, PUBLIC_URL } from "../support/world.ts";
import { certificates, responses } from "../toolbox/timestamps/fixtures.json";
import { AUDIENCE, replayAuthority, SECRET } from "./scene.ts";
import { toMultipart, toText, WRITERS } from "./wire.ts";

const [password, newPassword, secret] = [PASSWORD, NEW_PASSWORD, SECRET];
const data = { list: [1, "two"] };
const SESSION = { subject: "42", claims: { role: "editor" }, state: "as it was" };
const LINK = { purpose: "invite", subject: "42", ttl: 600, data };
const JWT = { payload: { sub: "42", aud: "api", exp: 2e9, nbf: 1, iat: 1 }, secret };
const PARAMS = { params: { amount: 5, items: ["a"], timestamp: 1_893_456_000 }, secret };
const WEBHOOK = { payload: "{}", secret: `whsec_${btoa(SECRET)}` };
const TICKET = { folder: "trust", types: ["txt"], names: "original", overwrite: true };
const URL_TO_SIGN = { url: "https://example.com/file?id=1", ttl: 600 };
const FILE = { name: "note.txt", type: "text/plain", content: "Some words." };

const given = (body) => () => ({ body });
/** A body that is built from another route's answer. */
const after = (path, body, build) => async (scene) => ({ body: await build(await scene.post(path, body), scene) });
const withSession = (more) => after("/v1/sessions", SESSION, ({ token }) => ({ token, ...more }));
const withReset = (more) => after("/v1/resets", { subject: "42", state: "a" }, ({ token }) => ({ token, ...more }));
const withVault = (build) => after("/v1/vaults", { password }, build);
const withJwt = (more) => after("/v1/jwt/sign", JWT, ({ token }) => ({ token, ...more }));
const withSealed = after("/v1/seal", { data }, ({ sealed }) => ({ sealed }));
const onAccount = (body) => async (scene) => ({ params: { id: (await scene.addAccount()).id }, body });

async function invited(scene) {
  return { params: { id: (await scene.post("/v1/admin/invitations", { email: ADA })).invitation.id } };
}

/** An account that is signed in and has an identity. `param` is the id of the first of its `list`. */
const inUse = (list, param) => async (scene) => {
  const ada = await scene.signedIn();
  await scene.connect(ada, "gitlab");
  return { params: { id: ada.account.id, ...(param && { [param]: (await ada.get(list)).body[list][0].id }) } };
};

const fileForm = ({ name, type, content }) =>
  toMultipart([[`name="file"; filename="${toText(name)}"\r\nContent-Type: ${toText(type)}`, content]]);

function csv(row) {
  const line = (cells) => cells.map((cell) => `"${toText(cell).replaceAll('"', '""')}"`).join(",");
  return { type: "text/csv", text: `${line(Object.keys(row))}\n${line(Object.values(row))}\n` };
}

async function storedFile(scene) {
  const { url } = await scene.post("/v1/uploads/tickets", TICKET);
  const { type, text } = fileForm(FILE);
  const { body } = await scene.send(url, { method: "POST", headers: { "Content-Type": type }, body: text });
  return { key: body.files[0].key };
}

export const SERVICE_STARTS = {
  "POST /v1/passwords/verify": async () => ({ body: { password, hash: await knownHash() } }),
  "POST /v1/passwords/check": given({ password, context: ["ada"] }),
  "POST /v1/passwords/info": async () => ({
    body: { hash: await knownHash() },
    samples: { hash: verified.map(({ hash }) => hash) },
  }),
  "POST /v1/passwords/wrap": given({ recipe: "md5(salt+password)", digest: "0f".repeat(16), salt: "pinch" }),
  "POST /v1/sessions": given(SESSION),
  "POST /v1/sessions/verify": withSession({ state: SESSION.state }),
  "POST /v1/sessions/renew": withSession(),
  "POST /v1/access-tokens": withSession({ audience: AUDIENCE }),
  "POST /v1/revocations": given({ subject: "42" }),
  "POST /v1/resets/inspect": withReset(),
  "POST /v1/resets/redeem": withReset({ state: "a", password }),
  "POST /v1/tokens": given(LINK),
  "POST /v1/tokens/verify": after("/v1/tokens", LINK, ({ token }) => ({ purpose: LINK.purpose, token })),

  "POST /v1/digests": () => ({
    body: { text: "hello" },
    writers: { bytes: ({ text }) => ({ type: "application/octet-stream", text: toText(text) }) },
  }),
  "POST /v1/hmac/sign": given({ data: { hex: "00ff" }, keyName: "orders" }),
  "POST /v1/hmac/verify": after("/v1/hmac/sign", { data: "a", key: secret }, ({ mac }) => ({
    data: "a",
    key: secret,
    mac,
  })),
  "POST /v1/compare": given({ a: secret, b: { base64: btoa(secret) } }),
  "POST /v1/keys/derive": given({ key: secret, length: 32 }),
  "POST /v1/seal": given({ data }),
  "POST /v1/unseal": withSealed,
  "POST /v1/reseal": withSealed,
  "POST /v1/legacy/decrypt": given(Object.values(legacy)[0].request),
  "POST /v1/vaults/open": withVault(({ envelope }) => ({ envelope, password })),
  "POST /v1/vaults/encrypt": withVault(({ handle }) => ({ handle, data })),
  "POST /v1/vaults/decrypt": withVault(async ({ handle }, scene) => ({
    handle,
    ciphertext: (await scene.post("/v1/vaults/encrypt", { handle, data })).ciphertext,
  })),
  "POST /v1/vaults/change-password": withVault(({ envelope }) => ({ envelope, password, newPassword })),
  "POST /v1/vaults/recover": withVault(({ envelope, recoveryKey }) => ({ envelope, recoveryKey, newPassword })),
  "POST /v1/vaults/replace-recovery-key": withVault(({ envelope }) => ({ envelope, password })),
  "POST /v1/jwt/sign": given(JWT),
  "POST /v1/jwt/verify": withJwt({ secret, audience: ["api"] }),
  "POST /v1/jwt/decode": withJwt(),
  "POST /v1/signatures/sign": given(PARAMS),
  "POST /v1/signatures/verify": after("/v1/signatures/sign", PARAMS, ({ sign }) => ({
    params: { ...PARAMS.params, sign },
    secret,
    maxAge: 60,
  })),
  "POST /v1/webhooks/sign": given(WEBHOOK),
  "POST /v1/webhooks/verify": after("/v1/webhooks/sign", WEBHOOK, ({ headers }) => ({ ...WEBHOOK, headers })),
  "POST /v1/urls/sign": given(URL_TO_SIGN),
  "POST /v1/urls/verify": after("/v1/urls/sign", URL_TO_SIGN, ({ url }) => ({ url })),
  "POST /v1/split-tokens/inspect": after("/v1/split-tokens", {}, ({ token }) => ({ token })),
  "POST /v1/split-tokens/verify": after("/v1/split-tokens", {}, ({ token, hash }) => ({ token, hash })),
  "POST /v1/csrf/verify": after("/v1/csrf", { sessionId: "a" }, ({ token }) => ({ token, sessionId: "a" })),

  "POST /v1/uploads/tickets": given({ ...TICKET, returnTo: `${PUBLIC_URL}/done` }),
  "POST /v1/uploads": async (scene) => ({
    query: { ticket: (await scene.post("/v1/uploads/tickets", TICKET)).ticket },
    body: FILE,
    writers: { fileForm },
  }),
  "POST /v1/uploads/links": async (scene) => ({ body: await storedFile(scene) }),
  "POST /v1/uploads/delete": async (scene) => ({ body: await storedFile(scene) }),
  async "GET /v1/uploads/download"(scene) {
    const { url } = await scene.post("/v1/uploads/links", await storedFile(scene));
    return { query: Object.fromEntries(new URL(url).searchParams) };
  },

  "POST /v1/timestamps"() {
    replayAuthority();
    // The recorded stamp is the wrong answer to a request about other data.
    return { body: { data: "hello", roots: certificates.root }, blamesAuthority: true };
  },
  "POST /v1/timestamps/request": given({ digest: "0f".repeat(32) }),
  "POST /v1/timestamps/verify": given({
    response: responses.sinceExpired,
    data: "hello",
    roots: certificates.root,
    nonce: "c0ffee",
  }),

  "POST /v1/admin/accounts": async () => ({
    body: { email: ADA, passwordHash: await knownHash(), roles: ["a"], metadata: data },
  }),
  async "GET /v1/admin/accounts"(scene) {
    for (const email of [ADA, BOB]) await scene.addAccount({ email });
    const { cursor } = (await scene.call("/v1/admin/accounts?limit=1", undefined, { method: "GET" })).body;
    return { query: { cursor } };
  },
  "GET /v1/admin/accounts/{id}": onAccount(),
  "PATCH /v1/admin/accounts/{id}": onAccount({ email: BOB, roles: ["a"], metadata: data }),
  "DELETE /v1/admin/accounts/{id}": onAccount(),
  "DELETE /v1/admin/accounts/{id}/sessions": onAccount(),
  "DELETE /v1/admin/accounts/{id}/second-factors": onAccount(),
  "GET /v1/admin/accounts/{id}/devices": inUse(),
  "GET /v1/admin/accounts/{id}/activity": inUse(),
  "GET /v1/admin/accounts/{id}/identities": inUse(),
  "DELETE /v1/admin/accounts/{id}/devices/{deviceId}": inUse("devices", "deviceId"),
  "DELETE /v1/admin/accounts/{id}/identities/{identityId}": inUse("identities", "identityId"),
  "POST /v1/admin/accounts/{id}/reset-link": onAccount(),
  "POST /v1/admin/invitations": given({ email: ADA, roles: ["a"], next: "/welcome" }),
  "POST /v1/admin/invitations/{id}/resend": invited,
  "DELETE /v1/admin/invitations/{id}": invited,
  async "POST /v1/admin/webhooks/{id}/resend"() {
    const payload = JSON.stringify({ type: "account.created", data: { id: "7", email: ADA } });
    await insertRows({ webhooks: [{ id: "msg_1", payload, created_at: 1, tries: 1 }] });
    return { params: { id: "msg_1" } };
  },
  async "POST /v1/admin/accounts/import"(scene) {
    const ada = await scene.signedIn({ name: "Ada", roles: ["editor"] });
    await addPasskey(ada);
    await addTotp(scene, ada);
    const { text } = await scene.call("/v1/admin/accounts/export", undefined, { method: "GET" });
    await scene.call(`/v1/admin/accounts/${ada.account.id}`, undefined, { method: "DELETE" });
    return { body: JSON.parse(text), writers: { csv, json: (row) => WRITERS.json([row]) } };
  },
  async "GET /v1/admin/accounts/export"(scene) {
    await scene.addAccount();
    return { query: { limit: 10 }, showsHashes: true };
  },
};
