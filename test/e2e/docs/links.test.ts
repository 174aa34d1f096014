/** The docs' links, in the repository and in the installed package. */
import { existsSync, globSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { captures, read } from "./markdown.ts";

const find = (...patterns) =>
  globSync(patterns, { exclude: ["**/node_modules/**"] }).map((path) => path.replaceAll("\\", "/"));
const PAGES = find("README.md", "docs/**/*.md");

const prose = (page) => read(page).replace(/^ *```.*?^ *```/gms, "");

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  captures(prose(page), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

function linksOf(page) {
  const text = prose(page).replace(/`[^`\n]*`/g, "");
  return captures(text, /(?:\]\(|<img src=")(?!https?:)([^)"]+)/g).map((link) => {
    const [path, anchor] = link.split("#");
    return { page, file: path ? posix.join(posix.dirname(page), path) : page, anchor };
  });
}

test("every link leads to a file, and to a heading that it has", () => {
  const links = [...PAGES, ...find("CONTRIBUTING.md", "examples/*/README.md")].flatMap(linksOf);
  expect(links.length).toBeGreaterThan(200);
  const isBroken = ({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
});

test("the README and the docs link only to files that the package has", () => {
  const { files } = JSON.parse(read("package.json"));
  const isPacked = (file) => file === "README.md" || files.some((folder) => file.startsWith(`${folder}/`));
  expect(PAGES.flatMap(linksOf).filter(({ file }) => !isPacked(file))).toEqual([]);
});

test("the index lists every page", () => {
  const listed = ["README.md", "docs/README.md", ...linksOf("docs/README.md").map(({ file }) => file)];
  expect(PAGES.filter((page) => !listed.includes(page))).toEqual([]);
});

test("each page that the code or its messages name exists", () => {
  const files = find("{src,scripts,test}/**/*.{ts,tsx,mjs,php}", "wrangler.toml", "examples/*/*.{ts,toml}");
  const named = files.flatMap((file) => captures(read(file), /\b(docs\/[\w/-]+\.md)/g));
  expect(named).not.toEqual([]);
  expect(named.filter((page) => !existsSync(page))).toEqual([]);
});
