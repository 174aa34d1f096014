import { createPrivateKey, randomBytes, sign } from "node:crypto";
import { promisify } from "node:util";
import { whileRevoking } from "../crowd.ts";
import { edgesealClient, OAUTH_VARS } from "../grants.ts";
import { call, interleave, throughput } from "../load.ts";
import { BARE_CALL, PEOPLE, post, sessionCalls } from "../people.ts";
import { figure, medians, number, ratio } from "../report.ts";
import { IS_REHEARSAL, start } from "../workers.ts";

/** More than twice the tokens of either kind that an isolate remembers, so each check verifies a signature. */
const CROWD = 10_000;
const ROUNDS = IS_REHEARSAL ? { warmUp: 1, rounds: 2 } : { warmUp: 1, rounds: 5 };
const RUN_SECONDS = 1.5;
const ISSUED_AT_ONCE = 200;

const anyHex = (length) => randomBytes(length / 2).toString("hex");
const bearerCall = (token, subject) =>
  call("/mcp", `"subject":"${subject}"`, { headers: { Authorization: `Bearer ${token}` } });

/** Copies of a real access token, each for a subject and a grant of its own. */
async function accessTokenCalls(worker, subjects) {
  const [{ access_token }] = await (await edgesealClient(worker, 1)).grants("notes");
  const [header, payload] = access_token.split(".");
  const real = JSON.parse(Buffer.from(payload, "base64url"));
  const key = createPrivateKey({ key: Buffer.from(OAUTH_VARS.OAUTH_RSA_KEYS, "base64"), type: "pkcs8", format: "der" });
  return Promise.all(
    subjects.map(async (sub) => {
      const claims = {
        ...real,
        sub,
        gid: real.gid.slice(0, -12) + anyHex(12),
        jti: real.jti.slice(0, -12) + anyHex(12),
      };
      const signed = `${header}.${Buffer.from(JSON.stringify(claims)).toString("base64url")}`;
      const signature = await promisify(sign)("sha256", Buffer.from(signed), key);
      return bearerCall(`${signed}.${signature.toString("base64url")}`, sub);
    }),
  );
}

async function cloudflareCalls(worker, subjects) {
  const tokens = [];
  while (tokens.length < subjects.length) {
    const some = subjects.slice(tokens.length, tokens.length + ISSUED_AT_ONCE);
    tokens.push(...(await (await post(worker, "/issue", some)).json()));
  }
  return tokens.map((token, index) => bearerCall(token, subjects[index]));
}

export async function accessToken() {
  await using guarded = await start("guarded", { vars: OAUTH_VARS });
  await using cloudflare = await start("peerCloudflare", { vars: OAUTH_VARS });
  const subjects = Array.from({ length: CROWD }, () => `usr_${anyHex(26)}`);
  const [theirs, tokens] = await Promise.all([
    cloudflareCalls(cloudflare, subjects),
    accessTokenCalls(guarded, subjects),
  ]);
  const sessions = (await sessionCalls(CROWD, { bearer: true })).map(({ expected, headers }) =>
    call("/session", expected, { headers }),
  );

  const run = (worker, calls) => async () => (await throughput(worker.port, calls, RUN_SECONDS)).perSecond;
  const revoking = (calls) => () => whileRevoking(guarded, run(guarded, calls));
  const series = await interleave(
    {
      "Bare Hono route": run(guarded, [BARE_CALL]),
      "workers-oauth-provider, a crowd": run(cloudflare, theirs),
      "requireAccessToken(), a crowd": revoking(tokens),
      "requireSession(), a crowd": revoking(sessions),
      "requireAccessToken(), 1,000 tokens": revoking(tokens.slice(0, PEOPLE)),
      "requireSession(), 1,000 sessions": revoking(sessions.slice(0, PEOPLE)),
    },
    ROUNDS,
  );

  medians(series, "requests/s");
  const [floor, peer, crowd, sessionCrowd, few, fewSessions] = Object.values(series);
  figure("A crowd of tokens, to the bare route", `${number(ratio(crowd, floor))}×`);
  figure("A crowd of tokens, to workers-oauth-provider", `${number(ratio(crowd, peer))}×`);
  figure("A crowd of tokens, to requireSession()", `${number(ratio(crowd, sessionCrowd))}×`);
  figure("1,000 tokens, to requireSession()", `${number(ratio(few, fewSessions))}×`);
}
