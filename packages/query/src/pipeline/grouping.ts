// Hash aggregation. A partial group is the document `{_id, states}`, with one state for each accumulator.

import { compare, Doc, integer, SherdError, type Value } from "@sherd/document";
import { type Budget, GAVE_WAY } from "@sherd/runtime";
import type { Accumulation, Accumulator } from "../accumulators/accumulator.ts";
import { DivisionByZero } from "../expressions/index.ts";
import type { Scope } from "../scope.ts";
import { inBatches } from "./batching.ts";
import type { Batches, PipelineHost } from "./host.ts";
import { footprint, keep, type Meter, StageMemory } from "./memory.ts";
import type { Order } from "./merge-inputs.ts";
import { Sorter } from "./sorter.ts";
import type { Rows } from "./stage.ts";
import { ValueMap } from "./value-map.ts";

const GROUP_BYTES = 160;
const ACCUMULATOR_BYTES = 128;
/** A shard sends its partial groups on when they take this much, so it never spills and no state outgrows a message. */
const PARTIAL_LIMIT_BYTES = 16 * 1024 * 1024;
const PARTIAL_NAMES = ["_id", "states"];

export interface Grouping {
  readonly scope: Scope;
  keyOf(document: Doc): Value;
  /** `_id`, then a name for each accumulation. */
  readonly names: readonly string[];
  readonly accumulations: readonly Accumulation[];
  readonly takesPartials: boolean;
  readonly givesPartials: boolean;
}

interface Group {
  readonly key: Value;
  readonly accumulators: Accumulator[];
}

export class BatchRows implements Rows {
  #batch: readonly Doc[] = [];
  #next = 0;

  load(batch: readonly Doc[]): void {
    this.#batch = batch;
    this.#next = 0;
  }

  next(): Doc | undefined {
    return this.#next < this.#batch.length ? this.#batch[this.#next++] : undefined;
  }
}

function createGroup({ accumulations }: Grouping, key: Value, meter: Meter): Group {
  const kept = keep(key);
  meter.bytes += GROUP_BYTES + 2 * footprint(kept) + ACCUMULATOR_BYTES * accumulations.length;
  return { key: kept, accumulators: accumulations.map(({ create }) => create(kept, meter)) };
}

function mergePartial({ accumulators }: Group, partial: Doc): void {
  const states = partial.get("states") as Value[];
  for (let at = 0; at < accumulators.length; at++) accumulators[at].merge(states[at]);
}

function partialOf({ key, accumulators }: Group): Doc {
  return Doc.fromFields(PARTIAL_NAMES, [key, accumulators.map((accumulator) => accumulator.state())]);
}

function resultOf({ key, accumulators }: Group, { names }: Grouping): Doc {
  return Doc.fromFields(names, [key, ...accumulators.map((accumulator) => accumulator.result())]);
}

class GroupTable {
  readonly #grouping: Grouping;
  readonly #limitBytes: number;
  readonly #memory: StageMemory;
  readonly #groups: ValueMap<Group>;
  readonly #meter: Meter = { bytes: 0 };

  constructor(grouping: Grouping, memory: StageMemory) {
    this.#grouping = grouping;
    this.#limitBytes = grouping.givesPartials ? PARTIAL_LIMIT_BYTES : Number.POSITIVE_INFINITY;
    this.#memory = memory;
    this.#groups = new ValueMap(grouping.scope.stringKey);
  }

  get isFull(): boolean {
    return this.#memory.hold(this.#meter.bytes) || this.#meter.bytes > this.#limitBytes;
  }

