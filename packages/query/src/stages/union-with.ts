import { Code, Doc, FieldParser, field, type Value } from "@sherd/document";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { checkStartsWithDocuments, Subquery } from "../pipeline/subquery.ts";

const UNION = new FieldParser({ coll: field.string, pipeline: field.array }, { notDocument: Code.FailedToParse });

export function parseUnionWith(spec: Value, context: ParseContext): StreamStage {
  const { coll: collection, pipeline } = UNION.parse(
    typeof spec === "string" ? Doc.of({ coll: spec }) : spec,
    "$unionWith",
  );
  if (collection === undefined) checkStartsWithDocuments(pipeline, "$unionWith");
  const namespace = collection === undefined ? undefined : { db: context.db, collection };
  const subquery = new Subquery("$unionWith", namespace, pipeline ?? [], context);
  return {
    bson: Doc.of({ $unionWith: spec }),
    needsCluster: subquery.needsCluster,
    needs: (later) => later,
    async *run(input, host) {
      yield* input;
      yield* subquery.run(host);
    },
  };
}
