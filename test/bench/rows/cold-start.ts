import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { gzipSync } from "node:zlib";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { workerOptions } from "../../../miniflare.config.ts";
import { interleave, latency } from "../load.ts";
import { BARE_CALL, peerPeople, sessionCalls } from "../people.ts";
import { figure, medians, number, target } from "../report.ts";
import { runSql, setupOf } from "../workers.ts";

/** Starting a process varies by more than starting an isolate takes, so each process starts many. */
const ISOLATES = 20;

/** Milliseconds an isolate: to load and evaluate the bundle, and then to answer its first request. */
async function coldStart(options, first, statements) {
  const names = Array.from({ length: ISOLATES }, (_, index) => `copy${index}`);
  const workers = names.map((name) => ({ ...options, name, unsafeDirectSockets: [{ host: "127.0.0.1" }] }));
  const all = convertV4MiniflareOptions({ workers, host: "127.0.0.1", cf: false, handleStructuredLogs() {} });
  // The clock starts with the process, since Miniflare's writing of the configuration is no part of a cold start.
  let startMs = Number.NaN;
  const onSpawn = () => {
    startMs = performance.now();
  };
  subscribe("child_process", onSpawn);
  const miniflare = new Miniflare(all);
  try {
    await miniflare.ready;
    const loadMs = (performance.now() - startMs) / ISOLATES;
    if (statements) await runSql({ miniflare }, statements);
    const answers = [];
    for (const name of names)
      answers.push(await latency(Number((await miniflare.unsafeGetDirectURL(name)).port), first));
    // The very first also starts the simulator of KV or D1.
    return { loadMs, answerMs: answers.slice(1).reduce((sum, ms) => sum + ms) / (ISOLATES - 1) };
  } finally {
    unsubscribe("child_process", onSpawn);
    await miniflare.dispose();
  }
}

export async function coldStarts() {
  const [[check], peer] = [await sessionCalls(1), await peerPeople(1)];
  const run = (name, vars, first, statements) => {
    const options = workerOptions(setupOf(name, vars));
    return () => coldStart(options, first, statements);
  };
  const series = await interleave(
    {
      "Bare Hono Worker": run("bare", {}, BARE_CALL),
      Edgeseal: run("edgeseal", {}, check),
      "A project from edgeseal init": run("newProject", {}, check),
      "Edgeseal in one file": run("oneFile", {}, check),
      "Better Auth, D1": run("peer", {}, peer.d1Calls[0], peer.statements),
      "Better Auth, cookie cache": run("peer", { COOKIE_CACHE: "true" }, peer.cachedCalls[0], peer.statements),
    },
    { warmUp: 0, rounds: 11 },
  );

  const part = (what, pick) =>
    Object.fromEntries(Object.entries(series).map(([name, runs]) => [`${name}: ${what}`, runs.map(pick)]));
  medians(
    part("load", ({ loadMs }) => loadMs),
    "ms",
  );
  medians(
    part("first answer", ({ answerMs }) => answerMs),
    "ms",
  );
  const [floor, ours, project, oneFile, ...theirs] = medians(
    part("both", ({ loadMs, answerMs }) => loadMs + answerMs),
    "ms",
  );
  for (const name of ["newProject", "edgeseal", "peer"]) {
    const code = Buffer.concat(setupOf(name).modules.map(({ contents }) => contents));
    figure(`Bundle, ${name}`, `${number(code.length / 1024)} KiB, ${number(gzipSync(code).length / 1024)} KiB gzipped`);
  }
  const share = (ms) => (ms - floor) / (Math.min(...theirs) - floor);
  figure("In one file, above the bare Worker, to Better Auth's", `${number(share(oneFile))}×`);
  target("Cold start above the bare Worker, to Better Auth's", share(ours), { atMost: 0.3 });
  target("The same for a project from edgeseal init", share(project), { atMost: 0.3 });
}
