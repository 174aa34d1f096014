/** Keeps the lists in the reference in step with the source. */
import { expect, test } from "vitest";
import { EVENT_KINDS } from "../../../src/accounts/event-kinds.ts";
import { createClient } from "../../../src/client/index.ts";
import { en } from "../../../src/text/en.ts";
import { FAILURE_TEXTS } from "../../../src/text/failures.ts";
import { exportsOf, parse } from "../../support/source.ts";
import { captures, read, section } from "./markdown.ts";

const CUSTOMIZING = "docs/reference/customizing.md";
const PACKAGE = "docs/reference/package.md";
const CLIENT = "docs/reference/client.md";

/** The names in the first column of each table, without their arguments. */
const rowNames = (text) => captures(text, /^\| (`.*?) \|/gm).flatMap((cell) => captures(cell, /`(\w+)[^`]*`/g));

function membersOf(file, name) {
  const body = read(file).split(`export interface ${name} {\n`)[1].split("\n}")[0];
  return captures(body, /^ {2}(\w+)\??[(:]/gm);
}

const expectSame = (documented, real) => expect(new Set(documented)).toEqual(new Set(real));

test("the event kinds", () => {
  expectSame(rowNames(section(CUSTOMIZING, "Events")), EVENT_KINDS);
});

test("the catalogue's keys", () => {
  const lines = [...section(CUSTOMIZING, "Texts and languages").matchAll(/^- .*?`(\w+\.)`: (.*)/gm)];
  const keys = lines.flatMap(([, prefix, names]) => captures(names, /`(.*?)`/g).map((name) => prefix + name));
  expectSame(keys, Object.keys({ ...en, ...FAILURE_TEXTS.en }));
});

test("the hooks", () => {
  const documented = captures(section(CUSTOMIZING, "Hooks"), /^- \*\*`(\w+)\(/gm);
  expectSame(documented, membersOf("src/accounts/services.ts", "AccountHooks"));
});

test("an account store's fields and methods", () => {
  const real = ["AccountRecord", "AccountStore"].flatMap((name) => membersOf("src/store/account-store.ts", name));
  expectSame(rowNames(section(CUSTOMIZING, "AccountStore")), real);
});

test("the fields that a mail transport gets", () => {
  const [, fields] = /async \(\{ (.*?) \}/.exec(section(CUSTOMIZING, "MailTransport"));
  expectSame(fields.split(", "), membersOf("src/mail/message.ts", "MailMessage"));
});

test("the package's functions", () => {
  const inProse = [
    "createEdgeseal",
    "getSession",
    "createAccounts",
    "createServices",
    "EdgesealError",
    "errorResponse",
  ];
  const values = exportsOf(parse("src/index.ts", read("src/index.ts"))).filter(({ isType }) => !isType);
  expectSame(
    [...inProse, ...rowNames(section(PACKAGE, "Plain functions"))],
    values.map(({ name }) => name),
  );
});

test("the methods of createAccounts", () => {
  expectSame(rowNames(section(PACKAGE, "createAccounts")), membersOf("src/api/direct/methods.ts", "Accounts"));
});

test("the client's options and methods", () => {
  const optionsOf = (name) => membersOf("src/client/options.ts", name);
  const [methods, callOptions] = section(CLIENT, "Methods").split("### Options for one call");
  expectSame(rowNames(section(CLIENT, "Options")), optionsOf("ClientOptions"));
  expectSame([...rowNames(methods), "session"], Object.keys(createClient({ url: "/" })));
  expectSame(rowNames(callOptions), optionsOf("CallOptions<Query = Record<string, unknown>>"));
});
