import { Code, Doc, SherdError, type Value } from "@sherd/document";
import { parseFieldPath } from "../expressions/index.ts";
import { documentSpec, Options } from "../pipeline/options.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { parseSet } from "./project.ts";
import { parseSetWindowFields } from "./set-window-fields.ts";

const METHODS = new Map<Value, string>([
  ["locf", "$locf"],
  ["linear", "$linearFill"],
]);

function partitionOf(options: Options): Value | undefined {
  const [expression, paths] = [options.any("partitionBy"), options.strings("partitionByFields")];
  if (paths === undefined) return expression;
  if (expression !== undefined)
    throw new SherdError(6050204, "$fill takes 'partitionBy' or 'partitionByFields', not both");
  for (const path of paths) parseFieldPath(path);
  return Doc.fromEntries(paths.map((path, at) => [String(at), Doc.of({ $ifNull: [`$${path}`, null] })]));
}

/** Methods become window operators, and values a `$set`. */
export function parseFill(spec: Value, context: ParseContext): Stage[] {
  const known = ["partitionBy", "partitionByFields", "sortBy", "output"];
  const options = new Options(documentSpec(spec, "$fill", Code.FailedToParse), "$fill", known);
  const [partitionBy, sortBy] = [partitionOf(options), options.document("sortBy")];
  const methods: [string, Doc][] = [];
  const values: [string, Doc][] = [];
  for (const [path, rule] of (options.document("output") ?? options.missing("output")).entries()) {
    const owner = `the output '${path}' of $fill`;
    const ways = new Options(documentSpec(rule, owner, 6050200), owner, ["method", "value"]);
    const [method, value] = [ways.string("method"), ways.any("value")];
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
