/** The ways in which one thing is changed in a request that succeeds. */

import { concatBytes } from "../../src/crypto/encoding.ts";
import { MAX_BODY_BYTES } from "../../src/http/body/read.ts";
import { FIREBASE_HEADER } from "../../src/transfer/protocol.ts";
import { SECRET } from "./scene.ts";
import { chunked, Literal, toBytes, WRITERS } from "./wire.ts";

const POLLUTION = { polluted: "yes" };
const nested = (open, close, depth) => new Literal(`${open.repeat(depth)}1${close.repeat(depth)}`);
const COMBINING = `a${"\u0301\u0316".repeat(1500)}`;

const TEXTS = [
  ...["", " ", "\0", "a\0b", "\r\nSet-Cookie: a=b", "\ud800", "a\udc00", "\ufffd", "\ufeff", "\uffff", "\u2028"],
  ...["\u202egnp.exe", "İßǅ", "\ufdfa".repeat(60), "👩‍👩‍👧‍👦", "١٢٣٤٥٦", COMBINING, "a".repeat(300), "é".repeat(4000)],
  ...["__proto__", "constructor", "toString", "%", "%00", "%ff", "..", "../..", "//", "\\", "$&$`", "{x}", "*", "(["],
  ...["'; --", '"><b id=injected>', "=1+1", "-1", "0", "1e999", "NaN", "null", "a.b.c", "e30.e30.e30", "$2y$99$"],
  ...["\0@example.com", "a@xn--", "a@[::1]", `a@${"b.".repeat(200)}c`, "https://", "https://[", "/\\example.com"],
];
const NUMBERS = [0, -1, 1, 1.5, 2 ** 31, 2 ** 32, 8.64e12, 8.64e15 + 1, 2 ** 53 - 1, 1 - 2 ** 53, 1e308].concat(
  ["-0", "1e999", "-1e999", "9007199254740993", "9".repeat(400)].map((text) => new Literal(text)),
);
const SHAPES = [
  ...[undefined, null, true, false, [], [null], [[]], [""], ["a", 1], Array(3000).fill("a"), {}, { length: 1e9 }],
  ...[{ toString: 1, valueOf: 1 }, { toJSON: 1 }, { ["__proto__"]: POLLUTION }, { hex: "" }, { hex: "f" }],
  ...[{ constructor: { prototype: POLLUTION } }, { base64: "/w==" }, { hex: "00".repeat(20_000) }],
  ...[nested("[", "]", 14), nested("[", "]", 9000), nested('{"a":', "}", 14), nested('{"a":', "}", 4000)],
];
const STRAY_NAMES = [
  ...["__proto__", "constructor", "prototype", "toString", "", "\0", "\ud800", SECRET, COMBINING, "a[", "[]"],
  ...["__proto__[polluted]", "constructor[prototype][polluted]", `a${"[a]".repeat(2000)}`, "a[4294967294]"],
];
const HEADERS = {
  Authorization: ["Bearer", "Bearer a b", "Basic Og==", `Bearer ${SECRET}`, SECRET],
  Cookie: ["=", ";;;", "__proto__=a; constructor=b", '__Host-edgeseal_session="', "__Host-edgeseal_flash=%ff"],
  Origin: ["null", "https://elsewhere.example"],
  Host: ["[", "elsewhere.example"],
  "Sec-Fetch-Site": ["cross-site"],
  "Content-Type": ["multipart/form-data", "multipart/form-data; boundary=a", "text/plain; charset=utf-16"],
  "Content-Length": ["-1", "1", "9".repeat(30)],
  "Content-Encoding": ["gzip"],
  Accept: ["text/csv", "application/json"],
  "Accept-Language": ["es;q=NaN", "__proto__,constructor;q=1", "en-", "x-".repeat(2000)],
  "CF-Connecting-IP": ["::", "::ffff:1.2.3", "999.1.1.1", "1::2::3", "fe80::1%eth0", "192.0.2.1, 192.0.2.2"],
  "User-Agent": ["(".repeat(4000)],
  Range: ["bytes=0-0", "bytes=-0", "bytes=5-1", `bytes=${"9".repeat(400)}-`, `bytes=-${"9".repeat(400)}`],
  Upgrade: ["websocket"],
  [FIREBASE_HEADER]: ["{}", '{"rounds":1e999}'],
};

const flip = (bytes, dice) => bytes.with(dice.below(bytes.length), dice.below(256));
const cut = (whole, dice) => whole.slice(0, dice.below(whole.length));

/** Damages the bytes inside a text's base64, for the parsers that lie behind the decoding. */
function damageInside(text, dice) {
  const [run] = dice.pick([...text.matchAll(/[\w+/-]{8,}/g)]) ?? [];
  if (!run || run.length % 4 === 1) return cut(text, dice);
  const alphabet = /[+/]/.test(run) ? "base64" : "base64url";
  const bytes = Uint8Array.fromBase64(run.replaceAll("-", "+").replaceAll("_", "/"));
  return text.replace(run, dice.pick([flip, cut])(bytes, dice).toBase64({ alphabet, omitPadding: true }));
}

function editsOf(own, dice) {
  if (typeof own !== "string" || own === "") return [];
  const insert = (odd, at = dice.below(own.length)) => own.slice(0, at) + odd + own.slice(at);
  const renumber = (number) => own.replace(/\d+/g, (digits) => (dice.chance(0.5) ? number : digits));
  return [
    ...[own + own, ` ${own}\n`, own.toUpperCase(), cut(own, dice), renumber("0"), renumber("9".repeat(20))],
    ...Array.from({ length: 8 }, () => insert(dice.pick(TEXTS))),
    ...Array.from({ length: 8 }, () => damageInside(own, dice)),
  ];
}

