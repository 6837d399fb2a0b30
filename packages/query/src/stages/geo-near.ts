// $geoNear is a `$match` with a search by distance, a `$sort` that the search already satisfies, and a `$set`.
import { Code, Doc, Double, FieldParser, field, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { compileExpression, isTruthy, parseFieldPath } from "../expressions/index.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { refuseSearch } from "../filters/searches.ts";
import { NEAR_OPERATOR } from "../geo/geo-operators.ts";
import { askingFor } from "../metadata/metadata-reads.ts";
import { DISTANCE_PATH, METADATA_FIELD } from "../metadata-field.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { matchStage } from "./match.ts";
import { parseSet } from "./project.ts";
import { parseSortStage } from "./sort.ts";

const OPTIONS = new FieldParser(
  {
    near: field.any,
    spherical: field.any,
    key: field.string.strict(),
    query: field.document.strict(),
    minDistance: field.any,
    maxDistance: field.any,
    distanceField: field.any,
    distanceMultiplier: field.any,
    includeLocs: field.any,
    uniqueDocs: field.any.noEffect("each document is given once in any case"),
  },
  { unknown: Code.BadValue },
);

/** Evaluates an option. Inside `$lookup`, the first parse has no values for the variables yet, and takes `standIn`. */
function constantOf(
  options: Doc,
  name: string,
  code: number,
  standIn: Value,
  context: ParseContext,
): Value | undefined {
  const spec = options.get(name);
  if (spec === undefined) return undefined;
  const { evaluate, paths, readsWholeDocument, constant } = compileExpression(spec, context.scope);
  if (paths.length > 0 || readsWholeDocument)
    throw new SherdError(code, `$geoNear's ${name} cannot depend on the document`);
  return constant === undefined && context.variables.length > 0 ? standIn : (evaluate(Doc.EMPTY) ?? null);
}

function outputPath(options: Doc, name: string, code: number): string | undefined {
  const path = options.get(name);
  if (path === undefined) return undefined;
  if (typeof path !== "string") throw new SherdError(code, `$geoNear's ${name} must be the path of a field`);
  parseFieldPath(path);
  return path;
}

function distanceExpression(multiplier: Value | undefined): Value {
  if (multiplier === undefined) return `$${DISTANCE_PATH}`;
  if (!isNumeric(multiplier)) throw new SherdError(Code.TypeMismatch, "$geoNear's distanceMultiplier must be a number");
  if (!(toNumber(multiplier) >= 0))
    throw new SherdError(Code.BadValue, "$geoNear's distanceMultiplier must be 0 or more");
  return Doc.of({ $multiply: [`$${DISTANCE_PATH}`, new Double(toNumber(multiplier))] });
}

export function parseGeoNear(given: Value, context: ParseContext): Stage[] {
  if (!(given instanceof Doc || Array.isArray(given)))
    throw new SherdError(10065, "$geoNear takes a document of options");
  if (!(given instanceof Doc && given.has("near"))) throw new SherdError(5860400, "$geoNear needs the option near");
  const { key, query = Doc.EMPTY, spherical } = OPTIONS.parse(given, "$geoNear");
  if (key === "") throw new SherdError(Code.BadValue, "$geoNear's key cannot be empty");
  if (key !== undefined) parseFieldPath(key);
  const near = constantOf(given, "near", 5860402, [0, 0], context);
  if (!(near instanceof Doc || Array.isArray(near))) throw new SherdError(5860401, "$geoNear's near must be a point");
  const search = Doc.of({
    near,
    key,
    spherical: isTruthy(spherical),
    minDistance: constantOf(given, "minDistance", 7555701, 0, context),
    maxDistance: constantOf(given, "maxDistance", 7555702, 0, context),
  });
  refuseSearch(parseFilter(query), "the query of $geoNear");
  const distance = distanceExpression(given.get("distanceMultiplier"));
  const outputs: [string | undefined, Value][] = [
    [outputPath(given, "distanceField", 16606), distance],
    [outputPath(given, "includeLocs", 16607), `$${METADATA_FIELD}.geoNearPoint`],
  ];
  return [
    matchStage(askingFor(query.with(NEAR_OPERATOR, search), ["geoNearDistance", "geoNearPoint"]), context.scope, false),
    parseSortStage(Doc.of({ [DISTANCE_PATH]: 1 }), context),
    ...outputs.flatMap(([path, value]) =>
      path === undefined ? [] : parseSet(Doc.fromEntries([[path, value]]), context),
    ),
  ];
}
