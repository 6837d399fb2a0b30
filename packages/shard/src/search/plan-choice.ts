// Chooses a plan by what it costs on the data as it is now. The choice is a series of attempts, each with a cost at
// which the caller gives it up and asks for the next. The last one has no such bound.
//
// 1. The plan that the cache has for the query's shape gets a small bound. Most queries end here.
// 2. Otherwise the planner lists the candidates, and meters count their keys side by side, which costs a fraction of
//    fetching. When the cheapest so far runs out of keys, no other can beat it. Past a limit, sizes on disk decide.
// 3. Counting keys cannot tell how soon a plan with a filter reaches the query's limit. Such a plan is simply tried,
//    with a bound no higher than the cost of the plan that would replace it.
//
// So a query costs at most a small multiple of its best plan, whichever values the last query of its shape had.
import {
  type CachedPlan,
  type Candidate,
  type Filter,
  type Index,
  type IndexDescription,
  type PlanCache,
  Planner,
  type PlanRequest,
  type Recipe,
  shapeOf,
  someCondition,
} from "@sherd/query";
import { Meter, race, type Sizes } from "./meter.ts";
import { COST, type SearchSource } from "./run.ts";

const UNBOUNDED = Number.POSITIVE_INFINITY;
/** What a cached plan may cost beyond twice its results. Measuring the alternatives costs about as much. */
const TRUSTED_COST = 400;
const MAX_TRUSTED_SEEKS = 500;
/** Meters go this far, and share the second figure among them for keys that have no size on disk yet. */
const MEASURED_COST = 18_000;
const MEASURED_COST_IN_MEMORY = 200_000;
const MAX_SHORT_TRIAL_COST = 8000;
const MAX_SHORT_TRIALS = 3;
/** An attempt keeps its results until it has ended, so none is made for a larger limit. */
const MAX_TRIED_LIMIT = 10_000;
/** In a smaller collection, a scan of everything saves too little to pass over an index. */
const LEAST_SCANNED_DOCUMENTS = 2000;
const ROW_COST = COST.key + COST.fetch;

/** What the choice needs to know of a collection. */
export interface Searchable {
  /** The clustered index first. */
  readonly plannable: readonly Index[];
  readonly plans: PlanCache;
  readonly documentCount: number;
}

export interface ChoiceSetting {
  /** As it is at the time of the call. */
  source(): SearchSource;
  readonly store: Sizes;
  readonly nowMs: number;
}

type Attempt = readonly [candidate: Candidate, maxCost: number];

export class PlanChoice {
  /** The plan to run now. */
  candidate!: Candidate;
  /** If this is finite, the search must end within it. Otherwise its results are dropped, and `giveUp` is called. */
  maxCost = UNBOUNDED;
  /** What the plan is expected to cost in all, if anything is known of that. */
  expectedCost = 0;
  /** The other candidates. None if the plan came from the cache. */
  rejected: readonly Candidate[] = [];
  readonly #request: PlanRequest;
  readonly #collection: Searchable;
  readonly #setting: ChoiceSetting;
  readonly #planner: Planner;
  readonly #shape: string | undefined;
  readonly #cached: CachedPlan | undefined;
  #hasRecorded = false;
  #attempts: Iterator<Attempt> | undefined;

  constructor(request: PlanRequest, collection: Searchable, setting: ChoiceSetting, usesCache: boolean) {
    this.#request = request;
    this.#collection = collection;
    this.#setting = setting;
    this.#planner = new Planner(request, collection.plannable);
    const isFree = (request.hint ?? request.min ?? request.max ?? request.sample) === undefined;
    this.#shape = usesCache && isFree ? shapeOf(request) : undefined;
    const cached = this.#shape === undefined ? undefined : collection.plans.get(this.#shape);
    this.#cached = cached;
    const candidate = cached && cached.cost <= this.trustedCost ? this.#planner.build(cached.recipe) : undefined;
    if (candidate === undefined) this.giveUp();
    else {
      this.candidate = candidate;
      this.maxCost = this.trustedCost;
    }
  }

  /** The entry of the cache, if its plan is the one that runs. */
  get servingEntry(): CachedPlan | undefined {
    return this.#attempts === undefined ? this.#cached : undefined;
  }

  get clustered(): IndexDescription {
    return this.#collection.plannable[0].description;
  }

  /** Moves on to the next attempt. */
  giveUp(): void {
    this.#attempts ??= this.#compete();
    [this.candidate, this.maxCost] = this.#attempts.next().value as Attempt;
  }

