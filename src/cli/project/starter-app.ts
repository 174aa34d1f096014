/** The app of a new project, with its README and its settings for TypeScript and npm. */
import type { DatabaseBinding } from "../../store/binding.ts";
import { DEV_PORT, DEV_VARS } from "./dev-vars.ts";
import { ENTRY } from "./scaffold.ts";

const DOCS = "node_modules/edgeseal/docs";

export function workerSource(database: DatabaseBinding | undefined): string {
  const driver = database && database !== "DB" ? `import "edgeseal/${database.toLowerCase()}";\n` : "";
  const links = database
    ? '<a href="/sign-up?next=/me">Sign up</a>, then open <a href="/me">/me</a>.'
    : 'Get a session from <a href="/reference">the API</a>, and send it to /me as a bearer token.';
  const guard = database
    ? `// Only for people who are signed in. Others are sent to the sign-in page.
app.get("/me", requireSession({ redirect: true })`
    : `// Only for requests with a session. Others get a 401.
app.get("/me", requireSession()`;
  return `${driver}import { createEdgeseal } from "edgeseal";
import { requireSession } from "edgeseal/hono";
import { Hono } from "hono";
import { html } from "hono/html";

/** The types of \`c.env\`. Add each binding of wrangler.toml that your own code uses. */
interface Env {
  PUBLIC_URL: string;
}

const edgeseal = createEdgeseal();
const app = new Hono<{ Bindings: Env }>();

app.get("/", (c) =>
  c.html(html\`<!doctype html>
    <html lang="en">
      <meta name="viewport" content="width=device-width" />
      <title>It works</title>
      <h1>It works</h1>
      <p>${links}</p>
    </html>\`),
);

${guard}, (c) => c.json({ id: c.var.session.subject }));

// Edgeseal's own routes: ${database ? "/sign-up, /sign-in, /account, " : ""}/reference and the API under /v1.
app.route("/", edgeseal);

export default { fetch: app.fetch, scheduled: edgeseal.scheduled, queue: edgeseal.queue };

// Lets your other Workers call the API through a service binding.
export { EdgesealService } from "edgeseal/worker";
`;
}

export const TSCONFIG = `{
  "compilerOptions": {
    "target": "es2024",
    "lib": ["esnext"],
    "module": "preserve",
    "types": ["@cloudflare/workers-types"],
    "jsx": "react-jsx",
    "jsxImportSource": "hono/jsx",
    "strict": true,
    "allowImportingTsExtensions": true,
    "skipLibCheck": true,
    "noEmit": true
  },
  "include": ["src"]
}
`;

export const NPMRC = `# On Node 20, npm warns about each package that needs Node 22. They run on the Node that this project installs.
# This line hides all of npm's warnings, and none of its errors. With Node 22.19 or later you can delete it.
loglevel=error
`;

export function readme(name: string, database: DatabaseBinding | undefined): string {
  const url = `http://localhost:${DEV_PORT}`;
  const server =
    database && database !== "DB" ? "First set `localConnectionString` in `wrangler.toml` to a local server.\n\n" : "";
  const firstUse = database
    ? `Open <${url}> and sign up. No mail is sent from a local run. Your link is at <${url}/dev/mail>.`
    : `\`npm start\` prints a \`curl\` command that makes a session. Every route is listed at <${url}/reference>.`;
  const mail = database ? " Nobody can sign up there until you set up mail." : "";
  return `# ${name}

A Cloudflare Worker with Hono and Edgeseal. Your code is in [${ENTRY}](${ENTRY}), where \`/me\` needs a session.

${server}\`\`\`sh
npm install
npm start
\`\`\`

${firstUse}

- \`npm start -- --port 3000\` uses another port.
- \`npm run typecheck\` checks the types.
- \`npm run deploy\` deploys to Cloudflare, after \`npx wrangler login\`.${mail}

Local secrets are in \`${DEV_VARS}\`. The deployed ones are in \`.edgeseal/\`, so back that folder up. Git ignores both.

The docs are installed with the package: the [tutorial](${DOCS}/tutorial.md),
[deploying](${DOCS}/guides/deploy.md) and the [settings](${DOCS}/reference/settings.md).
`;
}
