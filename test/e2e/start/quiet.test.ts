import { expect, test } from "vitest";
import { quietFilter } from "../../../src/cli/dev/quiet.ts";

test("wrangler's routine lines are left out, and all that follows them is shown", () => {
  // A line that starts with + is to be shown.
  const lines = `
Attaching additional modules:
┌──────┬──────┐
│ Name │ Type │
└──────┴──────┘
\x1b[33m▲ \x1b[43;33m[\x1b[43;30mWARNING\x1b[43;33m]\x1b[0m Scheduled Workers are not automatically triggered during local development.

  To manually trigger a scheduled event, run:

+▲ [WARNING] Something else
+
+  Its details
[wrangler:info] GET /health 200 OK (6ms)
+[wrangler:info] GET /health 500 Internal Server Error (6ms)
+┌ a table that the app logs ┐
[custom build] Running: node scripts/bundle.mjs
+[custom build] ✘ [ERROR] Unexpected ";"`.split("\n");
  const shows = quietFilter();
  expect(lines.filter((line) => shows(line.replace(/^\+/, "")))).toEqual(lines.filter((line) => line.startsWith("+")));
});
