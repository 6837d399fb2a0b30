// The internal stage behind the `distinct` command: one document `{value}` for each value at a path.
import { Doc, type Value } from "@sherd/document";
import { positionOf } from "../paths.ts";
import { NO_FIELDS, withPaths } from "../pipeline/fields.ts";
import { inBatches, Pacer } from "../pipeline/pacer.ts";
import type { StreamStage } from "../pipeline/stage.ts";

const NAMES = ["value"];

/** An array at the end of the path gives its elements. On the way, a number picks an element and a name visits all. */
function collect(value: Value | undefined, steps: readonly string[], depth: number, found: Doc[]): void {
  if (value === undefined) return;
  if (depth === steps.length) {
    for (const each of Array.isArray(value) ? value : [value]) found.push(Doc.fromFields(NAMES, [each]));
  } else if (value instanceof Doc) collect(value.get(steps[depth]), steps, depth + 1, found);
  else if (Array.isArray(value)) {
    const position = positionOf(steps[depth]);
    if (position >= 0) collect(value[position], steps, depth + 1, found);
    else for (const item of value) if (item instanceof Doc) collect(item, steps, depth, found);
  }
}

function* valuesIn(batch: readonly Doc[], steps: readonly string[]): Generator<Doc> {
  for (const document of batch) {
    const found: Doc[] = [];
    collect(document, steps, 0, found);
    yield* found;
  }
}

export function parseDistinctValues(spec: Value): StreamStage {
  const path = spec as string;
  const steps = path.split(".");
  return {
    bson: Doc.of({ $_distinctValues: path }),
    isIndependent: true,
    needs: () => withPaths(NO_FIELDS, [path]),
    async *run(input, host) {
      const pacer = new Pacer(host);
      for await (const batch of input) yield* inBatches(valuesIn(batch, steps), pacer);
    },
  };
}
