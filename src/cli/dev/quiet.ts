/** Leaves out what `wrangler dev` says at every start and rebuild. A line that is not known here is always shown. */
import { stripVTControlCharacters } from "node:util";

/** The first line of each routine passage, and the lines that may follow it. */
const ROUTINE: [first: RegExp, rest?: RegExp][] = [
  [/^ ⛅️ wrangler /, /^─+$/],
  [/^\[custom build\] Running: /],
  [/^Using secrets defined in /],
  [/^Your Worker has access to the following bindings:/, /^(Binding |env\.|\s)/],
  [/^Attaching additional modules:/, /^[┌│├└]/],
  [/^⎔ Starting local server/],
  [/^▲ \[WARNING\] Scheduled Workers are not automatically triggered/, /^ {2}/],
  // A dump of the child process, between the error of a failed build and the line that says so.
  [/^✘ \[ERROR\] \w+ \[Error\]: Process exited with non-zero status/, /^\s/],
  [/^\[wrangler:info\] (Ready on |GET \S*\/health 200 )/],
];

/** Returns a function that is given each line of one stream in turn, and says whether to show it. */
export function quietFilter(): (line: string) => boolean {
  let passage: (typeof ROUTINE)[number] | undefined;
  let isShown = false;
  return (line) => {
    const text = stripVTControlCharacters(line);
    // A blank line goes with the line above it.
    if (text.trim() === "") return isShown;
    if (!passage?.[1]?.test(text)) passage = ROUTINE.find(([first]) => first.test(text));
    isShown = !passage;
    return isShown;
  };
}
