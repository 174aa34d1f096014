import * as z from "zod";
import { ERROR_STATUS } from "../errors.ts";
import type { Route } from "./route.ts";
import { errorsOf, type RouteError } from "./route-errors.ts";
import { ROUTE_GROUPS } from "./routes.ts";

export type JsonSchema = z.core.JSONSchema.BaseSchema;
type Content = Record<string, { schema?: JsonSchema }>;

export interface Operation {
  operationId: string;
  tags: string[];
  summary: string;
  description?: string;
  security: Record<string, string[]>[];
  parameters: { name: string; in: string; required: boolean; schema: JsonSchema }[];
  requestBody?: { required: boolean; content: Content };
  responses: Record<string, { description: string; content?: Content }>;
  "x-errors": RouteError[];
}

export interface OpenApiDocument {
  paths: Record<string, Record<string, Operation>>;
  [member: string]: unknown;
}

const problem = z.object({
  title: z.string(),
  status: z.int(),
  code: z.enum(Object.keys(ERROR_STATUS)),
  detail: z.string().describe("What to do about it"),
  reason: z.string().optional(),
  challenge: z.string().optional(),
  errors: z.record(z.string(), z.array(z.string())).optional().describe("Messages by field"),
});

const SECURITY: Record<Route["access"], Operation["security"]> = {
  open: [],
  browser: [],
  service: [{ serviceToken: [] }],
  session: [{ sessionToken: [] }, { sessionCookie: [] }],
};

/** Answers are written as inputs too, which leaves their objects open: a later release may add fields. */
function jsonSchema(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...written } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      if (zodSchema._zod.def.type === "date") Object.assign(jsonSchema, { type: "string", format: "date-time" });
    },
  });
  return written;
}

function contentOf(schema: z.ZodType | undefined, rawTypes: string[] | undefined): Content | undefined {
  if (schema) return { "application/json": { schema: jsonSchema(schema) } };
  return rawTypes && Object.fromEntries(rawTypes.map((type) => [type, {}]));
}

function parametersOf({ path, query }: Route): Operation["parameters"] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name = ""]) => name);
  const { properties = {}, required = [] } = query ? jsonSchema(query) : {};
  return [
    ...inPath.map((name) => ({ name, in: "path", required: true, schema: { type: "string" as const } })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: "query",
      required: required.includes(name),
      schema: schema as JsonSchema,
    })),
  ];
}

function operationOf(route: Route, tag: string): Operation {
  const words = route.path.replace(/^\/v1/, "").match(/[a-z0-9]+/gi) ?? [];
  const body = contentOf(route.body, route.rawBody);
  return {
    operationId:
      route.method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join(""),
    tags: [tag],
    summary: route.summary,
    description: route.description,
    security: SECURITY[route.access],
    parameters: parametersOf(route),
    requestBody: body && { required: true, content: body },
    responses: {
      [route.status ?? 200]: { description: "Success", content: contentOf(route.answer, route.rawAnswer) },
      ...(route.bearerAnswer && {
        200: { description: "Success, for a bearer session", content: contentOf(route.bearerAnswer, undefined) },
      }),
      default: {
        description: "An error",
        content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
      },
    },
    "x-errors": errorsOf(route),
  };
}

let paths: OpenApiDocument["paths"] | undefined;

function writePaths(): OpenApiDocument["paths"] {
  const written: OpenApiDocument["paths"] = {};
  for (const [tag, routes] of Object.entries<readonly Route[]>(ROUTE_GROUPS)) {
    for (const route of routes) {
      written[route.path] = { ...written[route.path], [route.method.toLowerCase()]: operationOf(route, tag) };
    }
  }
  return written;
}

/** Written when first asked for, from the schemas that validate. */
export function openApiDocument(publicUrl: string): OpenApiDocument {
  paths ??= writePaths();
  return {
    openapi: "3.1.0",
    info: {
      title: "Edgeseal",
      version: "1",
      description: "Passwords, sessions, reset links and everyday cryptography.",
    },
    servers: [{ url: publicUrl }],
    tags: Object.keys(ROUTE_GROUPS).map((name) => ({ name })),
    paths,
    components: {
      schemas: { Problem: jsonSchema(problem) },
      securitySchemes: {
        serviceToken: { type: "http", scheme: "bearer", description: "One of SERVICE_TOKENS" },
        sessionToken: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
        sessionCookie: { type: "apiKey", in: "cookie", name: "__Host-edgeseal_session" },
      },
    },
  };
}
