import type { JsonSchema } from "../../api/openapi.ts";

/** Each member of a union, however deeply the schema nests it. */
function members(schema: JsonSchema): string[] {
  const choices = schema.const === undefined ? schema.enum : [schema.const];
  if (choices) return choices.map((choice) => JSON.stringify(choice));
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return [...new Set(union.flatMap(members))];
  return [schema.type ?? "any"].flat().map((type) => {
    if (type === "array") return listOf(typeof schema.items === "object" ? (schema.items as JsonSchema) : {});
    if (type === "object" && schema.properties) return objectOf(schema);
    return type === "string" && schema.format === "date-time" ? "time" : type;
  });
}

function listOf(item: JsonSchema): string {
  return members(item).length > 1 ? `(${typeName(item)})[]` : `${typeName(item)}[]`;
}

function objectOf(schema: JsonSchema): string {
  return `{ ${fieldsOf(schema)
    .map(([name, field]) => `${name}: ${typeName(field)}`)
    .join(", ")} }`;
}

/** An object's fields. The name of an optional one ends in a question mark. */
export function fieldsOf({ properties = {}, required = [] }: JsonSchema): [name: string, field: JsonSchema][] {
  return Object.entries(properties).map(([name, field]) => [
    required.includes(name) ? name : `${name}?`,
    field as JsonSchema,
  ]);
}

/** A schema as TypeScript would write its type. */
export function typeName(schema: JsonSchema): string {
  return members(schema).join(" | ");
}
