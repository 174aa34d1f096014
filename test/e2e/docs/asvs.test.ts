/** Keeps docs/asvs.md whole, and its evidence real. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

/** ASVS 5.0.0's requirements at levels 1 and 2. Each digit is the level of the next one in its section. */
const LEVELS = {
  3: { 2: "11", 3: "1222", 4: "112222", 5: "11122", 7: "22" },
  6: { 1: "122", 2: "111111112222", 3: "1122", 4: "1122", 5: "22222", 6: "222", 8: "2222" },
  7: { 1: "222", 2: "1111", 3: "22", 4: "11222", 5: "22", 6: "22" },
  9: { 1: "111", 2: "1222" },
  10: { 1: "22", 2: "22", 3: "2222", 4: "11111222222", 5: "22222", 6: "22", 7: "222" },
};
const RESULTS = ["Met", "**Not met**", "Not applicable"];
const NAMED_TEST = /`([\w/-]+)` "([^"]+)"/g;

const page = readFileSync("docs/asvs.md", "utf8");
const REQUIREMENT =
  /^- \*\*(?<id>[\d.]+)\*\* \(level (?<level>\d)\) [^:]+: (?<result>[^.]+)\.(?<evidence>.*(?:\n {2}.*)*)/gm;
const rows = [...page.matchAll(REQUIREMENT)].map(({ groups }) => groups);

test("the page has each requirement once, at its level, and 60 of them are of V6, V7 and V9", () => {
  const expected = Object.entries(LEVELS).flatMap(([chapter, sections]) =>
    Object.entries(sections).flatMap(([section, levels]) =>
      [...levels].map((level, index) => ({ id: `${chapter}.${section}.${index + 1}`, level })),
    ),
  );
  expect(rows).toMatchObject(expected);
  expect(rows.filter(({ id }) => /^[679]\./.test(id))).toHaveLength(60);
});

test("each has a result and a reason, and one that is met names a test or, for documentation, a section", () => {
  for (const { id, result, evidence } of rows) {
    expect(RESULTS, id).toContain(result);
    const proof = /^[67]\.1\./.test(id) ? /\]\(\S+\.md#/ : new RegExp(NAMED_TEST);
    expect(evidence, id).toMatch(result === "Met" ? proof : /\w+ \w+/);
  }
});

test("the totals are those of the list", () => {
  const totals = page
    .match(/^\| V\d.*/gm)
    .map((line) => line.split("|"))
    .map(([, name, ...counts]) => [/\d+/.exec(name)[0], counts.slice(0, 3).map(Number)]);
  const count = (chapter, wanted) =>
    rows.filter(({ id, result }) => id.startsWith(`${chapter}.`) && result === wanted).length;
  expect(totals).toEqual(Object.keys(LEVELS).map((chapter) => [chapter, RESULTS.map((one) => count(chapter, one))]));
});

test("every test that it names exists", () => {
  const titlesIn = (file) =>
    [...readFileSync(`test/${file}.test.ts`, "utf8").matchAll(/(?:\btest|\))\(\s*"([^"]+)"/g)].map(
      ([, title]) => title,
    );
  const missing = [...page.matchAll(NAMED_TEST)].filter(([, file, title]) => !titlesIn(file).includes(title));
  expect(missing.map(([named]) => named)).toEqual([]);
  expect(rows.filter(({ evidence }) => evidence.replace(NAMED_TEST, "").includes('"'))).toEqual([]);
});
