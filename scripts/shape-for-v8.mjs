// Three rewrites of a bundled file, which keep its meaning and let V8 compile it better.
import { parse } from "acorn";

const SYNTAX = { ecmaVersion: "latest", sourceType: "module" };

/**
 * In Node 20, `{ ...a, b }` gives every object that it makes a hidden class of its own if `a` lacks `b`. That takes 4 µs,
 * and slows all code that reads the object. It happens only to a spread that comes first, so an empty one is put there.
 * The pattern relies on esbuild's spacing, which the inlined page, being minified, does not have.
 */
function withSharedShapes(code) {
  return code.replace(/\{(\s+)\.\.\.(?=[\w$(])/g, "{$1...void 0, ...");
}

/** Parents come before their children. */
function findNodes(node, test, found = []) {
  if (test(node)) found.push(node);
  for (const key in node) {
    const value = node[key];
    if (value?.type) findNodes(value, test, found);
    else if (Array.isArray(value)) for (const child of value) if (child?.type) findNodes(child, test, found);
  }
  return found;
}

/**
 * For `const [a, b] = [x, y]` V8 makes an array and an iterator until it optimizes the function, and their bytecode keeps
 * the function from being inlined. It becomes `const a = x, b = y`.
 */
function withoutPairedDeclarations(code) {
  const isPlain = (element) => element !== null && element.type !== "SpreadElement";
  const isPaired = ({ type, id, init }) =>
    type === "VariableDeclarator" &&
    id.type === "ArrayPattern" &&
    init?.type === "ArrayExpression" &&
    id.elements.length === init.elements.length &&
    id.elements.every((element) => element?.type === "Identifier") &&
    init.elements.every(isPlain);
  let [result, at] = ["", 0];
  for (const node of findNodes(parse(code, SYNTAX), isPaired)) {
    if (node.start < at) continue;
    const values = node.init.elements.map(({ start, end }) => code.slice(start, end));
    result += code.slice(at, node.start) + node.id.elements.map(({ name }, i) => `${name} = (${values[i]})`).join(", ");
    at = node.end;
  }
  return result + code.slice(at);
}

/** esbuild gives no inner variable the name of a top-level one. */
function refuseAssigned(statements, names) {
  const targetOf = (node) =>
    node.type === "UpdateExpression" ? node.argument : node.type === "AssignmentExpression" && node.left;
  const [assignment] = statements.flatMap((each) => findNodes(each, (node) => names.has(targetOf(node).name)));
  if (assignment)
    throw new Error(`${targetOf(assignment).name} is exported and assigned to; export a function that gives it`);
}

/**
 * V8 assumes that a module's imports, functions and `var`s may change, so it loads and checks one at each use. Within a
 * function it sees that they never do, and compiles them in as constants. So the file's body becomes a function of its
 * imports. An export then keeps its first value, so one that is assigned to is refused.
 */
function withConstantBindings(code) {
  const { body } = parse(code, SYNTAX);
  const imports = body.filter(({ type }) => type === "ImportDeclaration");
  const exports = body.filter(({ type }) => type === "ExportNamedDeclaration");
  const namesIn = (nodes) => new Set(nodes.flatMap(({ specifiers }) => specifiers.map(({ local }) => local.name)));
  const textOf = (nodes) => nodes.map(({ start, end }) => code.slice(start, end)).join("\n");
  const imported = namesIn(imports);
  refuseAssigned(body, namesIn(exports));
  const given = [...imported].join(", ");
  const returned = [...namesIn(exports)].filter((name) => !imported.has(name)).join(", ");
  const rest = textOf(body.filter((node) => !imports.includes(node) && !exports.includes(node)));
  // Only a program, which exports nothing, may await at its top level: `require` could not load a library that did.
  const call =
    exports.length === 0
      ? `await (async function (${given}) {\n${rest}\n})(${given});`
      : `const { ${returned} } = (function (${given}) {\n${rest}\nreturn { ${returned} };\n})(${given});`;
  return `${code.match(/^#!.*\n/)?.[0] ?? ""}${textOf(imports)}\n${call}\n${textOf(exports)}\n`;
}

export function shapeForV8(code) {
  return withConstantBindings(withoutPairedDeclarations(withSharedShapes(code)));
}
