// The internal stage behind the `distinct` command: one document `{value}` for each value at a path.

import { Doc, type Value } from "@sherd/document";
import { valuesAt } from "../path-values.ts";
import { inBatches } from "../pipeline/batching.ts";
import { NO_FIELDS, withPaths } from "../pipeline/fields.ts";
import type { StreamStage } from "../pipeline/stage.ts";

const NAMES = ["value"];

function* valuesIn(batch: readonly Doc[], steps: readonly string[]): Generator<Doc> {
  for (const document of batch) for (const value of valuesAt(document, steps)) yield Doc.fromFields(NAMES, [value]);
}

export function parseDistinctValues(spec: Value): StreamStage {
  const path = spec as string;
  const steps = path.split(".");
  return {
    bson: Doc.of({ $_distinctValues: path }),
    isIndependent: true,
    needs: () => withPaths(NO_FIELDS, [path]),
    runAtOnce(documents, { budget }) {
      const values: Doc[] = [];
      for (const value of valuesIn(documents, steps)) {
        values.push(value);
        if (budget.due()) budget.pause();
      }
      return values;
    },
    async *run(input, host) {
      const { budget } = host;
      for await (const batch of input) yield* inBatches(valuesIn(batch, steps), budget);
    },
  };
}
