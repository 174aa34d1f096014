/** What has to hold of every answer, whatever was sent. */
import * as z from "zod";
import { ERROR_STATUS } from "../../src/errors.ts";
import { knownHash } from "../support/accounts.ts";
import { KEY_A, NEW_PASSWORD, PASSWORD, PUBLIC_URL, SERVICE_TOKEN } from "../support/world.ts";
import { SECRET } from "./scene.ts";

const SECRET_FIELD = /password|hash|token|secret|ticket|handle|challenge|recoveryKey|setup|envelope|sealed/i;
const PROTOTYPES = [Object, Array, Function, String].flatMap((type) => [type, type.prototype]);
const linkCookie = ({ path }) => `__Host-edgeseal_link_${path.slice(1)}`;
const builtIns = () => PROTOTYPES.map((each) => Reflect.ownKeys(each).length).join();

/** A piece of a secret counts, so that it is still found when a change has cut or split it. */
function shown(secrets, text) {
  const ends = (secret) => (secret.includes(" ") ? [secret.slice(0, 12), secret.slice(-12)] : [secret.slice(-16)]);
  return secrets.some((secret) => ends(secret).some((end) => text.includes(end)));
}

function problemFaults({ status, headers, body }, schema) {
  if (headers.get("Content-Type") !== "application/problem+json") return ["an error is not problem+json"];
  const known = schema.safeParse(body).success && ERROR_STATUS[body.code] === status && body.status === status;
  return known ? [] : ["an error has no known code"];
}

function successFaults({ status, headers, body, text }, { responses }, schema) {
  const documented = responses[status === 206 ? 200 : status];
  if (!documented) return ["the status is not documented"];
  if (!documented.content) return text === "" ? [] : ["the answer has a body that is not documented"];
  if (!schema) return headers.has("Content-Type") ? [] : ["the answer has no type"];
  return schema.safeParse(body).success ? [] : ["the answer does not match its schema"];
}

function pageFaults({ status, headers, text }, { leadsTo }) {
  const isAllowed = (url) => [`${PUBLIC_URL}/`, leadsTo].some((start) => start && url.startsWith(start));
  if (status === 303) return isAllowed(headers.get("Location")) ? [] : ["it redirects elsewhere"];
  if (status >= 400 && !/html|problem\+json/.test(headers.get("Content-Type"))) return ["an error is no page"];
  return text.includes("<b id=injected>") ? ["text became markup"] : [];
}

/** RFC 6749, section 5.2. */
function protocolFaults({ status, body }) {
  if (!body) return ["the answer is not JSON"];
  const isKnown =
    /^(invalid|unauthorized|unsupported)_\w+$/.test(body.error) && /^[ !#-[\]-~]+$/.test(body.error_description ?? "");
  return status < 400 || isKnown ? [] : ["an error is not OAuth's"];
}

/** Returns a function that lists what is wrong with an answer. A page or an OAuth endpoint has no `operation`. */
export async function judgeOf(start, operation, problemSchema) {
  const problem = z.fromJSONSchema(problemSchema);
  const written = Object.values(operation?.responses ?? {})[0]?.content?.["application/json"]?.schema;
  const success = written && z.fromJSONSchema(written);
  const before = builtIns();

  const never = [KEY_A, SERVICE_TOKEN, PASSWORD, NEW_PASSWORD, ...(start.showsHashes ? [] : [await knownHash()])];
  const sent = Object.entries({ ...start.body, ...start.query }).filter(([name]) => SECRET_FIELD.test(name));
  const isLong = (value) => typeof value === "string" && value.length >= 16;
  const cookies = Object.values(start.cookies).filter(isLong);
  // A page's form has to carry the token of the link that opened it.
  const offPages = [...never, ...cookies.filter((value) => value !== start.cookies[linkCookie(start)])];
  const all = [...never, SECRET, await knownHash(), ...cookies, ...sent.map(([, value]) => value).filter(isLong)];

  return (answer) => {
    const { status, body, text, logs, headers } = answer;
    const excused = start.blamesAuthority && status === 503 && /^(imprint|algorithm)_mismatch$/.test(body.reason);
    const hidden = !operation && !start.isProtocol ? offPages : status >= 400 ? all : never;
    const faults = {
      "the server failed": status >= 500 && !excused,
      "a fault was logged": logs.some(({ event }) => /crashed|background\.failed|mail\.failed/.test(event)),
      "the answer shows a secret": shown(hidden, text + (headers.get("Location") ?? "")),
      "the log shows a secret": shown(all, JSON.stringify(logs)),
      "what it stored cannot be read": answer.exportStatus !== 200,
      "a built-in was changed": builtIns() !== before,
    };
    const found = Object.keys(faults).filter((fault) => faults[fault]);
    if (!operation) return [...found, ...(start.isProtocol ? protocolFaults : pageFaults)(answer, start)];
    return [...found, ...(status >= 400 ? problemFaults(answer, problem) : successFaults(answer, operation, success))];
  };
}