/** What a field is set to. Values of its own type come often, because only they get past the schema. */
function valuesFor(own, schema, dice, samples = []) {
  const allowed = schema?.enum ?? (schema?.type === "boolean" ? [true, false] : []);
  const edits = [own, ...samples].flatMap((text) => editsOf(text, dice));
  const isNumber = typeof own === "number" || schema?.type === "integer";
  const [near, far] = isNumber ? [NUMBERS, TEXTS] : [[...edits, ...TEXTS], NUMBERS];
  return inTurn([[undefined, ...allowed, ...dice.shuffle(near)], dice.shuffle([...SHAPES, ...far])]);
}

/** The first of each list, then the second of each, and so on. */
function inTurn(lists) {
  const ranked = lists.flatMap((list) => list.map((item, rank) => [rank, item]));
  return ranked.sort(([a], [b]) => a - b).map(([, item]) => item);
}

function withValue(tree, [step, ...rest], value) {
  if (step === undefined) return value;
  const inner = withValue(tree[step], rest, value);
  return Array.isArray(tree) ? tree.with(step, inner) : { ...tree, [step]: inner };
}

/** One list of changes for each member that a tree has or that its schema allows, and one for names that it does not. */
function treeChanges(start, steps, tree, schema, dice) {
  const set = (name, value) => {
    const what = `${[...steps, name].join(".")} = ${JSON.stringify(value)}`;
    return { what, request: withValue(start, [...steps, name], value) };
  };
  const names = Array.isArray(tree) ? [...tree.keys()] : Object.keys({ ...schema?.properties, ...tree });
  const lists = names.flatMap((name) => {
    const [own, inner] = [tree[name], schema?.properties?.[name]];
    const below = own && typeof own === "object" ? treeChanges(start, [...steps, name], own, inner, dice) : [];
    return [valuesFor(own, inner, dice, start.samples?.[name]).map((value) => set(name, value)), ...below];
  });
  if (Array.isArray(tree)) return lists;
  const strays = [...STRAY_NAMES, ...names.flatMap((name) => [`${name}[]`, `${name}[__proto__][polluted]`])];
  return [...lists, dice.shuffle(strays).map((name) => set(name, dice.pick([POLLUTION, "yes"])))];
}

function headerChanges(start, dice) {
  // HTTP cannot carry every control character, and workerd prints a warning for each value that is not ASCII.
  const texts = TEXTS.filter((text) => /^[ -~]*$/.test(text));
  const changes = Object.entries(HEADERS).flatMap(([name, own]) =>
    [undefined, ...own, ...dice.shuffle(texts).slice(0, 3)].map((value) => ({
      what: `${name}: ${JSON.stringify(value)}`,
      request: withValue(start, ["headers", name], value),
    })),
  );
  return dice.shuffle(changes);
}

/** A change with a `status` has that one right answer, and is always sent. */
function bodyChanges(start, dice) {
  const change = (what, damage, status, headers) => ({
    what,
    status,
    request: { ...start, damage, headers: { ...start.headers, ...headers } },
  });
  const padded = (bytes) => concatBytes(bytes, new Uint8Array(MAX_BODY_BYTES + 1 - bytes.length).fill(32));
  // A route that reads its own body has its own limit.
  const tooLarge = start.writers ? undefined : start.isProtocol ? 400 : 413;
  const whole = ["", "null", "[]", '"a"', "{", "\ufeff{}", "[".repeat(60_000), "&".repeat(60_000), "a=%", SECRET];
  return [
    change("in small chunks", (bytes) => chunked(bytes, 7), "success"),
    change("a byte too large, in chunks", (bytes) => chunked(padded(bytes), 4096), tooLarge),
    change("a byte too large, with a false length", padded, tooLarge, { "Content-Length": "10" }),
    // A parser's message would quote it, secrets and all.
    change("a byte short", (bytes) => bytes.slice(0, -1)),
    ...dice.shuffle([
      change("breaking off", (bytes) => chunked(cut(bytes, dice), 64, { breaksOff: true })),
      change("of 3 MB", () => chunked(new Uint8Array(3e6).fill(97), 65_536)),
      change("twice", (bytes) => concatBytes(bytes, toBytes("&"), bytes)),
      ...whole.map((text) => change(JSON.stringify(text), () => toBytes(text))),
      ...Array.from({ length: 6 }, () => change("cut short", (bytes) => cut(bytes, dice))),
      ...Array.from({ length: 12 }, () => change("with a wrong byte", (bytes) => bytes.length && flip(bytes, dice))),
    ]),
  ].map((each) => ({ ...each, what: `body ${each.what}` }));
}

/** Every change, in an order whose beginning already touches each part of the request. */
export function changesOf(start, schemas, dice) {
  const part = (name) => (start[name] ? treeChanges(start, [name], start[name], schemas[name], dice) : []);
  const writers = Object.entries(start.writers ?? WRITERS);
  const anyWriter = ({ what, request, status }) => {
    const [name, writer] = status === "success" || dice.chance(0.5) ? ["as usual", start.writer] : dice.pick(writers);
    return { what: `${what.slice(0, 100)} (${name})`, request: { ...request, writer }, status };
  };
  const body = start.body ? [...part("body"), bodyChanges(start, dice)].map((list) => list.map(anyWriter)) : [];
  // The last list of a part is that of stray names, which a path cannot have.
  const params = part("params").slice(0, -1);
  return inTurn([...body, ...params, ...part("query"), inTurn(part("cookies")), headerChanges(start, dice)]);
}
