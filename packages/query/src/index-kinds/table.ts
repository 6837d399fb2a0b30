// The kinds of index. To add one, give it a folder with an `IndexKind` and a subclass of `Index`, and a row here.
import { Code, type Doc, describe, equals, SherdError } from "@sherd/document";
import { collationKeyVersion } from "../collation/collation.ts";
import { searchOf } from "../filters/searches.ts";
import type { Index, IndexDescription } from "../indexes/index-definition.ts";
import {
  cannotCreateIndex,
  type IndexKind,
  type IndexRequest,
  type SearchPlan,
  type UnionPlanner,
} from "../indexes/index-kind.ts";
import type { PlanRequest } from "../planner/request.ts";
import { PLANAR, SPHERICAL } from "./geo/geo-kinds.ts";
import { planNearSearch } from "./geo/near-source.ts";
import { HASHED } from "./hashed/hashed-index.ts";
import { ORDINARY } from "./ordinary/ordinary-index.ts";
import { TEXT } from "./text/text-kind.ts";
import { planTextSearch } from "./text/text-source.ts";
import { WILDCARD_KIND } from "./wildcard/wildcard-index.ts";

const KINDS: readonly IndexKind[] = [ORDINARY, HASHED, TEXT, SPHERICAL, PLANAR, WILDCARD_KIND];

/** The options of `createIndexes` that only some kinds take. */
export const KIND_OPTIONS: readonly string[] = KINDS.flatMap(({ optionNames }) => optionNames);

function kindOf(key: Doc): IndexKind {
  const [kind = ORDINARY, other] = KINDS.filter((each) =>
    key.entries().some(([path, type]) => each.claims(path, type)),
  );
  if (other) throw cannotCreateIndex(`one index cannot be both ${kind.name} and ${other.name}`);
  return kind;
}

/** Checks what depends on a new index's kind, and gives its key and own options as they are stored and listed. */
export function defineIndex(request: IndexRequest, given: Doc): ReturnType<IndexKind["define"]> {
  const kind = kindOf(request.key);
  const stray = KIND_OPTIONS.find((name) => given.has(name) && !kind.optionNames.includes(name));
  if (stray !== undefined) {
    const code = stray === "wildcardProjection" ? Code.BadValue : Code.InvalidIndexSpecificationOption;
    throw new SherdError(code, `${describe(stray)} is not an option of a ${kind.name} index`);
  }
  return kind.define(request, given);
}

type Listed = Pick<IndexDescription, "name" | "key" | "collation" | "options">;

/** Checks a new index, with the collation that it will have, against the collection's other indexes. */
export function checkIndexFits(index: Listed, others: readonly Listed[]): void {
  const kind = kindOf(index.key);
  if (kind.refusesCollation && index.collation)
    throw cannotCreateIndex(
      `a ${kind.name} index takes no collation; give it {locale: "simple"} if its collection has one`,
    );
  const rival = kind.isOnePerCollection ? others.find(({ key }) => kindOf(key) === kind) : undefined;
  if (rival) throw cannotCreateIndex(`a collection can have one ${kind.name} index, and this one has ${rival.name}`);
}

/** How two indexes with the same key compare in the options of their kind. A version that changes nothing is ignored. */
export function compareKindOptions(a: Listed, b: Listed): "same" | "conflicting" | "separate" {
  const { optionNames, identifyingOption } = kindOf(a.key);
  const differing = optionNames.filter((name) => !equals(a.options?.get(name), b.options?.get(name)));
  if (differing.some((name) => name === identifyingOption)) return "separate";
  return differing.some((name) => !name.endsWith("IndexVersion")) ? "conflicting" : "same";
}

/** The plan of a request with `$text` or `$near`, which only one kind of index can answer. */
export function planSearch(
  request: PlanRequest,
  indexes: readonly Index[],
  planUnion: UnionPlanner,
): SearchPlan | undefined {
  const search = searchOf(request.filter);
  if (search === undefined) return undefined;
  if (request.min?.isEmpty === false || request.max?.isEmpty === false)
    throw new SherdError(Code.BadValue, "min and max cannot be used with $text or $near.");
  return search.kind === "text"
    ? planTextSearch(search, request, indexes, planUnion)
    : planNearSearch(search, request, indexes);
}

/** The version of each source of keys in this process, by its name. */
export function keyVersions(): Record<string, string> {
  const versions: Record<string, string> = { collation: collationKeyVersion() };
  for (const { name, keyVersion } of KINDS) if (keyVersion !== undefined) versions[name] = keyVersion;
  return versions;
}

/** The name in `keyVersions` of what an index's keys depend on; none if they never change. */
export function keySourceOf({ key, collation }: Pick<IndexDescription, "key" | "collation">): string | undefined {
  const kind = kindOf(key);
  if (kind.keyVersion !== undefined) return kind.name;
  return collation && "collation";
}

export function prepareIndex(description: IndexDescription): Index {
  return kindOf(description.key).prepare(description);
}
