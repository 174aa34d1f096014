/**
 * When esbuild splits a bundle, a module that an entry point merely re-exports is loaded at every cold start, provided that
 * any lazy part uses it. So the package's wide entry points are cut down to the lines that the app imports.
 */
import { readFileSync } from "node:fs";
import type * as Esbuild from "esbuild";

const WIDE_ENTRIES = /^edgeseal(\/hono)?$/;
const RE_EXPORT = /^export \{([^}]*)\} from "[^"]+";/gm;
const TRIMMED = "?trimmed";
const LOOKING = Symbol("looking for the entry point");

const wordsOf = (text: string): string[] => text.match(/[\w$]+/g) ?? [];

/** The app without Edgeseal, as esbuild writes it: each import has one spelling there. */
async function appAlone({ esbuild, initialOptions }: Esbuild.PluginBuild): Promise<string | undefined> {
  const leaveOut: Esbuild.Plugin = {
    name: "leave-out",
    setup: (build) => build.onResolve({ filter: /^edgeseal(\/|$)/ }, () => ({ external: true })),
  };
  const built = await esbuild
    .build({
      ...initialOptions,
      plugins: [leaveOut, ...(initialOptions.plugins ?? []).filter((plugin) => plugin !== trimEntries)],
      // Even an import that is never used has to find its export.
      minify: false,
      treeShaking: false,
      ignoreAnnotations: true,
      splitting: false,
      sourcemap: false,
      logLevel: "silent",
      write: false,
    })
    // The real build reports the errors.
    .catch(() => undefined);
  return built?.outputFiles.find(({ path }) => path.endsWith("worker.js"))?.text;
}

/** Undefined if the app may need all of the entry point, as with `import * as` or `import()`. */
function namesImported(app: string, entry: string): string[] | undefined {
  const named = [...app.matchAll(new RegExp(`^import \\{([^}]*)\\} from "${entry}";`, "gm"))];
  const mentions = app.split(`"${entry}"`).length - 1;
  return named.length === mentions ? named.flatMap(([, names = ""]) => wordsOf(names)) : undefined;
}

export const trimEntries: Esbuild.Plugin = {
  name: "trim-entries",
  setup(build) {
    let app: Promise<string | undefined> | undefined;
    build.onResolve({ filter: WIDE_ENTRIES }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (pluginData === LOOKING) return undefined;
      app ??= appAlone(build);
      const text = await app;
      const names = text && namesImported(text, path);
      const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: LOOKING });
      return names ? { ...found, suffix: TRIMMED, pluginData: names } : found;
    });
    build.onLoad({ filter: /[\\/](index|hono)\.[jt]s$/ }, ({ path, suffix, pluginData: names }) => {
      if (suffix !== TRIMMED) return undefined;
      const contents = readFileSync(path, "utf8").replace(RE_EXPORT, (line, exported: string) =>
        wordsOf(exported).some((name) => name !== "as" && names.includes(name)) ? line : "",
      );
      return { contents, loader: "default" };
    });
  },
};
