/** How a server would run a statement that the proxy has seen. */
import { runSql } from "./servers.ts";

async function postgresPlan(url, sql) {
  const nulls = [...new Set(sql.match(/\$\d+/g))].map(() => "NULL");
  const settings = ["SET plan_cache_mode = force_generic_plan", "SET enable_seqscan = off"];
  const plan = await runSql(
    url,
    ...settings,
    `PREPARE one AS ${sql.replace(/edgeseal\./g, "").replace(/"/g, "")}`,
    `EXPLAIN EXECUTE one${nulls.length > 0 ? `(${nulls})` : ""}`,
  );
  return plan.flatMap(Object.values);
}

/** `scans` are the steps that read a whole table, and `text` names the indexes and any sorting. */
export const PLANS = {
  async postgres(url, sql) {
    const steps = await postgresPlan(url, sql);
    return { text: steps.join("\n"), scans: steps.filter((step) => step.includes("Seq Scan")) };
  },
  async mysql(url, sql) {
    const steps = await runSql(url, `EXPLAIN ${sql}`);
    return {
      text: steps.map(({ type, key, Extra }) => `${type} ${key} ${Extra}`).join("\n"),
      scans: steps.filter(({ type, rows }) => /^(ALL|index)$/.test(type) && Number(rows) > 2500),
    };
  },
};
