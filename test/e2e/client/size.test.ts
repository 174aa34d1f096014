import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";

const { outputFiles, metafile } = buildSync({
  absWorkingDir: join(import.meta.dirname, "../../.."),
  stdin: { contents: 'export * from "./src/client/index.ts"; export * from "./src/react.ts";', resolveDir: "." },
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2020",
  external: ["react"],
  write: false,
  metafile: true,
});

test("the client and the hook are under 8 KiB gzipped, with the passkey library", () => {
  expect(outputFiles[0].text).toContain("navigator.credentials.create");
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(8 * 1024);
});

test("they take nothing from the Worker's source", () => {
  const ours = Object.keys(metafile.inputs).filter((path) => path.startsWith("src/"));
  expect(ours.filter((path) => !path.startsWith("src/client/"))).toEqual(["src/react.ts"]);
});
