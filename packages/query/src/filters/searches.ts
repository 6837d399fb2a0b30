// `$text` and `$near` are searches: only an index can answer them, so only a query on a collection may have one.
import { Code, SherdError } from "@sherd/document";
import { conjunctsOf, type Filter, type NearSearch, someCondition, type TextSearchFilter } from "./filter.ts";

type Search = TextSearchFilter | NearSearch;

function isSearch(node: Filter): node is Search {
  return node.kind === "text" || node.kind === "near";
}

export function hasSearch(filter: Filter): boolean {
  return someCondition(filter, isSearch);
}

/** The filter's search, if it has one. It fails if that is in a place where no index could answer it. */
export function searchOf(filter: Filter): Search | undefined {
  const searches: Search[] = [];
  someCondition(filter, (node) => {
    if (node.kind === "not" && hasSearch(node.child))
      throw new SherdError(Code.BadValue, "$text and $near cannot be negated.");
    if (isSearch(node)) searches.push(node);
    return false;
  });
  const [search, other] = searches;
  if (other) throw new SherdError(Code.BadValue, "A query can have only one $text, $near or $nearSphere.");
  if (search?.kind === "near" && !conjunctsOf(filter).includes(search))
    throw new SherdError(Code.BadValue, "$near and $nearSphere cannot be inside $or.");
  return search;
}

export function misplacedSearch(kind: Search["kind"], place: string): SherdError {
  if (kind === "text") return new SherdError(Code.BadValue, `$text cannot be used in ${place}.`);
  return new SherdError(
    5626500,
    `$near and $nearSphere sort by distance, so they cannot be used in ${place}; use $geoWithin.`,
  );
}

/** For a filter that is not run on a collection. */
export function refuseSearch(filter: Filter, place: string): Filter {
  someCondition(filter, (node) => {
    if (isSearch(node)) throw misplacedSearch(node.kind, place);
    return false;
  });
  return filter;
}

/** Whether the filter asks its search for this metadata. */
export function wantsMetadata(filter: Filter, name: string): boolean {
  return conjunctsOf(filter).some((node) => node.kind === "metadata" && node.names.includes(name));
}
