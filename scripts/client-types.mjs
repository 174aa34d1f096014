// Writes the client's types from the schemas that validate requests. The result is never committed, so it cannot go
// stale, and it imports nothing, so a browser project needs neither zod nor the Workers types.
import { writeFileSync } from "node:fs";
import { openApiDocument } from "../src/api/openapi.ts";

const TARGET = new URL("../src/client/routes.ts", import.meta.url);
const JSON_TYPE = "application/json";

/** WebAuthn's JSON, which the schemas leave open. These fit the DOM's types and SimpleWebAuthn's. */
const PASSKEY_TYPES = `export type PasskeyRequestOptions = {
[name: string]: unknown;
challenge: string;
rpId: string;
};
export type PasskeyCreationOptions = {
[name: string]: unknown;
challenge: string;
rp: { id: string; name: string };
user: { id: string; name: string; displayName: string };
pubKeyCredParams: { type: "public-key"; alg: -8 | -7 | -257 }[];
};`;
/** By route, the fields whose type is named here and not derived. */
const NAMED_TYPES = {
  "post /v1/auth/passkeys/sign-in-options": { options: "PasskeyRequestOptions" },
  "post /v1/auth/passkeys/registration-options": { options: "PasskeyCreationOptions" },
  "post /v1/auth/passkeys/sign-in": { credential: "object" },
  "post /v1/auth/passkeys": { credential: "object" },
};

const comment = (text) => (text ? `/** ${text.replaceAll("*/", "*\\/")} */\n` : "");
const union = (types) => `(${types.join(" | ")})`;

function objectType({ properties, required = [], additionalProperties }) {
  if (!properties) return `{ [name: string]: ${typeOf(additionalProperties ?? {})} }`;
  const members = Object.entries(properties).map(([name, schema]) => {
    const mark = required.includes(name) ? "" : "?";
    return `${comment(schema.description)}${JSON.stringify(name)}${mark}: ${typeOf(schema)};\n`;
  });
  return members.length > 0 ? `{\n${members.join("")}}` : "{ [name: string]: never }";
}

function typeOf(schema) {
  if (schema.namedType) return schema.namedType;
  if (schema.$ref || schema.allOf || schema.prefixItems) throw new Error(`No type for ${JSON.stringify(schema)}`);
  if ("const" in schema) return JSON.stringify(schema.const);
  if (schema.enum) return union(schema.enum.map((value) => JSON.stringify(value)));
  if (schema.anyOf ?? schema.oneOf) return union((schema.anyOf ?? schema.oneOf).map(typeOf));
  if (Array.isArray(schema.type)) return union(schema.type.map((type) => typeOf({ ...schema, type })));
  if (schema.type === "array") return `${typeOf(schema.items ?? {})}[]`;
  if (schema.type === "object") return objectType(schema);
  return schema.type === "integer" ? "number" : (schema.type ?? "unknown");
}

function fieldsOf(parameters, body = {}) {
  const named = parameters.map(({ name, schema }) => [name, schema]);
  const required = parameters.filter((parameter) => parameter.required).map(({ name }) => name);
  return objectType({
    properties: { ...Object.fromEntries(named), ...body.properties },
    required: [...required, ...(body.required ?? [])],
  });
}

/** The input is the path's parameters with the JSON body or, for a GET, with the query. */
function inputOf(method, { parameters, requestBody }) {
  const content = requestBody?.content;
  const schema = content?.[JSON_TYPE]?.schema;
  if (content && !schema) return "RawBody";
  return fieldsOf(method === "get" ? parameters : parameters.filter((parameter) => parameter.in === "path"), schema);
}

function nameTypes(operation, named = {}) {
  const parts = [operation.requestBody, ...Object.values(operation.responses)];
  for (const [field, namedType] of Object.entries(named)) {
    const fields = parts.map((part) => part?.content?.[JSON_TYPE]?.schema?.properties).find((all) => all?.[field]);
    if (!fields) throw new Error(`"${operation.summary}" has no field ${field}`);
    fields[field] = { ...fields[field], namedType };
  }
}

const { paths, components } = openApiDocument("");
const calls = { get: [], post: [], patch: [], delete: [], download: [] };
for (const [path, operations] of Object.entries(paths)) {
  for (const [method, operation] of Object.entries(operations)) {
    nameTypes(operation, NAMED_TYPES[`${method} ${path}`]);
    const { content } = Object.values(operation.responses)[0];
    const schema = content?.[JSON_TYPE]?.schema;
    const isFile = content && !schema;
    const answer = isFile
      ? "Response"
      : union([schema && typeOf(schema), (!schema || operation.responses[204]) && "undefined"].filter(Boolean));
    const query = fieldsOf(operation.parameters.filter((parameter) => parameter.in === "query" && method !== "get"));
    const call = calls[isFile && method === "get" ? "download" : method];
    if (!call || (isFile && method !== "get")) throw new Error(`The client cannot call ${method} ${path}`);
    const members = `input: ${inputOf(method, operation)};\nquery: ${query};\nanswer: ${answer};`;
    call.push(`${comment(operation.summary)}"${path}": {\n${members}\n};\n`);
  }
}

writeFileSync(
  TARGET,
  `// Written by scripts/client-types.mjs.
export type RawBody = string | Blob | FormData | ArrayBuffer | ArrayBufferView | ReadableStream;
${PASSKEY_TYPES}
export type Problem = ${typeOf(components.schemas.Problem)};
export interface Routes {
${Object.entries(calls)
  .map(([name, routes]) => `${name}: {\n${routes.join("")}};\n`)
  .join("")}}
`,
);
