/** Users' text can hold codes that a terminal would obey, or that turn the rest of a line around. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, "\ufffd");
}

/** Prints rows in columns. An empty cell is a dash. */
export function printTable(rows: (string | null)[][]): void {
  const cells = rows.map((row) => row.map((cell) => printable(cell || "-")));
  const widths = (cells[0] ?? []).map((_, at) => cells.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  for (const row of cells) {
    const padded = row.map((cell, at) => cell.padEnd(widths[at] ?? 0));
    console.log(padded.join("  ").trimEnd());
  }
}
