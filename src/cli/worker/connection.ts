import { isLoopback, readList } from "../../config.ts";
import { ACTOR_HEADER, CLI_USER_AGENT } from "../../transfer/protocol.ts";
import { CliError, type Options, UsageError, type Values } from "../command.ts";
import { DEV_VARS, readVariables } from "../project/dev-vars.ts";

export const CONNECTION_OPTIONS = {
  url: { type: "string", value: "URL", help: `The Worker's PUBLIC_URL. Default: EDGESEAL_URL, then ${DEV_VARS}` },
  token: { type: "string", value: "TOKEN", help: `A service token. Default: EDGESEAL_TOKEN, then ${DEV_VARS}` },
} as const satisfies Options;

export interface Connection {
  /** With no trailing slash. */
  url: string;
  token: string | undefined;
}

/** The Worker answered, and said no. */
export class RefusedError extends CliError {
  readonly status: number;
  /** Undefined when the answer was not Edgeseal's. */
  readonly code: string | undefined;
  readonly retryAfterSeconds: number | undefined;

  constructor(message: string, response: Response, code?: string) {
    super(message);
    this.status = response.status;
    this.code = code;
    this.retryAfterSeconds = Number(response.headers.get("Retry-After")) || undefined;
  }
}

/** Finds the deployment. The token in `.dev.vars` is for local runs, so it is never sent to another machine by default. */
export function findConnection(values: Values<typeof CONNECTION_OPTIONS>): Connection {
  const local = readVariables(DEV_VARS);
  const text = values.url ?? (process.env.EDGESEAL_URL || local.PUBLIC_URL);
  if (text === undefined) {
    throw new UsageError(`Which Worker? Give --url, set EDGESEAL_URL, or run this beside a ${DEV_VARS} file.`);
  }
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !(url.protocol === "https:" || (url.protocol === "http:" && isLoopback(url)))) {
    throw new UsageError("The URL must be like https://example.com/auth. Plain http is for loopback only.");
  }
  const localToken = isLoopback(url) || text === local.PUBLIC_URL ? readList(local, "SERVICE_TOKENS")[0] : undefined;
  const token = (values.token ?? (process.env.EDGESEAL_TOKEN || localToken))?.trim();
  // fetch would quote a token that it cannot put in a header.
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new UsageError("The service token is empty, or has a space or a character that no header can carry.");
  }
  return { url: url.origin + url.pathname.replace(/\/+$/, ""), token };
}

async function refusal({ url, token }: Connection, response: Response): Promise<RefusedError> {
  const { status } = response;
  const isProblem = response.headers.get("Content-Type")?.includes("problem+json");
  const problem = isProblem ? await response.json().catch(() => undefined) : await response.body?.cancel();
  const { code, detail } = (problem ?? {}) as { code?: string; detail?: string };
  if (!code) {
    const what = status >= 300 && status < 400 ? "a redirect" : "something that is not Edgeseal's";
    const message = `${url} answered ${status} with ${what}. The URL must be the Worker's PUBLIC_URL, path included.`;
    return new RefusedError(message, response);
  }
  if (code !== "unauthenticated") return new RefusedError(`${detail} (${status} ${code})`, response, code);
  const what = token ? "refused the service token" : "needs a service token";
  return new RefusedError(`${url} ${what}. Give one of its SERVICE_TOKENS as EDGESEAL_TOKEN.`, response, code);
}

/** Calls a route with the service token, and resolves only to a 2xx answer. No redirect is followed. */
export async function request(connection: Connection, path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  if (connection.token) headers.set("Authorization", `Bearer ${connection.token}`);
  headers.set("User-Agent", CLI_USER_AGENT);
  const actor = process.env.EDGESEAL_ACTOR || process.env.USER || process.env.USERNAME || "";
  headers.set(ACTOR_HEADER, actor.replace(/[^ -~]/g, "?"));
  let response: Response;
  try {
    response = await fetch(connection.url + path, { ...init, headers, redirect: "manual" });
  } catch (error) {
    const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException };
    const hint = isLoopback(new URL(connection.url))
      ? " Is it running? `npm start` starts it. For another port, pass --url."
      : "";
    throw new CliError(`No answer from ${connection.url} (${cause?.code ?? cause?.message ?? message}).${hint}`);
  }
  if (response.ok) return response;
  throw await refusal(connection, response);
}

export async function requestJson<Answer>(connection: Connection, path: string, init?: RequestInit): Promise<Answer> {
  const response = await request(connection, path, init);
  try {
    return (await response.json()) as Answer;
  } catch {
    throw new CliError(`${connection.url}${path} did not answer with JSON. Is that the Worker's PUBLIC_URL?`);
  }
}
