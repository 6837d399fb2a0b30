import { type Child, h, named, table } from "../base/dom.ts";
import { counted, formatCount, formatMs } from "../base/format.ts";
import { showDocument } from "./documents.ts";
import { parse } from "./json.ts";

interface Stage {
  readonly stage: string;
  readonly indexName?: string;
  readonly inputStage?: Stage;
  readonly inputStages?: readonly Stage[];
}

interface Totals {
  readonly nReturned: number;
  readonly executionTimeMillis: number;
  readonly totalKeysExamined: number;
  readonly totalDocsExamined: number;
}

interface Explanation {
  readonly executionStats: Totals & {
    readonly executionStages: {
      readonly shards: readonly (Totals & { readonly shardName: string; readonly executionStages: Stage })[];
    };
  };
  readonly splitPipeline?: Readonly<Record<"shardsPart" | "mergerPart", readonly object[]>>;
}

/** In the order in which documents pass through. */
function steps({ stage, indexName, inputStage, inputStages }: Stage): Child {
  const step = h(
    "span",
    { class: stage === "COLLSCAN" ? "badge warn" : "badge" },
    stage,
    indexName && [" ", named(indexName)],
  );
  if (inputStages) return ["(", inputStages.map((input, at) => [at > 0 && " and ", steps(input)]), ") → ", step];
  return inputStage ? [steps(inputStage), " → ", step] : step;
}

function stageNames(place: string, stages: readonly object[]): Child {
  return stages.length > 0 && h("p", {}, place, h("code", {}, stages.flatMap(Object.keys).join(" → ")));
}

/** `text` is the reply to an `explain` with `executionStats`. */
export function explanation(text: string): { headline: string; details: Child } {
  const { executionStats: totals, splitPipeline } = JSON.parse(text) as Explanation;
  const { shards } = totals.executionStages;
  const rows = shards.map((shard) => [
    named(shard.shardName),
    steps(shard.executionStages),
    ...[shard.totalKeysExamined, shard.totalDocsExamined, shard.nReturned].map(formatCount),
    formatMs(shard.executionTimeMillis),
  ]);
  const examined = `${counted(totals.totalKeysExamined, "key")} and ${counted(totals.totalDocsExamined, "document")}`;
  return {
    headline: `Asked ${counted(shards.length, "shard")}, examined ${examined}, and returned ${formatCount(totals.nReturned)} in ${formatMs(totals.executionTimeMillis)}.`,
    details: h(
      "div",
      { class: "card plan" },
      rows.length > 0 && table(["Shard", "Plan", "Keys", "Documents", "Returned", "Time"], rows),
      splitPipeline && [
        stageNames("Then on each shard: ", splitPipeline.shardsPart),
        stageNames("On the router: ", splitPipeline.mergerPart),
      ],
      h("details", {}, h("summary", {}, "The whole reply"), showDocument(parse(text))),
    ),
  };
}
