import { Doc, type Value } from "@sherd/document";
import { parseFilter } from "../filters/parse-filter.ts";
import { searchOf } from "../filters/searches.ts";
import { NEAR_OPERATORS } from "../geo/geo-operators.ts";
import { DISTANCE_PATH, METADATA_FIELD, METADATA_OPERATOR } from "../metadata-field.ts";
import { askingFor, MetadataReads, mapValues, mayReadMetadata, metadataName, missingSort } from "./metadata-reads.ts";

interface FindParts {
  readonly filter: Doc;
  readonly sort?: Doc | undefined;
  readonly projection?: Doc | undefined;
}

function mayHaveNear(filter: Value): boolean {
  if (!(filter instanceof Doc)) return false;
  const { names, values } = filter;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value instanceof Doc && value.names.some(isNearOperator)) return true;
    if (Array.isArray(value) && names[at] === "$and" && value.some(mayHaveNear)) return true;
  }
  return false;
}

function isNearOperator(name: string): boolean {
  return NEAR_OPERATORS.includes(name);
}

/** A find as shards run it: with `$meta` resolved, and with the order of a search by distance as its sort. */
export function resolveFindMetadata<Find extends FindParts>(find: Find): Find {
  if (!mayReadMetadata(find.sort) && !mayReadMetadata(find.projection) && !mayHaveNear(find.filter)) return find;
  const search = searchOf(parseFilter(find.filter))?.kind;
  const reads = new MetadataReads(search);
  let sort = find.sort && (reads.sort(find.sort) as Doc);
  if (search === "near" && sort === undefined) {
    reads.names.add("geoNearDistance");
    sort = Doc.of({ [DISTANCE_PATH]: 1 });
  }
  const projection = mapValues(find.projection ?? Doc.EMPTY, (value) => {
    const isWhole = metadataName(value) !== undefined;
    const resolved = value instanceof Doc && value.has("$elemMatch") ? value : reads.expression(value);
    return isWhole && typeof resolved === "string" ? Doc.of({ [METADATA_OPERATOR]: resolved }) : resolved;
  });
  if (reads.names.size === 0) return find;
  if (reads.names.has("sortKey") && sort === undefined) throw missingSort();
  const sortKey = reads.names.has("sortKey") ? sort : undefined;
  return {
    ...find,
    filter: askingFor(find.filter, reads.names),
    sort,
    projection: projection.with(METADATA_FIELD, Doc.of({ sortKey })),
  };
}
