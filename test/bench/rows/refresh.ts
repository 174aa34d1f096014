import { edgesealClient, OAUTH_VARS, peerProvider } from "../grants.ts";
import { interleave } from "../load.ts";
import { figure, medians, number, ratio, target } from "../report.ts";
import { IS_REHEARSAL, runSql, start } from "../workers.ts";

const CLIENTS = 16;
/** So many that a grant comes round only after Edgeseal's cache of its revocation keys has lapsed, as in real use. */
const GRANTS_EACH = IS_REHEARSAL ? 6 : 20;
const RUN_SECONDS = 1;
const ROUNDS = IS_REHEARSAL ? { warmUp: 1, rounds: 2 } : { warmUp: 1, rounds: 9 };
/** Better Auth gives a refresh token only for offline_access. */
const SCOPES = { "": "offline_access notes", " with an ID token": "openid email offline_access notes" };

/** A refresh needs the answer to the last, so this uses `fetch`. It costs little beside the database. */
async function refreshesPerSecond({ refresh }, grants) {
  const startMs = performance.now();
  let count = 0;
  await Promise.all(
    Array.from({ length: CLIENTS }, async () => {
      for (; performance.now() - startMs < RUN_SECONDS * 1000; count++) {
        const tokens = grants.shift();
        await refresh(tokens);
        grants.push(tokens);
      }
    }),
  );
  return (count * 1000) / (performance.now() - startMs);
}

async function countCalls(label, worker, client) {
  const [tokens] = await client.grants(SCOPES[""]);
  await client.refresh(tokens);
  await worker.counts();
  await client.refresh(tokens);
  const { d1Calls, rowsWritten } = await worker.counts();
  figure(label, `${d1Calls} calls to D1, ${rowsWritten} rows written`);
}

export async function refresh() {
  const peer = await peerProvider();
  const cachedVars = { ...OAUTH_VARS, CACHED_CLIENT: peer.clientId };
  await using edgeseal = await start("edgeseal", { vars: OAUTH_VARS });
  await using usual = await start("peerOAuth", { vars: OAUTH_VARS });
  await using cached = await start("peerOAuth", { vars: cachedVars });
  await using withRsa = await start("peerOAuth", { vars: { ...OAUTH_VARS, PEER_RS256: "true" } });
  for (const worker of [usual, cached, withRsa]) await runSql(worker, peer.statements);
  const clients = {
    Edgeseal: await edgesealClient(edgeseal, CLIENTS),
    "Better Auth": peer.clientOf(usual, CLIENTS),
    "Better Auth, cached client,": peer.clientOf(cached, CLIENTS),
    "Better Auth, RS256,": peer.clientOf(withRsa, CLIENTS),
  };

  const runs = {};
  for (const [kind, scope] of Object.entries(SCOPES)) {
    for (const [name, client] of Object.entries(clients)) {
      const grants = [];
      while (grants.length < CLIENTS * GRANTS_EACH) grants.push(...(await client.grants(scope)));
      const { alg } = JSON.parse(Buffer.from(grants[0].access_token.split(".")[0], "base64url"));
      if (alg !== (/Edgeseal|RS256/.test(name) ? "RS256" : "EdDSA")) throw new Error(`${name} signs with ${alg}.`);
      runs[(name + kind).replace(/,$/, "")] = () => refreshesPerSecond(client, grants);
    }
  }
  const series = await interleave(runs, ROUNDS);
  medians(series, "refreshes/s");

  await using countedOurs = await start("edgeseal", { vars: OAUTH_VARS, counted: true });
  await using countedPeer = await start("peerOAuth", { vars: OAUTH_VARS, counted: true });
  await runSql(countedPeer, peer.statements);
  await countCalls("One refresh, Edgeseal", countedOurs, await edgesealClient(countedOurs, 1));
  await countCalls("One refresh, Better Auth", countedPeer, peer.clientOf(countedPeer, 1));

  const rates = Object.values(series);
  for (const kind of Object.keys(SCOPES)) {
    const [ours, theirs, theirCached, theirRsa] = rates.splice(0, 4);
    figure(`A refresh${kind}, to the cached client`, `${number(ratio(ours, theirCached))}×`);
    figure(`A refresh${kind}, to Better Auth with RS256`, `${number(ratio(ours, theirRsa))}×`);
    target(`A refresh${kind}, to Better Auth on D1`, ratio(ours, theirs), { atLeast: 2 });
  }
}
