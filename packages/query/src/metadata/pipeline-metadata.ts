// Rewrites a pipeline so that the metadata field lasts from its first stage to the last that reads it, and no longer.
import { Doc, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { parseFilter } from "../filters/parse-filter.ts";
import { searchOf } from "../filters/searches.ts";
import { METADATA_FIELD } from "../metadata-field.ts";
import { askingFor, MetadataReads, mapValues, mayReadMetadata, missingSort } from "./metadata-reads.ts";

const REMOVAL = Doc.of({ $unset: METADATA_FIELD });

function partsOf(stage: Value | undefined): [name: string, spec: Value] {
  return stage instanceof Doc && stage.size === 1 ? stage.entries()[0] : ["", null];
}

function isInclusion(projection: Doc): boolean {
  const value = projection.entries().find(([path]) => path !== "_id")?.[1] ?? projection.values[0];
  if (value instanceof Doc && value.names[0]?.startsWith("$") === false) return isInclusion(value);
  return !(value === false || (isNumeric(value) && toNumber(value) === 0));
}

function keepingMetadata(input: Value): Doc {
  return Doc.of({ $setField: Doc.of({ field: METADATA_FIELD, input, value: `$${METADATA_FIELD}` }) });
}

/** The stage, passing the metadata field on although it makes new documents. */
function carrying(stage: Value): Value {
  const [name, spec] = partsOf(stage);
  if (name === "$replaceWith") return Doc.of({ $replaceWith: keepingMetadata(spec) });
  if (!(spec instanceof Doc) || spec.isEmpty) return stage;
  if (name === "$replaceRoot") return Doc.of({ $replaceRoot: mapValues(spec, keepingMetadata) });
  return name === "$project" && isInclusion(spec) ? Doc.of({ $project: spec.with(METADATA_FIELD, 1) }) : stage;
}

function resolveStage(stage: Value, reads: MetadataReads): Value {
  const [name, spec] = partsOf(stage);
  const resolve = (): Value => {
    if (name === "$match") return reads.filter(spec);
    if (name === "$sort") return reads.sort(spec);
    if (!(spec instanceof Doc)) return reads.expression(spec);
    // The pipeline of a `$lookup` reads another collection, and has metadata of its own.
    if (name === "$lookup")
      return mapValues(spec, (value, option) => (option === "let" ? reads.expression(value) : value));
    if (name === "$facet")
      return mapValues(spec, (stages) => (Array.isArray(stages) ? resolveStages(stages, reads) : stages));
    return reads.expression(spec);
  };
  return ["", "$geoNear", "$unionWith"].includes(name) ? stage : Doc.of({ [name]: resolve() });
}

/** The first `least` stages have the metadata field in any case. */
function resolveStages(stages: readonly Value[], reads: MetadataReads, least = 0): Value[] {
  let end = least;
  let lastSort = -1;
  const sortsRead = new Set<number>();
  const resolved = stages.map((stage, at) => {
    const before = reads.count;
    const result = resolveStage(stage, reads);
    if (reads.count > before) end = at + 1;
    if (reads.names.delete("sortKey")) sortsRead.add(lastSort);
    if (partsOf(stage)[0] === "$sort") lastSort = at;
    return result;
  });
  if (sortsRead.has(-1)) throw missingSort();
  const withField = resolved.slice(0, end).flatMap((stage, at) => {
    if (!sortsRead.has(at)) return [at < end - 1 ? carrying(stage) : stage];
    return [stage, Doc.of({ $_sortKey: partsOf(stage)[1] })];
  });
  const mustBeLast = partsOf(withField.at(-1))[0] === "$merge";
  if (mustBeLast) throw new SherdError(40218, "$merge cannot read $meta; put the value in a field first.");
  return [...withField, REMOVAL, ...stages.slice(end)];
}

/** A pipeline with `$meta` resolved. Resolving it again changes nothing that matters. */
export function resolvePipelineMetadata(
  stages: readonly Value[],
  mustBeFirst: (name: string) => boolean,
): readonly Value[] {
  const [name, spec] = partsOf(stages[0]);
  const isEmptyMatch = name === "$match" && spec instanceof Doc && spec.isEmpty;
  if (isEmptyMatch && partsOf(stages[1])[0] === "$geoNear")
    return resolvePipelineMetadata(stages.slice(1), mustBeFirst);
  if (name !== "$geoNear" && !stages.some(mayReadMetadata)) return stages;
  const filter = name === "$match" && spec instanceof Doc ? spec : undefined;
  const reads = new MetadataReads(name === "$geoNear" ? "near" : filter && searchOf(parseFilter(filter))?.kind);
  if (name === "$geoNear") return resolveStages(stages, reads, 1);
  const resolved = resolveStages(stages, reads);
  if (reads.count === 0) return stages;
  if (reads.names.size === 0 || mustBeFirst(name)) return resolved;
  const first = filter && resolved[0] !== REMOVAL ? (partsOf(resolved.shift())[1] as Doc) : Doc.EMPTY;
  return [Doc.of({ $match: askingFor(first, reads.names) }), ...resolved];
}
