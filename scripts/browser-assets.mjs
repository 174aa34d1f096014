// Bundles src/pages/browser, the console's stylesheet and the providers' logos into strings that the Worker serves, so that
// a user's bundler needs no loader for them. The result is never committed. Whatever builds, checks or tests the Worker runs this first.
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { writeChanged } from "../src/cli/bundle/write-changed.ts";

const ROOT = join(import.meta.dirname, "..");
const TARGET = join(ROOT, "src/pages/frame/assets.generated.ts");

async function bundled(entry) {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [`src/pages/${entry}`],
    write: false,
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2020",
  }).catch(() => process.exit(1));
  return JSON.stringify(outputFiles[0].text);
}

/** By provider, from Gil Barbara's collection of logos, which is CC0. The marks belong to their owners. */
function logos() {
  const { icons, ...defaults } = createRequire(import.meta.url)("@iconify-json/logos/icons.json");
  return ["google", "apple", "microsoft", "github", "gitlab", "discord", "facebook", "linkedin"].map((id) => {
    const { body, width, height } = { ...defaults, ...(icons[`${id}-icon`] ?? icons[id]) };
    return [id, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}">${body}</svg>`];
  });
}

writeChanged(
  TARGET,
  `// Written by scripts/browser-assets.mjs from src/pages/browser.
export const SCRIPT: string = ${await bundled("browser/main.ts")};
export const STYLE: string = ${await bundled("browser/style.css")};
export const LOGOS: Map<string, string> = new Map(${JSON.stringify(logos())});
`,
);

writeChanged(
  join(ROOT, "src/pages/console/style.generated.ts"),
  `// Written by scripts/browser-assets.mjs from style.css.
export const CONSOLE_STYLE: string = ${await bundled("console/style.css")};
`,
);
