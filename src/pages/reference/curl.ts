/** A `curl` command for a route, written from its schemas. A value in angle brackets is the reader's to fill in. */
import type { JsonSchema, Operation } from "../../api/openapi.ts";

const SECRET = "a-secret-of-your-own-with-32-bytes-or-more";

/** By a field's name, where any text would not do or would teach nothing. */
const VALUES: Record<string, unknown> = {
  email: "ada@example.com",
  name: "Ada",
  password: "maple rocket garden spoon",
  currentPassword: "maple rocket garden spoon",
  newPassword: "copper meadow lantern fig",
  subject: "42",
  purpose: "invite",
  audience: "reports",
  provider: "github",
  redirectUri: "https://example.com/callback",
  url: "https://example.com/report?id=7",
  codeVerifier: "the-verifier-that-your-app-made-for-this-sign-in",
  data: "hello",
  secret: SECRET,
  ttl: 3600,
  length: 32,
  transport: "bearer",
};

/** Optional, and shown wherever a route has them. With `transport` the answer has a session for the next command. */
const ALWAYS_SHOWN = ["password", "currentPassword", "transport"];

/** By operation, where the required fields alone do not make a request. */
const MORE: Record<string, Record<string, unknown>> = {
  postPasswordsWrap: { recipe: "md5(password)", digest: "5f4dcc3b5aa765d61d8327deb882cf99" },
  postRevocations: { subject: "42" },
  postAdminOauthClients: { name: "Team wiki", redirectUris: ["https://wiki.example.com/callback"] },
  postAuthMagicLinkRedeem: { token: "<token>" },
  postAuthMfaEnable: { code: "<code>" },
  postAuthChangePassword: { password: VALUES.newPassword },
  postKeysDerive: { key: SECRET },
  postHmacSign: { key: SECRET },
  postHmacVerify: { key: SECRET },
  postCompare: { a: "hello", b: "hello" },
  postJwtSign: { payload: { sub: "42" }, ttl: 3600 },
  postSignaturesSign: { params: { order: 7 } },
  postWebhooksSign: { payload: "hello", secret: `whsec_${btoa(SECRET)}` },
  postWebhooksVerify: { payload: "hello", secret: `whsec_${btoa(SECRET)}` },
  postUploadsTickets: { folder: "avatars/42", types: ["image/*"] },
  postTimestamps: { data: "hello" },
  postTimestampsRequest: { data: "hello" },
  postTimestampsVerify: { data: "hello" },
};

/** By operation, for an optional parameter that carries the credential. */
const QUERIES: Record<string, string> = { postUploads: "?ticket=$TICKET", getUploadsDownload: "?token=$TOKEN" };

function sampleOf(name: string, schema: JsonSchema): unknown {
  if (name in VALUES) return VALUES[name];
  const [first = schema] = schema.anyOf ?? [];
  if (first !== schema) return sampleOf(name, first);
  if (schema.enum) return schema.enum[0];
  const [type] = [schema.type].flat();
  if (type === "object") return requiredOf(schema);
  if (type === "array") return [sampleOf(name, (schema.items ?? {}) as JsonSchema)];
  if (type === "integer" || type === "number") return Math.max(1, schema.minimum ?? 1);
  return type === "boolean" ? true : `<${name}>`;
}

function requiredOf({ properties = {}, required = [] }: JsonSchema): Record<string, unknown> {
  const shown = Object.entries(properties).filter(([name]) => required.includes(name) || ALWAYS_SHOWN.includes(name));
  return Object.fromEntries(shown.map(([name, field]) => [name, sampleOf(name, field as JsonSchema)]));
}

function bodyArgs({ operationId, requestBody }: Operation): string[] {
  const [type, { schema } = {}] = Object.entries(requestBody?.content ?? {})[0] ?? [];
  if (!type) return [];
  if (type === "multipart/form-data") return ["-F file=@photo.png"];
  const header = `-H "Content-Type: ${type}"`;
  if (!schema) return [header, `--data-binary @${type === "text/csv" ? "users.csv" : "file"}`];
  const json = JSON.stringify({ ...requiredOf(schema), ...MORE[operationId] });
  return [header, `-d '${json.replaceAll("'", "'\\''")}'`];
}

export function curlFor(publicUrl: string, method: string, path: string, operation: Operation): string {
  const { operationId, parameters, security } = operation;
  const variable = (name: string): string => `$${name.toUpperCase()}`;
  const query = parameters
    .filter((parameter) => parameter.in === "query" && parameter.required)
    .map(({ name }, index) => `${index ? "&" : "?"}${name}=${variable(name)}`);
  const url = publicUrl + path.replace(/\{(\w+)\}/g, (_, name) => variable(name));
  const token = security[0] && ("serviceToken" in security[0] ? "$SERVICE_TOKEN" : "$SESSION_TOKEN");
  return [
    `curl ${method === "GET" ? "" : `-X ${method} `}"${url}${QUERIES[operationId] ?? query.join("")}"`,
    ...(token ? [`-H "Authorization: Bearer ${token}"`] : []),
    ...bodyArgs(operation),
  ].join(" \\\n  ");
}
