import { Doc, type Value } from "@sherd/document";
import { countSpec } from "../pipeline/options.ts";
import type { StreamStage } from "../pipeline/stage.ts";

export function parseSkip(spec: Value): StreamStage {
  const skip = countSpec(spec, "$skip", 5107200);
  return {
    bson: Doc.of({ $skip: spec }),
    isStreaming: true,
    skip,
    needs: (later) => later,
    runAtOnce: (documents) => documents.slice(skip),
    async *run(input, host) {
      let left = skip;
      for await (const batch of input) {
        if (left < batch.length) yield left === 0 ? batch : batch.slice(left);
        else await host.budget.pause();
        left = Math.max(0, left - batch.length);
      }
    },
  };
}
