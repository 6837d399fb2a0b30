import { Doc, SherdError, type Value } from "@sherd/document";
import { checkFieldName } from "../expressions/index.ts";
import { broadcast } from "../pipeline/broadcast.ts";
import { NO_FIELDS, withPaths } from "../pipeline/fields.ts";
import type { Batches } from "../pipeline/host.ts";
import { ResultSize } from "../pipeline/memory.ts";
import { lookAhead, runStages } from "../pipeline/run.ts";
import type { ParseContext, Stage, StreamStage } from "../pipeline/stage.ts";

function parseBranch(name: string, stages: Value, context: ParseContext): Stage[] {
  checkFieldName(name);
  if (!Array.isArray(stages)) throw new SherdError(40170, `the facet '${name}' must be an array of stages`);
  if (!stages.every((stage) => stage instanceof Doc)) {
    throw new SherdError(40171, `each stage of the facet '${name}' must be a document`);
  }
  return context.parse(stages, { ...context, parent: "$facet", isInsideFacet: true });
}

export function parseFacet(spec: Value, context: ParseContext): StreamStage {
  if (!(spec instanceof Doc) || spec.isEmpty)
    throw new SherdError(40169, "$facet takes a document of at least one pipeline");
  // Of two facets with one name, the later counts.
  const branches = new Map(spec.entries().map(([name, stages]) => [name, parseBranch(name, stages, context)]));
  const pipelines = [...branches.values()];
  const fields = pipelines.map((stages) => lookAhead(stages)[0].fields);
  return {
    bson: Doc.of({ $facet: spec }),
    needsCluster: pipelines.flat().some(({ needsCluster }) => needsCluster),
    needs: () => fields.reduce((all, some) => withPaths(all, some && [...some]), NO_FIELDS),
    async *run(input, host) {
      const size = new ResultSize("$facet", 4031700);
      const readers = pipelines.map((stages) => async (shared: Batches) => {
        const documents: Doc[] = [];
        for await (const batch of runStages(stages, shared, host))
          for (const each of batch) documents.push(size.hold(each));
        return documents;
      });
      yield [Doc.fromFields([...branches.keys()], await broadcast(input, readers))];
    },
  };
}
