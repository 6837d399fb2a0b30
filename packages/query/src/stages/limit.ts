import { Doc, integer, SherdError, type Value } from "@sherd/document";
import { countSpec } from "../pipeline/options.ts";
import type { StreamStage } from "../pipeline/stage.ts";

export function limitBson(limit: number): Doc {
  return Doc.of({ $limit: integer(Math.min(limit, Number.MAX_SAFE_INTEGER)) });
}

export function parseLimit(spec: Value): StreamStage {
  const limit = countSpec(spec, "$limit", 5107201);
  if (limit === 0) throw new SherdError(15958, "$limit must be at least 1");
  const bson = limitBson(limit);
  return {
    bson,
    isStreaming: true,
    limit,
    needs: (later) => later,
    split: () => ({ shard: [bson], merge: [bson] }),
    runAtOnce: (documents) => documents.slice(0, limit),
    async *run(input) {
      let left = limit;
      for await (const batch of input) {
        yield batch.length > left ? batch.slice(0, left) : batch;
        left -= batch.length;
        if (left <= 0) return;
      }
    },
  };
}
