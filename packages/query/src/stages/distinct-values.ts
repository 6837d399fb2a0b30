// The internal stage behind the `distinct` command. It gives one document, `{values}`, with each value at a path once.

import { BsonWriter, Doc, MAX_DOCUMENT_BYTES, SherdError, type Value } from "@sherd/document";
import { valuesAt } from "../path-values.ts";
import { NO_FIELDS, withPaths } from "../pipeline/fields.ts";
import { keep } from "../pipeline/memory.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { ValueMap } from "../pipeline/value-map.ts";
import type { Scope } from "../scope.ts";

const measured = new BsonWriter();
const MERGING = [Doc.of({ $_distinctValues: "values" })];

/** They must fit one reply, so they are never spilled. */
class DistinctValues {
  readonly #steps: readonly string[];
  readonly #known: ValueMap<true>;
  readonly #values: Value[] = [];
  #sizeBytes = 0;

  constructor(steps: readonly string[], { stringKey }: Scope) {
    this.#steps = steps;
    this.#known = new ValueMap(stringKey);
  }

  get result(): Doc[] {
    return [Doc.of({ values: this.#values })];
  }

  add(document: Doc): void {
    for (const value of valuesAt(document, this.#steps)) {
      if (this.#known.get(value)) continue;
      const kept = keep(value);
      this.#known.set(kept, true);
      measured.reset();
      measured.element(String(this.#values.push(kept)), kept);
      this.#sizeBytes += measured.length;
      measured.empty();
      if (this.#sizeBytes > MAX_DOCUMENT_BYTES)
        throw new SherdError(17217, "the distinct values do not fit a reply of 16 MiB; use $group, which has a cursor");
    }
  }
}

export function parseDistinctValues(spec: Value, { scope }: ParseContext): StreamStage {
  const path = spec as string;
  const [steps, bson] = [path.split("."), Doc.of({ $_distinctValues: path })];
  return {
    bson,
    needs: () => withPaths(NO_FIELDS, [path]),
    split: () => ({ shard: [bson], merge: MERGING }),
    runAtOnce(documents, { budget }) {
      const values = new DistinctValues(steps, scope);
      for (const document of documents) {
        values.add(document);
        if (budget.due()) budget.pause();
      }
      return values.result;
    },
    async *run(input, { budget }) {
      const values = new DistinctValues(steps, scope);
      for await (const batch of input) {
        for (const document of batch) {
          values.add(document);
          if (budget.due()) await budget.pause();
        }
      }
      yield values.result;
    },
  };
}
