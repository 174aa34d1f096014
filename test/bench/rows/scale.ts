import { addConsoleCrowd, CONSOLE_PAGES, consoleCrowd, operatorCookie } from "../../databases/support/console-crowd.ts";
import { addCrowd } from "../../databases/support/crowd.ts";
import { hyperdrive } from "../../databases/support/hyperdrive.ts";
import { createDatabase, startServer } from "../../databases/support/servers.ts";
import { call, interleave, latency } from "../load.ts";
import { addAccounts, realHash, signInCall } from "../people.ts";
import { figure, medians, number, target } from "../report.ts";
import { AS_BACKEND, IS_REHEARSAL, PUBLIC_URL, runSql, start, VARS } from "../workers.ts";

const [FEW, MANY] = [10_000, IS_REHEARSAL ? 20_000 : 1_000_000];
const ROUNDS = IS_REHEARSAL ? { warmUp: 1, rounds: 3 } : { warmUp: 20, rounds: 81 };
const CONSOLE_ROUNDS = IS_REHEARSAL ? ROUNDS : { warmUp: 5, rounds: 31 };
/** For the console, each of its tables gets one row for this many accounts. So do the accounts that its filters find. */
const ACCOUNTS_PER_ROW = 10;
/** The quicker hash, which hides less of the database's share. */
const vars = { PASSWORD_ALGORITHM: "argon2id", ADMIN_ROLE: "admin" };
/** Room for all the rows, as a server for a million accounts would have. */
const SERVER_CACHE_MB = 1536;

/** A place from 0 to 0.9 that is far from the last round's, so that no round finds its rows in a cache. */
const placeOf = (round) => ((round * 0.618_034) % 1) * 0.9;

/** The cursor in the answer shows that the page was full. */
const page = (query) => call(`/v1/admin/accounts?limit=100&${query}`, '"cursor":"', { headers: AS_BACKEND });
const cursorAt = (place) => Buffer.from(`usr_${(1 + place).toString(16).slice(2)}`).toString("base64url");

const WORK = {
  "Sign-in": (place, accounts) => signInCall(Math.floor(place * accounts)),
  "A page of 100": (place) => page(`cursor=${cursorAt(place)}`),
  "A search by prefix": (place) => page(`prefix=person${10 + Math.floor(place * 100)}`),
};

async function compare(small, large) {
  for (const [work, callAt] of Object.entries(WORK)) {
    const run = (worker, accounts) => ({
      [`${work}, ${number(accounts)} accounts`]: (round) => latency(worker.port, callAt(placeOf(round), accounts)),
    });
    const [few, many] = medians(await interleave({ ...run(small, FEW), ...run(large, MANY) }, ROUNDS), "ms");
    target(`${work}, many accounts to few${large.on ?? ""}`, many / few, { atMost: 1.2 });
  }
}

/** It follows `compare`, which has the tables without the console's rows. */
async function compareConsole(small, large, fill) {
  async function operated(worker, accounts) {
    const rows = accounts / ACCOUNTS_PER_ROW;
    await fill(worker, rows);
    return { ...worker, accounts, rows };
  }
  const sites = [await operated(small, FEW), await operated(large, MANY)];
  // Only now, since some pages need a fresh sign-in.
  for (const site of sites) site.Cookie = await operatorCookie(site.url, VARS.SERVICE_TOKENS, PUBLIC_URL);
  for (const [name, pageAt] of Object.entries(CONSOLE_PAGES)) {
    const runs = sites.map(({ port, accounts, rows, Cookie }) => [
      `${name}, ${number(accounts)} accounts`,
      (round) => latency(port, call(...pageAt(Math.floor(placeOf(round) * rows), rows), { headers: { Cookie } })),
    ]);
    const [few, many] = medians(await interleave(Object.fromEntries(runs), CONSOLE_ROUNDS), "ms");
    target(`Console: ${name}, many to few${large.on ?? ""}`, many / few, { atMost: 1.5 });
  }
}

export async function scale() {
  await using small = await start("edgeseal", { vars });
  await using large = await start("edgeseal", { vars });
  await addAccounts(small, FEW);
  figure(`D1 with ${number(MANY)} accounts and a sign-in each`, `${number((await addAccounts(large, MANY)) / 1e6)} MB`);
  await compare(small, large);
  await compareConsole(small, large, (worker, rows) =>
    runSql(
      worker,
      consoleCrowd(rows).map((text) => [text]),
    ),
  );
}

/** The same on a server, behind the tests' stand-in for Hyperdrive. */
export const scaleOn = (engine, name) => async () => {
  await using stack = new AsyncDisposableStack();
  const server = stack.use(await startServer(engine, { cacheMb: SERVER_CACHE_MB }));
  async function siteWith(accounts) {
    const database = await createDatabase(server.url);
    const worker = stack.use(await start("edgeseal", { vars, database: stack.use(await hyperdrive(database)).url }));
    await addCrowd(database, accounts, await realHash(worker));
    return { ...worker, database, on: `, ${name}` };
  }
  const [small, large] = [await siteWith(FEW), await siteWith(MANY)];
  await compare(small, large);
  await compareConsole(small, large, ({ database }, rows) => addConsoleCrowd(database, rows));
};
