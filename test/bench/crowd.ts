/** Many people who each come now and then, on a site where one session a second is being revoked. */
import { randomBytes } from "node:crypto";
import { peerPeople, sessionCalls } from "./people.ts";
import { AS_BACKEND } from "./workers.ts";

export const CROWD = 50_000;
/** Short of the hour, so that no session becomes due for renewal while a row runs. */
const ISSUED_WITHIN_SECONDS = 2700;
const JOURNAL_SECONDS = 3900;

export const crowdCalls = () => sessionCalls(CROWD, { ageSeconds: (index) => index % ISSUED_WITHIN_SECONDS });

let peer: ReturnType<typeof peerPeople> | undefined;

/** Signing them all up takes minutes, so rows share them. */
export function peerCrowd() {
  peer ??= peerPeople(CROWD);
  return peer;
}

const anySubject = () => `usr_${randomBytes(13).toString("hex")}`;

/** Writes the entries of the time that an isolate lists, one a second, as docs/reference/formats/tokens.md says. */
export async function fillJournal({ miniflare }) {
  const kv = await miniflare.getKVNamespace("EPOCHS");
  const keys = Array.from({ length: JOURNAL_SECONDS }, (_, index) => {
    const ms = Date.now() - index * 1000;
    const scope = `v1:sub:session:${Buffer.from(anySubject()).toString("base64url")}`;
    return `v1:log:${Math.floor(ms / 300_000)}:${ms}:${ms}:${randomBytes(16).toString("base64url")}:${scope}`;
  });
  while (keys.length > 0) await Promise.all(keys.splice(0, 20).map((key) => kv.put(key, "1")));
}

/** Runs `work` while a backend revokes somebody else each second. */
export async function whileRevoking({ url }, work) {
  const sent = [];
  const revoke = () => {
    const init = { method: "POST", headers: AS_BACKEND, body: new URLSearchParams({ subject: anySubject() }) };
    sent.push(fetch(`${url}/v1/revocations`, init).then(async (answer) => (await answer.text()) && answer.ok));
  };
  const timer = setInterval(revoke, 1000);
  const result = await work().finally(() => clearInterval(timer));
  if ((await Promise.all(sent)).includes(false)) throw new Error("A revocation failed.");
  return result;
}
