/** Reads the parts of a page that the tests hold to the code. */
import { readFileSync } from "node:fs";

export const read = (page: string): string => readFileSync(page, "utf8");

export const captures = (text: string, pattern: RegExp): string[] =>
  [...text.matchAll(pattern)].map(([, captured]) => captured);

export const codeBlocks = (page: string, language: string): string[] =>
  captures(read(page), new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"));

/** The text under a second-level heading. */
export const section = (page: string, heading: string): string =>
  read(page).split(`\n## ${heading}\n`)[1].split("\n## ")[0];
