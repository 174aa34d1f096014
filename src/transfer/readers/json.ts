/** JSON and JSON Lines, as a stream. A number is kept as its digits, since an id may be too long for a double, except in metadata. */
import { Tokenizer, TokenParser, TokenType } from "@streamparser/json";
import type { Columns } from "../columns.ts";
import { type FormatReader, MAX_ROW_LENGTH, REST_UNREAD, type Sink, type SourceRow, tooLong } from "../source.ts";
import { isObject } from "../values.ts";

/** The members under which tools put their list of rows. */
const LISTS = ["users", "accounts", "data", "rows", "results", "records", "items"];
const OPENS_LIST = new RegExp(`"(${LISTS.join("|")})"\\s*:\\s*\\[`, "i");

/** Django's `dumpdata` keeps every column but the id under `fields`. */
function cellsOf({ fields, ...rest }: Record<string, unknown>): SourceRow["cells"] {
  return Object.entries(isObject(fields) ? { ...rest, ...fields } : fields === undefined ? rest : { ...rest, fields });
}

/** phpMyAdmin puts two such objects before its tables. */
function isPreamble(row: Record<string, unknown>, columns: Columns): boolean {
  const hasEmail = (): boolean => Object.keys(row).some((key) => columns.fieldOf(key)?.field === "email");
  return (row.type === "header" || row.type === "database") && !hasEmail();
}

class DigitsTokenizer extends Tokenizer {
  digits = "";

  protected override parseNumber(text: string): number {
    this.digits = text;
    return 0;
  }
}

interface Frame {
  line: number;
  /** An array of rows, an object that holds one, or anything else. */
  kind: "list" | "wrapper" | "value";
  isInMetadata?: boolean;
}

/** Calls `found` with each row, and keeps none. `write` throws for anything that is not JSON. */
function rowParser(columns: Columns, found: Sink["row"]) {
  const tokenizer = new DigitsTokenizer();
  const parser = new TokenParser({ separator: "" });
  const frames: Frame[] = [];
  let line = 1;
  let closed: Frame | undefined;
  let lastKey = "";
  /** An account may have a member called `accounts`, and is no wrapper for that. */
  let sawEmail = false;

  function enter(isArray: boolean): void {
    const [parent, grandparent] = [frames.at(-1), frames.at(-2)];
    const atTop = parent === undefined || parent.kind === "list";
    const named = !atTop && (!grandparent || grandparent.kind === "list") && LISTS.includes(lastKey.toLowerCase());
    const isList = isArray && (parent === undefined || (named && !sawEmail));
    if (isList && parent) parent.kind = "wrapper";
    if (atTop) sawEmail = false;
    const isInMetadata = parent?.isInMetadata || (!atTop && columns.fieldOf(lastKey)?.field === "metadata");
    frames.push({ line, kind: isList ? "list" : "value", isInMetadata });
  }

  tokenizer.onToken = ({ token, value }) => {
    const closes = token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET;
    closed = closes ? frames.pop() : undefined;
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) enter(token === TokenType.LEFT_BRACKET);
    if (token === TokenType.COLON) sawEmail ||= columns.fieldOf(lastKey)?.field === "email";
    else lastKey = token === TokenType.STRING ? String(value) : "";
    const number = frames.at(-1)?.isInMetadata ? Number(tokenizer.digits) : tokenizer.digits;
    parser.write({ token, value: token === TokenType.NUMBER ? number : value });
  };
  parser.onValue = ({ value, parent }) => {
    const holder = frames.at(-1);
    if (holder && holder.kind !== "list") return;
    if (Array.isArray(parent)) parent.length = 0;
    if (closed && (closed.kind !== "value" || (isObject(value) && isPreamble(value, columns)))) return;
    if (closed && isObject(value)) found({ line: closed.line, cells: cellsOf(value) });
    else found({ line: closed?.line ?? line, reason: "A row must be a JSON object." });
  };

  return {
    write(piece: string, at: number): void {
      line = at;
      tokenizer.write(piece);
    },
    isInside: (): boolean => frames.length > 0,
  };
}

/** One document, or several in a row. Nothing after a syntax error can be trusted. */
function documentReader(columns: Columns, sink: Sink): FormatReader {
  let sinceRow = { line: 1, length: 0 };
  let count = 0;
  const parser = rowParser(columns, (found) => {
    sinceRow = { line: found.line, length: 0 };
    sink.row({ ...found, row: ++count });
  });
  return {
    write(piece, line) {
      if (sinceRow.length === 0) sinceRow.line = line;
      sinceRow.length += piece.length;
      try {
        parser.write(piece, line);
      } catch {
        // The parser's own message quotes the file.
        sink.row({ line, reason: `This is not valid JSON. Check its quotes and commas. ${REST_UNREAD}` });
        return false;
      }
      if (sinceRow.length <= MAX_ROW_LENGTH) return true;
      sink.row(tooLong(sinceRow.line, 'A list of accounts must be the whole file, or a member called "users".'));
      return false;
    },
    end(line) {
      if (parser.isInside()) sink.row({ line, reason: "The JSON breaks off before its end. Is the file complete?" });
    },
  };
}

/** A line's rows are held back until its end, so that a damaged line gives none and costs no other. */
function linesReader(columns: Columns, sink: Sink): FormatReader {
  const rows: Parameters<Sink["row"]>[0][] = [];
  const restart = () => rowParser(columns, (row) => rows.push(row));
  let parser = restart();
  let text = "";
  let count = 0;

  function parses(line: number): boolean {
    try {
      parser.write(text, line);
      return !parser.isInside();
    } catch {
      return false;
    }
  }

  return {
    write(piece, line) {
      if (text.length <= MAX_ROW_LENGTH) text += piece;
      if (!piece.endsWith("\n")) return true;
      if (text.length > MAX_ROW_LENGTH) sink.row({ line, reason: `This row is over ${MAX_ROW_LENGTH} characters.` });
      else if (parses(line)) {
        for (const [at, found] of rows.entries()) sink.row(rows.length > 1 ? { ...found, row: count + at + 1 } : found);
        count += rows.length;
      } else {
        sink.row({ line, reason: "This line is not valid JSON. Check its quotes and commas." });
        parser = restart();
      }
      rows.length = 0;
      text = "";
      return true;
    },
    end() {},
  };
}

/** `head` is the start of the file. Either of its first two lines may be the damaged one. */
export function jsonReader(head: string, columns: Columns, sink: Sink): FormatReader {
  const [first = "", second = ""] = head.trim().split(/\n\s*/, 2);
  const isLines = first.startsWith("{") && !OPENS_LIST.test(first) && (/}\s*$/.test(first) || second.startsWith("{"));
  return (isLines ? linesReader : documentReader)(columns, sink);
}
