// The reply of `explain`, in the shape that a MongoDB router gives it.

import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { Doc, integer, isNumeric, typeName, type Value } from "@sherd/document";
import type { ReadExplanation } from "@sherd/protocol";
import { MEMORY_LIMIT_BYTES } from "@sherd/query";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Results } from "../../execution/reads/results.ts";

const SERVER_PARAMETERS = Doc.of({
  internalQueryMaxBlockingSortMemoryUsageBytes: MEMORY_LIMIT_BYTES,
  internalDocumentSourceGroupMaxMemoryBytes: MEMORY_LIMIT_BYTES,
});
const QUERY_FIELDS = ["filter", "query", "sort", "projection", "pipeline", "key", "collation", "updates", "deletes"];

/** Each literal becomes the name of its type. Field paths stay. */
function withoutLiterals(value: Value): Value {
  if (value instanceof Doc) return Doc.fromFields(value.names, value.values.map(withoutLiterals));
  if (Array.isArray(value)) return value.map(withoutLiterals);
  if (typeof value === "string" && value.startsWith("$")) return value;
  return isNumeric(value) ? "number" : typeName(value);
}

/** The same for queries that differ only in their literals. */
function shapeHash({ body: document, database }: Operation): string {
  const query = Doc.fromEntries(QUERY_FIELDS.map((name) => [name, document.get(name)]));
  const shape = Doc.of({ database, command: document.entries()[0], query: withoutLiterals(query) });
  return createHash("sha256").update(shape.bson).digest("hex").toUpperCase();
}

interface Part extends ReadExplanation {
  readonly shardName: string;
  readonly returned: number;
  readonly keysExamined: number;
  readonly documentsExamined: number;
  readonly elapsedMs: number;
}

function totals(parts: readonly Part[], returned: number, elapsedMs: number): Record<string, number | bigint> {
  const sum = (count: (part: Part) => number): number | bigint =>
    integer(parts.reduce((all, part) => all + count(part), 0));
  return {
    nReturned: integer(returned),
    executionTimeMillis: integer(Math.round(elapsedMs)),
    totalKeysExamined: sum(({ keysExamined }) => keysExamined),
    totalDocsExamined: sum(({ documentsExamined }) => documentsExamined),
  };
}

function shardPlan({ shardName, member, winningPlan, rejectedPlans }: Part, namespace: string | undefined): Doc {
  return Doc.of({ shardName, connectionString: member, namespace, winningPlan, rejectedPlans: [...rejectedPlans] });
}

function shardExecution(part: Part): Doc {
  const { shardName, returned, elapsedMs, winningPlan, executionStages = winningPlan } = part;
  return Doc.of({ shardName, executionSuccess: true, ...totals([part], returned, elapsedMs), executionStages });
}

/** How a pipeline is divided: `stages` lists all of it, after a `$cursor` that stands for the plan. */
function pipelineFields(parts: readonly Part[], mergeStages: readonly Doc[], cursor: Doc): Doc {
  const shardStages = parts[0]?.stages ?? [];
  const stages = [...(parts.length > 0 ? [Doc.of({ $cursor: cursor })] : []), ...shardStages, ...mergeStages];
  const isSplit = parts.length > 0 && mergeStages.length > 0;
  return Doc.of({
    stages: shardStages.length + mergeStages.length > 0 ? stages : undefined,
    mergeType: isSplit ? "router" : undefined,
    splitPipeline: isSplit ? Doc.of({ shardsPart: [...shardStages], mergerPart: [...mergeStages] }) : undefined,
  });
}

/** The rows that a shard's plan gave to the stages after it. */
function planRows(explanation: ReadExplanation | undefined): number {
  return Number(explanation?.executionStages?.get("nReturned") ?? 0);
}

/** `resultCount` is undefined if the read did not run. */
export function describeRead(operation: Operation, results: Results, resultCount: number | undefined): Doc {
  // The values of a `distinct` travel in one document, so it is the rows of its plans that count.
  const countsPlanRows = operation.command.name === "distinct";
  const { body, database, startedAt } = operation;
  const [collection] = body.values;
  const namespace = typeof collection === "string" ? `${database}.${collection}` : undefined;
  const parts = results.reads
    .map(
      ({ shard, received, elapsedMs, explanation, keysExamined, documentsExamined }): Part => ({
        ...(explanation as ReadExplanation),
        shardName: shard.name,
        returned: countsPlanRows ? planRows(explanation) : received,
        keysExamined,
        documentsExamined,
        elapsedMs,
      }),
    )
    .sort((a, b) => (a.shardName < b.shardName ? -1 : 1));
  const merge = results.isMergeSorted ? "SHARD_MERGE_SORT" : "SHARD_MERGE";
  const stage = parts.length > 1 ? merge : parts.length === 1 ? "SINGLE_SHARD" : "EOF";
  const winningPlan = Doc.of({ stage, shards: parts.map((part) => shardPlan(part, namespace)) });
  const returned =
    countsPlanRows && resultCount !== undefined ? parts.reduce((sum, part) => sum + part.returned, 0) : resultCount;
  const sums = returned === undefined ? undefined : totals(parts, returned, operation.router.clock.now() - startedAt);
  const cursor = Doc.of({
    queryPlanner: Doc.of({ namespace, winningPlan, rejectedPlans: [] }),
    executionStats:
      sums &&
      Doc.of({
        executionSuccess: true,
        ...sums,
        executionStages: Doc.of({ stage, ...sums, shards: parts.map(shardExecution) }),
      }),
  });
  const { subqueryWork } = results.reading;
  const mergeStages = (results.mergeStages ?? []).map((each) => subqueryWork?.annotate(each, database) ?? each);
  return Doc.fromEntries([
    ["explainVersion", "1"],
    ...cursor.entries(),
    ...pipelineFields(parts, mergeStages, cursor).entries(),
    ["subPipelines", subqueryWork?.describe()],
    ["queryShapeHash", shapeHash(operation)],
    ["command", body],
    ["serverInfo", Doc.of({ host: hostname() })],
    ["serverParameters", SERVER_PARAMETERS],
  ]);
}
