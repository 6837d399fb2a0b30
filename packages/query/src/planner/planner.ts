// Lists the plans that can answer a request. It knows nothing of the data: the shard chooses among them by cost.
import { MAX_KEY, MIN_KEY } from "@sherd/document";
import { invariant } from "@sherd/runtime";
import { allOf, conjunctsOf, type Filter, someCondition } from "../filters/filter.ts";
import { hasSearch } from "../filters/searches.ts";
import { planSearch } from "../index-kinds/table.ts";
import { explicitBounds, resolveHint } from "../indexes/hint.ts";
import { holdsAllMatches } from "../indexes/implication.ts";
import { boundIndex, type IndexBounds, onlyPath, partlyBounded, WHOLE_INDEX } from "../indexes/index-bounds.ts";
import type { Index } from "../indexes/index-definition.ts";
import { EVERYTHING, isPoint } from "../indexes/value-ranges.ts";
import { isWithin } from "../paths.ts";
import {
  type Access,
  fetchEachBranch,
  groupsAccess,
  mergeAccess,
  orderedScans,
  scanAccess,
  unionAccess,
} from "./access.ts";
import { type BoundedScan, boundedScan, locatorOrder } from "./bounded-scan.ts";
import { type Candidate, completePlan } from "./candidate.ts";
import type { ScanPlan } from "./plan.ts";
import type { PlanRequest, Recipe } from "./request.ts";

const MAX_CANDIDATES = 8;
const MAX_UNIONS = 3;
const MAX_BRANCHES = 4096;
/** The branches of a larger `$or` are not measured one by one, nor tested against each other's documents. */
const MAX_MEASURED_BRANCHES = 16;

/** Gives the position of the scan that costs least. */
export type PickScan = (scans: readonly ScanPlan[]) => number;

/** The plans for one request on one collection. */
export class Planner {
  readonly #request: PlanRequest;
  readonly #filter: Filter;
  readonly #indexes: readonly Index[];
  readonly #clustered: Index;

  /** The first of `indexes` is the clustered one. */
  constructor(request: PlanRequest, indexes: readonly Index[]) {
    this.#request = request;
    this.#filter = request.searched ?? request.filter;
    this.#indexes = indexes;
    this.#clustered = indexes[0];
  }

