import { Doc } from "@sherd/document";
import { type NodeCounts, type PlanNode, type ScanPlan, Step } from "@sherd/query";
import { documentKey, locatorInRanges } from "@sherd/storage";
import { COST, type Run } from "./run.ts";
import { emptyRow } from "./scan-node.ts";

/** Reads documents by their whole keys. */
export class LookupNode implements PlanNode {
  readonly row = emptyRow();
  readonly #plan: ScanPlan;
  readonly #run: Run;
  readonly #counts: NodeCounts;
  #done: number;

  constructor(plan: ScanPlan, run: Run, counts: NodeCounts, position: unknown) {
    this.#plan = plan;
    this.#run = run;
    this.#counts = counts;
    this.#done = (position as number | undefined) ?? 0;
  }

  next(): Step {
    const { row } = this;
    const run = this.#run;
    const { intervals, reverse } = this.#plan;
    const { collectionId, ranges, reader } = run.source;
    while (this.#done < intervals.length) {
      if (this.#done > 0 && run.mustPause()) return Step.Paused;
      const { start: locator } = intervals[reverse ? intervals.length - 1 - this.#done : this.#done];
      this.#done++;
      if (!locatorInRanges(ranges, locator, 0, locator.length)) continue;
      const key = documentKey(collectionId, locator);
      const stored = reader.get(key);
      this.#counts.seeks++;
      run.cost += COST.fetch;
      if (stored === undefined) continue;
      row.bytes = key;
      row.keyEnd = key.length;
      row.document = Doc.fromBson(stored);
      this.#counts.keys++;
      this.#counts.returned++;
      return Step.Row;
    }
    return Step.Ended;
  }

  restart(): void {
    this.#done = 0;
  }

  position(): number {
    return this.#done;
  }
}
