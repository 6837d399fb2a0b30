import { Code, Doc, FieldParser, field, SherdError, type Value } from "@sherd/document";
import { parseFieldPath } from "../expressions/index.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { parseSet } from "./project.ts";
import { parseSetWindowFields } from "./set-window-fields.ts";

const METHODS = new Map<Value, string>([
  ["locf", "$locf"],
  ["linear", "$linearFill"],
]);

const FILL = new FieldParser(
  {
    partitionBy: field.any,
    partitionByFields: field.arrayOf(field.string),
    sortBy: field.document,
    output: field.document.required(),
  },
  { notDocument: Code.FailedToParse },
);
const RULE = new FieldParser({ method: field.string, value: field.any }, { notDocument: 6050200 });

function partitionOf(expression: Value | undefined, paths: string[] | undefined): Value | undefined {
  if (paths === undefined) return expression;
  if (expression !== undefined)
    throw new SherdError(6050204, "$fill takes 'partitionBy' or 'partitionByFields', not both");
  for (const path of paths) parseFieldPath(path);
  return Doc.fromEntries(paths.map((path, at) => [String(at), Doc.of({ $ifNull: [`$${path}`, null] })]));
}

/** Methods become window operators, and values a `$set`. */
export function parseFill(spec: Value, context: ParseContext): Stage[] {
  const { sortBy, output, ...options } = FILL.parse(spec, "$fill");
  const partitionBy = partitionOf(options.partitionBy, options.partitionByFields);
  const methods: [string, Doc][] = [];
  const values: [string, Doc][] = [];
  for (const [path, rule] of output.entries()) {
    const owner = `$fill.output.${path}`;
    const { method, value } = RULE.parse(rule, owner);
    if ((method === undefined) === (value === undefined))
      throw new SherdError(6050203, `${owner} needs either 'method' or 'value'`);
    const operator = METHODS.get(method ?? null);
    if (value !== undefined) values.push([path, Doc.of({ $ifNull: [`$${path}`, value] })]);
    else if (operator !== undefined) methods.push([path, Doc.fromFields([operator], [`$${path}`])]);
    else throw new SherdError(6050202, `the method of ${owner} must be "locf" or "linear"`);
  }
  const windowed = Doc.of({ partitionBy, sortBy, output: Doc.fromEntries(methods) });
  return [
    ...(methods.length === 0 ? [] : parseSetWindowFields(windowed, context)),
    parseSet(Doc.fromEntries(values), context),
  ];
}
