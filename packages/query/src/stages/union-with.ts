import { Code, Doc, type Value } from "@sherd/document";
import { documentSpec, Options } from "../pipeline/options.ts";
import type { ParseContext, StreamStage } from "../pipeline/stage.ts";
import { checkStartsWithDocuments, Subquery } from "../pipeline/subquery.ts";

export function parseUnionWith(spec: Value, context: ParseContext): StreamStage {
  const full = typeof spec === "string" ? Doc.of({ coll: spec }) : documentSpec(spec, "$unionWith", Code.FailedToParse);
  const options = new Options(full, "$unionWith", ["coll", "pipeline"]);
  const [collection, pipeline] = [options.string("coll"), options.array("pipeline")];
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
