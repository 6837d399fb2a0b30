import { Doc, type Value } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import { BATCH_BYTES } from "../pipeline/batching.ts";
import { withPaths, withReadsOf, withValueAt } from "../pipeline/fields.ts";
import { ResultSize } from "../pipeline/memory.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { type Pair, Partners } from "./lookup-partners.ts";
import { parseLookupSpec } from "./lookup-spec.ts";

/** With `inPieces`, a document may come several times, each with some of its partners: an `$unwind` cannot tell. */
async function* attach(
  runs: AsyncIterable<Iterable<Pair>>,
  as: readonly string[],
  inPieces: boolean,
  budget: Budget,
): AsyncGenerator<Doc[]> {
  let [output, outputBytes]: [Doc[], number] = [[], 0];
  for await (const pairs of runs) {
    for (const [document, found] of pairs) {
      let partners: Doc[] = [];
      if (Array.isArray(found)) {
        partners = found;
      } else {
        let size = new ResultSize("$lookup", 4568);
        for await (const batch of found) {
          for (const partner of batch) {
            if (inPieces && size.bytes > BATCH_BYTES) {
              yield [...output, withValueAt(document, as, partners)];
              [output, outputBytes, partners, size] = [[], 0, [], new ResultSize("$lookup", 4568)];
            }
            partners.push(size.hold(partner));
          }
          if (budget.due()) await budget.pause();
        }
      }
      output.push(withValueAt(document, as, partners));
      for (const partner of partners) outputBytes += partner.sizeBytes;
      if (outputBytes < BATCH_BYTES && !budget.due()) continue;
      yield output;
      [output, outputBytes] = [[], 0];
      await budget.pause();
    }
  }
  if (output.length > 0) yield output;
}

export function parseLookup(spec: Value, context: ParseContext): StreamStage {
  const lookup = parseLookupSpec(spec, context);
  const { as, localField, bindings, subquery } = lookup;
  const expressions = bindings.map(([, expression]) => expression);
  return {
    bson: Doc.of({ $lookup: spec }),
    needsCluster: subquery.needsCluster,
    isOneToOne: true,
    needs: (later) => withReadsOf(withPaths(later, localField === undefined ? [] : [localField]), expressions),
    letsFilterPass: (field) => field !== as[0],
    async *run(input, host, { next, limit = Number.POSITIVE_INFINITY }) {
      const partners = new Partners(lookup, context.scope, host);
      const { budget } = host;
      let left = limit;
      try {
        for await (const batch of input) {
          yield* attach(partners.of(batch.slice(0, left)), as, next?.unwinds === as.join("."), budget);
          left -= batch.length;
          if (left <= 0) return;
        }
      } finally {
        await partners.close();
      }
    },
  };
}
