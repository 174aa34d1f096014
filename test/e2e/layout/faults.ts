import { posix } from "node:path";
import { exportsOf, type Files, importsOf, isCode, nodesIn, parse } from "../../support/source.ts";

/** Each imports only from those before it. A subfolder shares its parent's place, unless its siblings are listed. */
const LAYERS = [
  "(base)",
  "crypto",
  "passwords",
  "revocation",
  "tokens",
  "toolbox",
  "text",
  "mail",
  "store",
  "identity",
  "accounts",
  "accounts/guards",
  "accounts/sessions",
  "accounts/factors",
  "accounts/flows",
  "oauth",
  "transfer",
  "http",
  "middleware",
  "api",
  "pages",
  "client",
  "cli",
  "(entries)",
];
const BASE_FILES = ["config.ts", "errors.ts", "memory.ts", "services.ts", "streams.ts"];
const MAX_FILES_IN_FOLDER = 20;
const SQL_STATEMENT =
  /\b(SELECT\s|INTO\s|UPDATE\s+\S+\s+SET\b|DELETE\s+FROM\b|(CREATE|ALTER|DROP)\s+[A-Z]+\s|PRAGMA\s)/;
const SQL_CLAUSE = /^\s*(WHERE|AND|OR|ORDER BY|GROUP BY|ON CONFLICT|RETURNING)\s/m;

const inSource = (path) => path.startsWith("src/");

function layerOf(path) {
  const [, first, second, third] = path.split("/");
  if (!second) return BASE_FILES.includes(first) ? "(base)" : "(entries)";
  return third && LAYERS.some((layer) => layer.startsWith(`${first}/`)) ? `${first}/${second}` : first;
}

const rankOf = (path) => LAYERS.indexOf(layerOf(path));

function unlistedFolders(paths) {
  return [...new Set(paths.filter((path) => inSource(path) && rankOf(path) < 0).map((path) => `src/${layerOf(path)}`))];
}

function crowdedFolders(paths) {
  const inScope = paths.filter((path) => /^(src|test)\//.test(path));
  return [...Map.groupBy(inScope, (path) => posix.dirname(path))]
    .filter(([, files]) => files.length > MAX_FILES_IN_FOLDER)
    .map(([folder, files]) => `${folder} has ${files.length} files`);
}

function backwardImports({ path, imports }) {
  return imports
    .filter(({ from }) => /^(test|scripts)\//.test(from) || (inSource(from) && rankOf(from) > rankOf(path)))
    .map(({ from }) => `${path} imports ${from}`);
}

function earlyHono({ path, imports }) {
  if (rankOf(path) >= LAYERS.indexOf("http")) return [];
  return [...imports.map(({ from }) => from), ...(path.endsWith(".tsx") ? ["hono/jsx"] : [])]
    .filter((from) => /^@?hono(\/|$)/.test(from) && from !== "hono/html")
    .map((from) => `${path} imports ${from}`);
}

function holdsSql({ nodes }) {
  return nodes.some(({ type, value, quasis, callee }) => {
    if (type === "CallExpression") return callee.property?.name === "prepare";
    const text = type === "TemplateLiteral" ? quasis.map((part) => part.value.raw).join("x") : value;
    return typeof text === "string" && (SQL_STATEMENT.test(text) || SQL_CLAUSE.test(text));
  });
}

function cyclesAmong(modules) {
  const targets = new Map(modules.map(({ path, imports }) => [path, new Set(imports.map(({ from }) => from))]));
  const [seen, cycles] = [new Set(), []];
  function visit(path, trail) {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path].join(" > "));
    if (seen.has(path)) return;
    seen.add(path);
    for (const target of targets.get(path) ?? []) visit(target, [...trail, path]);
  }
  for (const path of targets.keys()) visit(path, []);
  return cycles;
}

/** A type in the signature of another export is used by that export's callers, whether or not they name it. */
function typesInSignatures(program) {
  return program.body
    .filter(({ type }) => type === "ExportNamedDeclaration")
    .flatMap((statement) =>
      nodesIn(statement, ({ type }) => type === "BlockStatement")
        .map((node) => (node.type === "TSInterfaceHeritage" ? node.expression : node.typeName)?.name)
        .filter((name) => name !== statement.declaration?.id?.name),
    );
}

function unusedExports(modules, users) {
  const used = new Set(
    users.flatMap(({ imports }) => imports.flatMap(({ from, names }) => names.map((name) => `${from} ${name}`))),
  );
  return modules.flatMap(({ path, program }) => {
    // A declaration file is imported by the name of the library that it describes.
    if (used.has(`${path} *`) || path.endsWith(".d.ts")) return [];
    const inSignatures = typesInSignatures(program);
    return exportsOf(program)
      .filter(({ name, isType }) => !used.has(`${path} ${name}`) && !(isType && inSignatures.includes(name)))
      .map(({ name }) => `${path} exports ${name}`);
  });
}

/** What breaks each rule, given the files of src/, test/ and scripts/, and the package's entries. */
export function layoutFaults(files: Files, entries: string[]): Record<string, string[]> {
  const paths = Object.keys(files).sort();
  const users = paths
    .filter((path) => isCode(path) && !path.startsWith("test/"))
    .map((path) => {
      const program = parse(path, files[path]);
      const nodes = nodesIn(program);
      return { path, program, nodes, imports: importsOf(path, nodes) };
    });
  const modules = users.filter(({ path }) => inSource(path));
  const placed = modules.filter(({ path }) => rankOf(path) >= 0);
  const withSql = [
    ...modules.filter(holdsSql).map(({ path }) => path),
    ...paths.filter((path) => inSource(path) && path.endsWith(".sql")),
  ];
  const inner = modules.filter(({ path }) => !entries.includes(path));
  return {
    unlisted: unlistedFolders(paths),
    backward: placed.flatMap(backwardImports),
    cycles: cyclesAmong(modules),
    crowded: crowdedFolders(paths),
    sql: withSql.filter((path) => !path.startsWith("src/store/")),
    hono: placed.flatMap(earlyHono),
    unused: unusedExports(inner, users),
  };
}
