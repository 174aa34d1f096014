/** Whether each word of the filter is somewhere in `words`, which are in lower case. The server uses this too. */
export function matchesFilter(words: string, filter: string): boolean {
  return filter
    .toLowerCase()
    .split(/\s+/)
    .every((word) => words.includes(word));
}
