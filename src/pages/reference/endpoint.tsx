/** One route of the reference. */
import type { JsonSchema, Operation } from "../../api/openapi.ts";
import type { View } from "../frame/layout.tsx";
import { fieldsOf, typeName } from "./type-names.ts";

type Content = NonNullable<Operation["requestBody"]>["content"];
type Row = [name: string, kind: string, meaning: string | undefined];

export interface Listed {
  method: string;
  path: string;
  operation: Operation;
  curl: string;
  /** What the filter searches, in lower case. */
  words: string;
  isHidden: boolean;
}

function Table({ title, rows }: { title: string; rows: Row[] }): View {
  return (
    <table>
      <caption>{title}</caption>
      <tbody>
        {rows.map(([name, kind, meaning]) => (
          <tr>
            <th scope="row">
              <code>{name}</code>
            </th>
            <td colspan={meaning ? undefined : 2}>
              <code>{kind}</code>
            </td>
            {meaning && <td>{meaning}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Fields({ title, schema }: { title: string; schema: JsonSchema }): View {
  const rows = fieldsOf(schema).map(([name, field]): Row => [name, typeName(field), field.description]);
  return rows.length > 0 ? <Table title={title} rows={rows} /> : <Line title={title} text={typeName(schema)} />;
}

function Line({ title, text }: { title: string; text: string }): View {
  return (
    <p class="hint">
      <strong>{title}</strong> {text}
    </p>
  );
}

function Message({ title, content = {} }: { title: string; content?: Content }): View {
  const schema = content["application/json"]?.schema;
  if (!schema) return <Line title={title} text={Object.keys(content).join(", ") || "No body"} />;
  return (
    <>
      {(schema.anyOf ?? [schema]).map((one, index) => (
        <Fields title={index ? "Or" : title} schema={one} />
      ))}
    </>
  );
}

export function Name({ method, path }: Pick<Listed, "method" | "path">): View {
  return (
    <code>
      <span class={`method ${method.toLowerCase()}`}>{method}</span> {path}
    </code>
  );
}

/** The id is inside the fold, because a browser opens a fold to reach a link's target. */
export function Endpoint({ method, path, operation, curl, words, isHidden }: Listed): View {
  const { operationId, summary, description, security, parameters, requestBody, responses } = operation;
  const query = parameters.filter((parameter) => parameter.in === "query");
  const querySchema: JsonSchema = {
    properties: Object.fromEntries(query.map(({ name, schema }) => [name, schema])),
    required: query.filter(({ required }) => required).map(({ name }) => name),
  };
  const answers = Object.entries(responses).filter(([status]) => status !== "default");
  const errors = operation["x-errors"].map(({ status, code, when }): Row => [String(status), code, when]);
  return (
    <details data-words={words} hidden={isHidden}>
      <summary>
        <h3>
          <Name method={method} path={path} />
        </h3>
        <span class="hint">{summary}</span>
        {security[0] && <span class="badge">{"serviceToken" in security[0] ? "service token" : "session"}</span>}
      </summary>
      <div id={operationId}>
        {description && <p>{description}</p>}
        <div class="example">
          <pre>
            <code>{curl}</code>
          </pre>
          <button
            type="button"
            class="button small quiet"
            data-copy={curl}
            data-done="Copied"
            aria-live="polite"
            hidden
          >
            Copy
          </button>
        </div>
        {query.length > 0 && <Fields title="Query" schema={querySchema} />}
        {requestBody && <Message title="Body" content={requestBody.content} />}
        {answers.map(([status, { content }]) => (
          <Message title={`Answer ${status}`} content={content} />
        ))}
        {errors.length > 0 && (
          <div class="errors">
            <Table title="Errors" rows={errors} />
          </div>
        )}
      </div>
    </details>
  );
}