  /** At least one. Those that look better by their form come first, which settles ties in cost. */
  candidates(pick: PickScan = () => 0): Candidate[] {
    const { hint: hinted, min, max } = this.#request;
    const hint = resolveHint(hinted, this.#indexes, this.#clustered);
    const source = this.#source();
    if (source !== undefined) return [source];
    if (min?.isEmpty === false || max?.isEmpty === false) return [this.#between()];
    if (hint?.natural) return [this.#natural(hint.natural === "backward")];
    const scans = hint ? this.#hintedScans(hint.index) : this.#usableScans(this.#filter);
    const isDecided = scans.length > 0 && findsFew(scans[0].bounded);
    const candidates = (isDecided ? scans.slice(0, 1) : scans).flatMap((each) => this.#onScan(each, !!hint));
    if (hint || isDecided) return candidates;
    if (!candidates.some(({ readsOnlyMatches, isSorted }) => readsOnlyMatches && isSorted))
      candidates.push(...this.#unions(pick));
    const fullScan = candidates.find(({ isFullScan }) => isFullScan);
    const others = candidates.filter((each) => each !== fullScan).slice(0, MAX_CANDIDATES);
    return fullScan ? [...others, fullScan] : others;
  }

  /** The plan of a recipe, if that suits this request too. */
  build(recipe: Recipe): Candidate | undefined {
    const { method, indexes: names, variant } = recipe;
    const { hint, min, max } = this.#request;
    if (method === "source") return this.#source();
    if (method === "natural") return this.#natural(variant === 1);
    if (min?.isEmpty === false || max?.isEmpty === false) return this.#between();
    if (method === "union" || method === "orderedUnion") {
      return this.#union(variant, method, (scans, at) => scans.find(({ scan }) => nameOf(scan.index) === names[at]));
    }
    const index = this.#indexes.find((each) => nameOf(each) === names[0]);
    const scans = index && (hint === undefined ? this.#scansOn(index, this.#filter) : this.#hintedScans(index));
    const bounded = scans?.[variant]?.bounded;
    const access = bounded && ACCESS_METHODS[method](bounded, this.#request);
    return access && index && completePlan(access, recipe, [index], this.#request);
  }

  #complete(access: Access, method: Recipe["method"], indexes: readonly Index[], variant: number): Candidate {
    const recipe = { method, indexes: indexes.map(nameOf), variant };
    return completePlan(access, recipe, indexes, this.#request);
  }

  /** A sample, or a search that only one kind of index can do. */
  #source(): Candidate | undefined {
    const { sample } = this.#request;
    if (sample !== undefined) {
      const keys = { kind: "sample", index: this.#clustered, ...sample } as const;
      return this.#complete({ keys, residual: [], isSorted: true }, "source", [], 0);
    }
    const source = planSearch(this.#request, this.#indexes, () => {
      const place = conjunctsOf(this.#filter).findIndex(hasSearch);
      const union = this.#union(place, "union", ([scan]) => scan);
      const names = union?.recipe.indexes;
      return union && { keys: union.keys, indexes: this.#indexes.filter((index) => names?.includes(nameOf(index))) };
    });
    return source && this.#complete(source, "source", source.indexes, 0);
  }

  #bounded(index: Index, bounds: IndexBounds, filter = this.#filter): BoundedScan {
    return boundedScan(index, bounds, filter, this.#clustered, this.#request.collation);
  }

  #natural(reverse: boolean): Candidate {
    const { scan, residual } = this.#bounded(this.#clustered, WHOLE_INDEX);
    const access = { keys: { ...scan, reverse }, residual, isSorted: !this.#request.sort?.length };
    return this.#complete(access, "natural", [this.#clustered], Number(reverse));
  }

  #between(): Candidate {
    const [min, max] = [this.#request.min, this.#request.max].map((bound) => (bound?.isEmpty ? undefined : bound));
    const hint = resolveHint(this.#request.hint, this.#indexes, this.#clustered);
    const between = explicitBounds(min, max, hint);
    invariant(hint !== undefined, "min and max have a hint");
    const bounds = { ...between, laterRanges: partlyBounded(hint.index, 0) };
    return this.#complete(scanAccess(this.#bounded(hint.index, bounds), this.#request), "scan", [hint.index], 0);
  }

  /** A hinted index is read even if it lacks some matches, or narrows nothing. */
  #hintedScans(index: Index): RankedScan[] {
    const scans = this.#boundsOn(index, this.#filter);
    if (scans.length === 0) index.refuseWholeScan?.();
    return scans.length > 0 ? scans : [{ bounded: this.#bounded(index, WHOLE_INDEX), variant: 0 }];
  }

  #boundsOn(index: Index, filter: Filter): RankedScan[] {
    const { collation } = this.#request;
    const ways = index.clustered
      ? [boundIndex(filter, locatorOrder(index), collation)]
      : index.bounds(filter, collation);
    return ways.map((bounds, variant) => ({ bounded: this.#bounded(index, bounds, filter), variant }));
  }

  #scansOn(index: Index, filter: Filter): RankedScan[] {
    if (index.description.hidden || index.isOutdated) return [];
    const { collation, groups } = this.#request;
    // Documents that lack the field give `distinct` no value, so an index may lack them too.
    const wanted = groups?.byElements ? allOf([filter, { kind: "exists", path: groups.paths[0] }]) : filter;
    return holdsAllMatches(index, wanted, collation) ? this.#boundsOn(index, filter) : [];
  }

  #usableScans(filter: Filter): RankedScan[] {
    const { sort = [], groups } = this.#request;
    const isWanted = (first: string): boolean =>
      sort.some(({ path }) => path === first) ||
      groups?.paths.includes(first) ||
      someCondition(filter, (node) => "path" in node && isWithin(first, node.path));
    const mayServe = (index: Index): boolean =>
      index.clustered || !index.isKeyedByFields || isSubset(index) || isWanted(index.fields[0].path);
    const scans = this.#indexes.filter(mayServe).flatMap((index) => this.#scansOn(index, filter));
    return scans
      .map((scan) => ({ scan, merit: merit(scan.bounded) }))
      .sort((a, b) => b.merit - a.merit)
      .map(({ scan }) => scan);
  }

  #onScan({ bounded, variant }: RankedScan, isHinted: boolean): Candidate[] {
    const request = this.#request;
    const { index } = bounded.scan;
    const candidates: Candidate[] = [];
    const add = (method: keyof typeof ACCESS_METHODS, access: Access | undefined): void => {
      if (access !== undefined) candidates.push(this.#complete(access, method, [index], variant));
    };
    const plain = scanAccess(bounded, request);
    add("groups", groupsAccess(bounded, request));
    if (!plain.isSorted) add("merge", mergeAccess(bounded, request));
    const servesSort = plain.isSorted && !!request.sort?.length;
    if (isHinted || index.clustered || bounded.isNarrowed || servesSort || isSubset(index)) add("scan", plain);
    return candidates;
  }

  #unions(pick: PickScan): Candidate[] {
    const conjuncts = conjunctsOf(this.#filter);
    const places = conjuncts.flatMap((each, at) => (each.kind === "or" && onlyPath(each) === undefined ? at : []));
    const methods = this.#request.sort?.length ? (["orderedUnion", "union"] as const) : (["union"] as const);
    // The branches of a long `$or` are mostly alike, so one that has the same choice as an earlier one takes its pick.
    const picks = new Map<string, number>();
    const cheapest = (scans: BoundedScan[], branch: number): BoundedScan | undefined => {
      if (scans.length < 2 || findsFew(scans[0])) return scans[0];
      const names = scans.map(({ scan }) => scan.index.name).join();
      const isMeasured = branch < MAX_MEASURED_BRANCHES || (!picks.has(names) && picks.size < MAX_MEASURED_BRANCHES);
      if (isMeasured) picks.set(names, pick(scans.slice(0, MAX_CANDIDATES).map(({ scan }) => scan)));
      return scans[picks.get(names) ?? 0];
    };
    return places
      .slice(0, MAX_UNIONS)
      .flatMap((at) => methods.flatMap((each) => this.#union(at, each, cheapest) ?? []));
  }

  #union(
    place: number,
    method: "union" | "orderedUnion",
    choose: (scans: BoundedScan[], branch: number) => BoundedScan | undefined,
  ): Candidate | undefined {
    const conjuncts = conjunctsOf(this.#filter);
    const choice = conjuncts[place];
    if (choice?.kind !== "or" || choice.children.length > MAX_BRANCHES) return undefined;
    // Bounding each of many branches by a long conjunct too would take time in proportion to both.
    const isWide = choice.children.length > MAX_MEASURED_BRANCHES;
    const others = conjuncts.filter((each) => each !== choice && !(isWide && isLong(each)));
    const isOrdered = method === "orderedUnion";
    const branches: BoundedScan[] = [];
    for (const child of choice.children) {
      const scans = this.#usableScans(allOf([child, ...others]))
        .map(({ bounded }) => bounded)
        .filter((each) => each.isNarrowed || isSubset(each.scan.index))
        .filter(({ scan }, at, all) => all.findIndex((other) => other.scan.index === scan.index) === at)
        .filter((each) => !isOrdered || orderedScans(each, this.#request) !== undefined);
      const branch = choose(scans, branches.length);
      if (branch === undefined) return undefined;
      branches.push(branch);
    }
    const hasAllOthers = others.length === conjuncts.length - 1;
    const isExact = hasAllOthers && branches.every(({ residual }) => residual.length === 0);
    const access = unionAccess(branches, isExact ? [] : conjuncts, this.#request, isOrdered);
    const indexes = branches.map(({ scan }) => scan.index);
    const mayFetchEach =
      isWide && !isOrdered && hasAllOthers && this.#filter === this.#request.filter && !hasSearch(this.#filter);
    const fetched = mayFetchEach
      ? fetchEachBranch(
          branches,
          choice.children.map((child) => allOf([child, ...others])),
        )
      : undefined;
    return access && this.#complete({ ...access, fetched }, method, indexes, place);
  }
}

const ACCESS_METHODS = { scan: scanAccess, merge: mergeAccess, groups: groupsAccess };

interface RankedScan {
  readonly bounded: BoundedScan;
  readonly variant: number;
}

/** Another index may have the name of the clustered one. */
function nameOf({ clustered, name }: Index): string {
  return clustered ? "" : name;
}

function isLong(filter: Filter): boolean {
  let size = 0;
  return someCondition(filter, (node) => {
    size += node.kind === "in" ? node.values.length : 1;
    return size > MAX_MEASURED_BRANCHES;
  });
}

function isSubset({ partialFilter, description }: Index): boolean {
  return partialFilter !== undefined || description.sparse === true;
}

/** It finds one document at most, so nothing else is worth measuring. */
function findsFew({ scan: { index, intervals, isLookup }, pointColumns }: BoundedScan): boolean {
  const isUnique = isLookup === true || (index.description.unique === true && pointColumns >= index.fields.length);
  return intervals.length === 0 || (isUnique && intervals.length === 1);
}

/** How promising a scan looks: equalities count most, then a range, then that it needs no filter. */
function merit(bounded: BoundedScan): number {
  const { index, columns, intervals } = bounded.scan;
  if (findsFew(bounded)) return 2000 - intervals.length - Number(!index.clustered) / 2;
  let sum = columns.length === 0 ? 4 : 0;
  for (const { ranges, hashed } of columns) {
    if (ranges === EVERYTHING) break;
    const isOpenEnded = ranges[0]?.low === MIN_KEY || ranges.at(-1)?.high === MAX_KEY;
    sum += (hashed ? 0.9 : 1) * (ranges.every(isPoint) ? (ranges.length === 1 ? 10 : 8) : isOpenEnded ? 0.1 : 4);
  }
  const tieBreak = (bounded.residual.length > 0 ? 0 : 0.4) + (index.clustered ? 0.2 : isSubset(index) ? 0.3 : 0);
  return sum + tieBreak - index.fields.length / 1000;
}
