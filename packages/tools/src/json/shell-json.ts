// Documents as shells print them and people type them: JavaScript's literals, with constructors such as ObjectId("…").
// The text is parsed and never run. Values come from the syntax tree, because JavaScript's own would reorder fields
// named like integers, round long integers, and lose 1.0 against 1.
import {
  Code,
  Doc,
  Double,
  describe,
  fitsInt64,
  JsonError,
  MAX_KEY,
  MAX_MESSAGE_DEPTH,
  MIN_KEY,
  parseJson,
  SherdError,
  UNDEFINED,
  unwrap,
  type Value,
} from "@sherd/document";
import { type AnyNode, type CallExpression, type NewExpression, type ObjectExpression, parse } from "acorn";
import { SHELL_TYPES } from "./shell-types.ts";

const WORDS: ReadonlyMap<string, Value> = new Map<string, Value>([
  ["undefined", UNDEFINED],
  ["MinKey", MIN_KEY],
  ["MaxKey", MAX_KEY],
  ["True", true],
  ["False", false],
  ["None", null],
]);
const NOT_FINITE = /^[+-]?(NaN|Infinity)$/;
const DECIMAL_NUMBER = /^([+-]?)0*(\d*)(\.\d*)?([eE][+-]?\d+)?$/;
/** What may follow a backslash. JavaScript would drop the backslash of any other escape, as in "C:\data". */
const KNOWN_ESCAPES = "\"'`$\\/bfnrtux";

/** The names that version 1 of Extended JSON writes differently. */
function unwrapVersion1(object: Doc): Value {
  if (object.names[0]?.[0] !== "$") return object;
  const [pattern, options, base64, type] = ["$regex", "$options", "$binary", "$type"].map((name) => object.get(name));
  if (object.size === 2 && typeof pattern === "string" && typeof options === "string")
    return unwrap(Doc.of({ $regularExpression: Doc.of({ pattern, options }) }));
  if (object.size === 2 && typeof base64 === "string")
    return unwrap(Doc.of({ $binary: base64, $type: typeof type === "number" ? type.toString(16) : (type ?? null) }));
  const long = object.get("$numberLong");
  return unwrap(typeof long === "number" || typeof long === "bigint" ? object.with("$numberLong", `${long}`) : object);
}

class TreeReader {
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  value(node: AnyNode, depth: number): Value {
    if (depth > MAX_MESSAGE_DEPTH + 1)
      throw new SherdError(Code.Overflow, `JSON is nested past ${MAX_MESSAGE_DEPTH} levels`);
    if (node.type === "ObjectExpression") return this.#object(node, depth);
    if (node.type === "ArrayExpression")
      return node.elements.map((item) =>
        item ? this.value(item, depth + 1) : this.#refuse(node, "has an empty item"),
      );
    if (node.type === "CallExpression" || node.type === "NewExpression") return this.#construct(node, depth);
    if (node.type === "Literal" && node.regex !== undefined) {
      const pattern = node.regex.pattern.replace(/\\./gs, (escaped) => (escaped === "\\/" ? "/" : escaped));
      return unwrap(Doc.of({ $regularExpression: Doc.of({ pattern, options: node.regex.flags }) }));
    }
    if (node.type === "Literal" && (node.raw === "null" || typeof node.value === "boolean")) return node.value as Value;
    const text = this.#textOf(node);
    if (WORDS.has(text)) return WORDS.get(text) as Value;
    return this.#string(node) ?? this.#number(node) ?? this.#refuse(node, "is not a value");
  }

  #textOf({ start, end }: AnyNode): string {
    return this.#source.slice(start, end);
  }

  /** Positions do not count the parenthesis that `parseShellJson` puts in front. */
  #refuse(node: AnyNode, reason: string): never {
    throw new JsonError(`${describe(this.#textOf(node))} ${reason}`, node.start - 1);
  }

  #object({ properties }: ObjectExpression, depth: number): Value {
    const [names, values]: [string[], Value[]] = [[], []];
    for (const field of properties) {
      if (field.type !== "Property" || field.computed || field.shorthand) this.#refuse(field, "is not a field");
      const name = this.#string(field.key) ?? this.#textOf(field.key);
      if (name.includes("\0")) this.#refuse(field.key, "cannot be a field's name");
      names.push(name);
      values.push(this.value(field.value, depth + 1));
    }
    return unwrapVersion1(Doc.fromFields(names, values));
  }

  #construct(node: CallExpression | NewExpression, depth: number): Value {
    const construct = SHELL_TYPES.get(this.#textOf(node.callee)) ?? this.#refuse(node.callee, "is not a known type");
    const values = node.arguments.map((argument) => this.value(argument, depth + 1));
    const texts = values.map((value, i) => (typeof value === "string" ? value : this.#textOf(node.arguments[i])));
    return construct(values, texts) ?? this.#refuse(node, "does not name one value");
  }

  /** mongosh prints text of several lines as a sum of strings. */
  #string(whole: AnyNode): string | undefined {
    const terms = [whole];
    for (let last = whole; last.type === "BinaryExpression" && last.operator === "+"; last = last.left)
      terms.splice(-1, 1, last.right, last.left);
    let text = "";
    for (const node of terms.reverse()) {
      const isTemplate = node.type === "TemplateLiteral" && node.expressions.length === 0;
      const part = isTemplate ? node.quasis[0].value.cooked : node.type === "Literal" ? node.value : undefined;
      if (typeof part !== "string") return undefined;
      for (const [, escaped] of this.#textOf(node).matchAll(/\\(.)/gs))
        if (!KNOWN_ESCAPES.includes(escaped)) this.#refuse(node, "has an invalid escape");
      text += part;
    }
    return text.isWellFormed() ? text : this.#refuse(whole, "has half of a surrogate pair");
  }

  /** An integer past 64 bits is a decimal, which keeps its digits. */
  #number(node: AnyNode): Value | undefined {
    const text = this.#textOf(node);
    if (NOT_FINITE.test(text)) return new Double(Number(text));
    if (/^-?0x[0-9a-f]{1,13}$/i.test(text)) return parseJson(String(Number.parseInt(text, 16)));
    const [, sign, whole, fraction = "", exponent = ""] = DECIMAL_NUMBER.exec(text) ?? [];
    if (sign === undefined || !/^[+-]?\.?\d/.test(text)) return undefined;
    const strict = `${sign === "-" ? "-" : ""}${whole || 0}${fraction === "." ? ".0" : fraction}${exponent}`;
    if (!Number.isFinite(Number(strict))) this.#refuse(node, "is too large for a double");
    const isPastInt64 = fraction + exponent === "" && !fitsInt64(BigInt(strict));
    return isPastInt64 ? unwrap(Doc.of({ $numberDecimal: strict })) : parseJson(strict);
  }
}

export function parseShellJson(text: string): Value {
  const source = `(${text}\n)`;
  let statements: readonly AnyNode[];
  try {
    statements = parse(source, { ecmaVersion: 2022, sourceType: "module", preserveParens: true }).body;
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    const { pos = 1 } = error as { pos?: number };
    const reason = error.message.replace(/ \(\d+:\d+\)$/, "");
    throw new JsonError(reason[0].toLowerCase() + reason.slice(1), Math.min(pos - 1, text.length));
  }
  const [only] = statements;
  const whole = statements.length === 1 && only.type === "ExpressionStatement" ? only.expression : undefined;
  if (whole?.type !== "ParenthesizedExpression") throw new JsonError("expected one value", 0);
  return new TreeReader(source).value(whole.expression, 1);
}