  /** Adds rows, and tells whether it stopped early because the table is full or the slice is over. */
  fill(rows: Rows, budget: Budget): boolean {
    const { keyOf, accumulations, takesPartials } = this.#grouping;
    for (let row = rows.next(); row !== undefined; row = rows.next()) {
      const key = takesPartials ? (row.get("_id") as Value) : keyOf(row);
      let group = this.#groups.get(key);
      if (group === undefined) {
        group = createGroup(this.#grouping, key, this.#meter);
        this.#groups.set(key, group);
      }
      const { accumulators } = group;
      if (takesPartials) mergePartial(group, row);
      else for (let at = 0; at < accumulators.length; at++) accumulators[at].add(accumulations[at].input(row));
      if (this.isFull || budget.due()) return true;
    }
    return false;
  }

  /** Empties the table, letting go of each group as it is given. */
  *drain(asPartials: boolean): Generator<Doc> {
    for (const group of this.#groups.drain()) yield asPartials ? partialOf(group) : resultOf(group, this.#grouping);
    this.#meter.bytes = 0;
    this.#memory.hold(0);
  }
}

/** MongoDB has codes of its own for a division by zero inside `$group`. */
function fill(table: GroupTable, rows: Rows, budget: Budget): boolean {
  try {
    return table.fill(rows, budget);
  } catch (error) {
    if (!(error instanceof DivisionByZero)) throw error;
    throw new SherdError(error.operator === "$mod" ? 4848403 : 4848401, error.message);
  }
}

/** Joins the partial groups of each key. The sort is stable, so they come in the order of their inputs. */
async function* joinSorted(partials: Batches, grouping: Grouping): AsyncGenerator<Doc[]> {
  const strings = grouping.scope.compareStrings;
  let group: Group | undefined;
  for await (const batch of partials) {
    const output: Doc[] = [];
    for (const partial of batch) {
      const key = partial.get("_id") as Value;
      if (group === undefined || compare(group.key, key, strings) !== 0) {
        if (group !== undefined) output.push(resultOf(group, grouping));
        group = createGroup(grouping, key, { bytes: 0 });
      }
      mergePartial(group, partial);
    }
    if (output.length > 0) yield output;
  }
  if (group !== undefined) yield [resultOf(group, grouping)];
}

export function orderOfIds({ compareStrings }: Scope): Order {
  return { values: (partial) => [partial.get("_id") as Value], compare: (a, b) => compare(a[0], b[0], compareStrings) };
}

/** The only group of so many documents, if each accumulation counts them. */
export function countedGroup(grouping: Grouping, count: number): Doc {
  const group = createGroup(grouping, grouping.keyOf(Doc.EMPTY), { bytes: 0 });
  for (const accumulator of group.accumulators) accumulator.add(integer(count));
  return grouping.givesPartials ? partialOf(group) : resultOf(group, grouping);
}

export function groupAtOnce(documents: readonly Doc[], grouping: Grouping, host: PipelineHost): Doc[] {
  const table = new GroupTable(grouping, new StageMemory(host));
  const rows = new BatchRows();
  rows.load(documents);
  while (fill(table, rows, host.budget)) {
    if (table.isFull) throw GAVE_WAY;
    host.budget.pause();
  }
  return [...table.drain(grouping.givesPartials)];
}

/** Groups what `rows` makes of the input. Past the memory limit, partial groups go to disk in sorted runs. */
export async function* groupRows(
  input: Batches,
  rows: Rows,
  grouping: Grouping,
  host: PipelineHost,
): AsyncGenerator<Doc[]> {
  const { givesPartials, scope } = grouping;
  const memory = new StageMemory(host);
  const table = new GroupTable(grouping, memory);
  const { budget } = host;
  let sorter: Sorter | undefined;
  const spill = async (): Promise<Sorter> => {
    sorter ??= new Sorter(orderOfIds(scope), host, "$group");
    for await (const partials of inBatches(table.drain(true), budget)) await sorter.add(partials);
    await sorter.spill();
    return sorter;
  };
  try {
    for await (const batch of input) {
      rows.load(batch);
      while (fill(table, rows, budget)) {
        if (!table.isFull) await budget.pause();
        else if (givesPartials) yield* inBatches(table.drain(true), budget);
        else await spill();
      }
    }
    yield* sorter ? joinSorted((await spill()).sorted(), grouping) : inBatches(table.drain(givesPartials), budget);
  } finally {
    sorter?.close();
    memory.hold(0);
  }
}
