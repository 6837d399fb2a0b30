import { type Doc, UNDEFINED, type Value } from "@sherd/document";
import { valuesAt } from "../path-values.ts";
import type { Scope } from "../scope.ts";
import type { Batches, PipelineHost } from "./host.ts";
import { isHashable, Join } from "./join.ts";
import { footprint, keep, StageMemory } from "./memory.ts";
import { ValueMap } from "./value-map.ts";

const NO_POSITIONS: readonly number[] = [];
const ENTRY_BYTES = 96;
const POSITION_BYTES = 8;

/** A whole collection in memory, by the values at a path that has no numbered step. The owner must `clear` it. */
export class HashTable {
  readonly #path: string;
  readonly #scope: Scope;
  readonly #memory: StageMemory;
  #documents: Doc[] = [];
  #positions: ValueMap<number[]>;

  constructor(path: string, scope: Scope, host: PipelineHost) {
    this.#path = path;
    this.#scope = scope;
    this.#memory = new StageMemory(host);
    this.#positions = new ValueMap(scope.stringKey);
  }

  /** Stops, empties the table and gives false once the documents outgrow the memory of a stage. */
  async fill(batches: Batches, { budget }: PipelineHost): Promise<boolean> {
    const steps = this.#path.split(".");
    let bytes = 0;
    for await (const batch of batches) {
      for (const each of batch) {
        const document = each.detach();
        const position = this.#documents.push(document) - 1;
        bytes += footprint(document);
        for (const value of valuesAt(document, steps).filter(isHashable)) {
          const list = this.#positions.get(value);
          if (list === undefined) this.#positions.set(keep(value), [position]);
          else if (list[list.length - 1] !== position) list.push(position);
          bytes += list === undefined ? ENTRY_BYTES + footprint(value) : POSITION_BYTES;
        }
        if (this.#memory.hold(bytes)) {
          this.clear();
          return false;
        }
        if (budget.due()) await budget.pause();
      }
    }
    return true;
  }

  at(position: number): Doc {
    return this.#documents[position];
  }

  /** The positions of the documents that a query for `value` finds, or undefined if that takes a `search`. */
  positionsOf(value: Value): readonly number[] | undefined {
    return this.#positions.get(value) ?? (isHashable(value) ? NO_POSITIONS : undefined);
  }

  /** Tests every document. The answer for null is kept, since all documents that lack the local field ask for it. */
  async search(value: Value, { budget }: PipelineHost): Promise<readonly number[]> {
    const join = new Join<number>(this.#path, this.#scope);
    const positions = join.want(value);
    for (const [position, document] of this.#documents.entries()) {
      join.record(document, position);
      if (budget.due()) await budget.pause();
    }
    if (value === null || value === UNDEFINED) this.#positions.set(value, positions);
    return positions;
  }

  clear(): void {
    this.#documents = [];
    this.#positions = new ValueMap(this.#scope.stringKey);
    this.#memory.hold(0);
  }
}
