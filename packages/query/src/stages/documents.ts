import { Code, Doc, SherdError, typeName, type Value } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { inBatches } from "../pipeline/batching.ts";
import { NO_FIELDS } from "../pipeline/fields.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";

export function parseDocuments(spec: Value, { scope, collection }: ParseContext): StreamStage {
  if (collection !== undefined) {
    throw new SherdError(Code.InvalidNamespace, "$documents reads no collection: run it with {aggregate: 1}");
  }
  const { evaluate } = compileExpression(spec, scope);
  return {
    bson: Doc.of({ $documents: spec }),
    isSource: true,
    needs: () => NO_FIELDS,
    async *run(_input, host) {
      if (host.budget.mustWait) await host.budget.admit();
      const items = evaluate(Doc.EMPTY);
      if (!Array.isArray(items)) {
        throw new SherdError(5858203, `$documents takes an array, not a value of type ${typeName(items)}`);
      }
      const other = items.find((item) => !(item instanceof Doc));
      if (other !== undefined) {
        throw new SherdError(40228, `$documents takes only documents, not a value of type ${typeName(other)}`);
      }
      yield* inBatches(items as Doc[], host.budget);
    },
  };
}