  /** Tells the cache that the plan is the one that runs, and after each batch what it has cost so far. */
  record(cost: number, isDone: boolean): void {
    if (this.#shape === undefined) return;
    const total = isDone ? cost : Math.max(cost, this.expectedCost, this.trustedCost + 1);
    const cached = this.servingEntry;
    if (this.#hasRecorded) {
      const entry = this.#collection.plans.get(this.#shape);
      if (entry !== undefined && isSameRecipe(this.candidate.recipe, entry.recipe)) entry.cost = total;
    } else if (cached !== undefined) {
      cached.cost = total;
      cached.hits++;
    } else this.#collection.plans.set(this.#shape, this.candidate.recipe, total, this.#setting.nowMs);
    this.#hasRecorded = true;
  }

  /** The rows that a plan in the right order needs. */
  get #neededRows(): number {
    const { skip = 0, limit = UNBOUNDED } = this.#request;
    return skip + limit;
  }

  /** The bound for a plan from the cache. */
  get trustedCost(): number {
    const { filter, limit = 0 } = this.#request;
    return TRUSTED_COST + 2 * ROW_COST * Math.min(limit, TRUSTED_COST) + COST.seek * listedValues(filter);
  }

  *#compete(): Generator<Attempt> {
    const source = this.#setting.source();
    const all = this.#planner.candidates((scans) => {
      const meters = scans.map((scan) => new Meter(scan, source));
      return meters.indexOf(race(meters, MEASURED_COST / 8));
    });
    const candidates = this.#contenders(all);
    const attempt = (candidate: Candidate, maxCost: number): Attempt => {
      this.rejected = all.filter((other) => other !== candidate && !other.isFullScan);
      return [candidate, maxCost];
    };
    if (candidates.length === 1) {
      this.expectedCost = this.#cached?.cost ?? 0;
      return yield attempt(candidates[0], UNBOUNDED);
    }
    const { documentCount } = this.#collection;
    const proven = this.#proven(candidates, documentCount);
    if (proven !== undefined) {
      this.expectedCost = this.#cached?.cost ?? 0;
      return yield attempt(proven, UNBOUNDED);
    }
    const meters = candidates.map((each) => new Meter(each.keys, source, each, this.#neededRows));
    for (const [at, each] of candidates.entries()) if (each.readsAllKeys) meters[at].assume(documentCount);
    const mayStop = (this.#request.limit ?? UNBOUNDED) <= MAX_TRIED_LIMIT;
    const hopeful = candidates.flatMap((each, at) => (mayStop && each.stopsEarly && !each.isExact ? at : []));

    // The plan that served last may use what it took then. A trial is made only if every plan costs much more in all.
    const leastCost = ROW_COST * this.#neededRows;
    const last = hopeful.find((at) => isSameRecipe(candidates[at].recipe, this.#cached?.recipe));
    const lastCost = last === undefined ? 0 : (this.#cached?.cost ?? 0);
    const seekingCost = COST.seek * listedValues(this.#request.filter);
    const trialCost = Math.min(
      Math.max(TRUSTED_COST + 2 * leastCost, seekingCost / 2.5, 2.5 * lastCost),
      MAX_SHORT_TRIAL_COST,
    );
    const hasTrials = hopeful.length > 0 && leastCost < trialCost && race(meters, 2 * trialCost).cost >= 2 * trialCost;
    const tried = hasTrials ? [...new Set([...(last === undefined ? [] : [last]), ...hopeful])] : [];
    for (const at of tried.slice(0, MAX_SHORT_TRIALS)) {
      yield attempt(candidates[at], trialCost);
      // It is more likely to be a little short than to be wrong.
      const higher = Math.min(3 * trialCost, MAX_SHORT_TRIAL_COST);
      if (at === last && higher > trialCost && this.#readsFrom(source) && race(meters, higher).cost >= higher)
        yield attempt(candidates[at], higher);
    }
    // A trial may have gone to another thread, and outlasted the reader.
    if (!this.#readsFrom(source)) for (const meter of meters) meter.isStuck ||= !meter.done;

    const costs = this.#wholeCosts(meters);
    const best = costs.indexOf(Math.min(...costs));
    // If matches are spread evenly, a plan reaches the limit after this share of its rows. No plan has fewer than match.
    const matches = Math.min(...meters.map((meter, at) => (meter.rows * costs[at]) / Math.max(meter.cost, 1)));
    const share = Math.min(this.#neededRows / Math.max(matches, 1), 1);
    const [likeliest] = hopeful.toSorted((a, b) => costs[a] - costs[b]);
    if (likeliest !== undefined && !candidates[best].stopsEarly) {
      const maxCost = share * costs[likeliest] < costs[best] ? costs[best] : costs[best] / 4;
      if (maxCost > (hasTrials ? trialCost : leastCost)) yield attempt(candidates[likeliest], maxCost);
    }
    this.expectedCost = costs[best];
    yield attempt(candidates[best], UNBOUNDED);
  }

  /**
   * The plan that served last, if it cost far less than a scan and its only rivals read every document. At its worst it
   * reads as many as they do, so measuring it each time would cost more than a wrong guess can. Skip scans count as one
   * plan here: each visits the same groups, and measuring one costs as much as running it.
   */
  #proven(candidates: readonly Candidate[], documentCount: number): Candidate | undefined {
    const narrow = candidates.filter(({ readsAllKeys }) => !readsAllKeys);
    const cached = this.#cached;
    const only = narrow.find(({ recipe }) => isSameRecipe(recipe, cached?.recipe));
    const areAlike = narrow.length === 1 || narrow.every(({ recipe }) => recipe.method === "groups");
    if (only === undefined || !areAlike) return undefined;
    const hasRivalThatStops = candidates.some((each) => each !== only && each.stopsEarly);
    const mayRepeat = only.keys.kind === "unique";
    return hasRivalThatStops || mayRepeat || (cached?.cost ?? 0) > documentCount / 2 ? undefined : only;
  }

  #readsFrom({ reader }: SearchSource): boolean {
    return this.#setting.source().reader === reader;
  }

  #wholeCosts(meters: readonly Meter[]): number[] {
    const { store } = this.#setting;
    if (race(meters, MEASURED_COST).done && !meters.some(({ isStuck }) => isStuck))
      return meters.map(({ cost }) => cost);
    if (meters.some((meter) => meter.estimate(store) === undefined))
      race(meters, MEASURED_COST_IN_MEMORY / meters.length);
    return meters.map((meter) => meter.estimate(store) ?? meter.cost);
  }

  /** Leaves out the candidates that cannot win, so that the usual query needs no measuring. */
  #contenders(listed: readonly Candidate[]): readonly Candidate[] {
    const { sort, limit } = this.#request;
    // A skip scan reads a part of what a scan of its index does.
    const skipped = listed.flatMap(({ recipe }) => (recipe.method === "groups" ? recipe.indexes : []));
    const all = listed.filter(({ recipe }) => recipe.method !== "scan" || !skipped.includes(recipe.indexes[0]));
    const direct = all.find(({ readsOnlyMatches, isSorted }) => readsOnlyMatches && isSorted);
    if (direct?.stopsEarly) return [direct];
    const canBeatDirect = (each: Candidate): boolean =>
      each === direct ||
      each.recipe.method === "groups" ||
      (direct?.fetchesAll !== false && (!each.fetchesAll || each.isFullScan));
    const left = direct === undefined ? all : all.filter(canBeatDirect);
    const scan = left.find(({ isFullScan }) => isFullScan);
    const others = left.filter((each) => each !== scan);
    if (scan === undefined || others.length === 0 || (scan.isSorted && sort?.length)) return left;
    // An index finds the first matches sooner than a scan does, and spares the memory of a sort.
    const prefersIndex = sort?.length
      ? limit === undefined && others.some(({ isSorted }) => isSorted)
      : limit !== undefined;
    return prefersIndex || this.#collection.documentCount < LEAST_SCANNED_DOCUMENTS ? others : left;
  }
}

/** The length of the filter's longest `$in` list, each of whose values a good plan may have to seek. */
function listedValues(filter: Filter): number {
  let most = 0;
  someCondition(filter, (node) => {
    if (node.kind === "in") most = Math.max(most, node.values.length);
    return most >= MAX_TRUSTED_SEEKS;
  });
  return Math.min(most, MAX_TRUSTED_SEEKS);
}

export function isSameRecipe(recipe: Recipe, other: Recipe | undefined): boolean {
  if (recipe.method !== other?.method || recipe.variant !== other.variant) return false;
  return (
    recipe.indexes.length === other.indexes.length && recipe.indexes.every((name, at) => name === other.indexes[at])
  );
}
