import { BsonType, typeOf } from "@sherd/document";
import type { Filter } from "../filters/filter.ts";
import type { PlanRequest, Recipe } from "./request.ts";

const MAX_ENTRIES = 256;
/** A longer shape is not kept, and the work of planning is small beside that of such a query. */
const MAX_SHAPE_LENGTH = 2048;

export interface CachedPlan {
  readonly shape: string;
  readonly recipe: Recipe;
  readonly createdMs: number;
  /** What the query cost when the plan was chosen or last ran, in the units of the shard's choice. */
  cost: number;
  /** How often the plan has served without being chosen again. */
  hits: number;
  /** It is still in the cache. */
  isCurrent: boolean;
}

/** The last plan chosen for each shape of query on one collection. A plan from it is a guess, and never unsafe. */
export class PlanCache {
  readonly #entries = new Map<string, CachedPlan>();

  get(shape: string): CachedPlan | undefined {
    return this.#entries.get(shape);
  }

  set(shape: string, recipe: Recipe, cost: number, nowMs: number): void {
    if (shape.length > MAX_SHAPE_LENGTH) return;
    this.#delete(shape);
    if (this.#entries.size === MAX_ENTRIES) this.#delete(this.#entries.keys().next().value as string);
    this.#entries.set(shape, { shape, recipe, createdMs: nowMs, cost, hits: 0, isCurrent: true });
  }

  #delete(shape: string): void {
    const entry = this.#entries.get(shape);
    if (entry !== undefined) entry.isCurrent = false;
    this.#entries.delete(shape);
  }

  /** Drops all plans, or those for one filter and sort, whatever else their queries ask for. */
  clear(shape?: string): void {
    for (const known of [...this.#entries.keys()])
      if (shape === undefined || known === shape || known.startsWith(`${shape} | `)) this.#delete(known);
  }

  all(): CachedPlan[] {
    return [...this.#entries.values()];
  }
}

/** The same text for requests that differ only in their values. It begins with the shape of the filter and sort. */
export function shapeOf({ filter, searched, sort, collation, limit, paths, groups }: PlanRequest): string {
  let shape = filterShape(searched ?? filter);
  if (sort?.length) shape += ` sort(${sort.map(({ path, descending }) => (descending ? `-${path}` : path))})`;
  if (collation) shape += " collated";
  if (limit !== undefined) shape += " | limit";
  if (paths) shape += ` | reads(${paths})`;
  if (groups) shape += ` | groups(${groups.paths})`;
  return shape;
}

function filterShape(filter: Filter): string {
  if ("children" in filter) return `${filter.kind}(${filter.children.map(filterShape).sort()})`;
  if (filter.kind === "not") return `not(${filterShape(filter.child)})`;
  if (!("path" in filter)) return filter.kind;
  if ("filter" in filter) return `${filter.path} elemMatch(${filterShape(filter.filter)})`;
  const isNull = "value" in filter && typeOf(filter.value) === BsonType.Null;
  return `${filter.path} ${filter.kind}${isNull ? " null" : ""}`;
}
