import { command } from "../command.ts";
import { serve } from "../dev/serve.ts";
import { prepareSite } from "../dev/site.ts";
import { assertNoOptionLost } from "../lost-options.ts";
import { DEV_PORT, DEV_VARS } from "../project/dev-vars.ts";
import { loadProject, PROJECT_OPTIONS } from "../project/project.ts";

export const dev = command({
  name: "dev",
  summary: "Run the Worker on this computer",
  help: `
It adds missing secrets to ${DEV_VARS}, migrates the local database and runs \`wrangler dev\`.
In a project from \`edgeseal init\`, \`npm start\` runs this. For wrangler's other options, run \`npx wrangler dev\`.`,
  options: {
    port: {
      type: "string",
      value: "PORT",
      help: `Links, cookies and mail follow it. Default: the one in PUBLIC_URL, or ${DEV_PORT}`,
    },
    admin: { type: "boolean", help: "Turn the console on, and print a link that signs you in to it" },
    verbose: { type: "boolean", help: "Show all of wrangler's output, with the bindings and modules" },
    "persist-to": { type: "string", value: "FOLDER", help: "Where local data is kept. Default: .wrangler/state" },
    "inspector-port": { type: "string", value: "PORT", help: "The port for a debugger" },
    ...PROJECT_OPTIONS,
  },
  async run(values) {
    assertNoOptionLost("start", ["port", "admin", "persist-to", "inspector-port", "env"]);
    const project = loadProject(values);
    const inspector = values["inspector-port"];
    return serve(project, prepareSite(project, values.port), {
      args: inspector === undefined ? [] : ["--inspector-port", inspector],
      persistTo: values["persist-to"],
      verbose: values.verbose,
      admin: values.admin,
    });
  },
});
