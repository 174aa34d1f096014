import { expect, test } from "vitest";
import * as z from "zod";
import { typeName } from "../../src/pages/reference/type-names.ts";

const text = z.string();

test.each([
  ["string | (string | null)[]", z.union([text, z.array(text.nullable())])],
  ['("a" | "b")[]', z.array(z.enum(["a", "b"]))],
  ["(string | integer)[][]", z.array(z.array(z.union([text, z.int()])))],
  ["string[] | null", z.array(text).nullable()],
  ["string | boolean | null", z.union([text.max(1), z.union([text.max(2), z.boolean()]).nullable()])],
  ["{ id: string | null, at?: time }[]", z.array(z.object({ id: text.nullable(), at: z.iso.datetime().optional() }))],
  [
    '{ a: "x" } | { a: "y" }',
    z.discriminatedUnion("a", [z.object({ a: z.literal("x") }), z.object({ a: z.literal("y") })]),
  ],
  ["any[]", z.array(z.unknown())],
])("the reference writes the type %s", (written, schema) => {
  expect(typeName(z.toJSONSchema(schema))).toBe(written);
});
