// Judges a shard key before it is chosen: by the collection's documents, and by the commands that this router has sampled.
import {
  Code,
  compareKeys,
  Doc,
  Double,
  type FieldValues,
  field,
  integer,
  type Key,
  type Numeric,
  ObjectId,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { isPlainOn, listedIndexes, parseKeyPattern, type RoutedCollection, ShardKey } from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { readBatches } from "../../execution/operations/own-reads.ts";
import { ANALYSIS_COMMENT } from "../../execution/operations/recent-commands.ts";
import { splitNamespace } from "../../routing/namespace.ts";
import { measure, total } from "../definitions/sizes.ts";
import { distributionOf } from "./key-distribution.ts";
import { NAMESPACE } from "./sharding-arguments.ts";

const DEFAULT_SAMPLE_SIZE = 1_000_000;
const COMMON_VALUES = 5;
/** Fewer documents in the order of their inserts prove no trend. */
const LEAST_ORDERED = 20;
const MOST_ORDERED = 500;
const MONOTONIC_CORRELATION = 0.7;

const FIELDS = {
  analyzeShardKey: NAMESPACE,
  key: field.document.required(),
  keyCharacteristics: field.flag,
  readWriteDistribution: field.flag,
  sampleRate: field.number,
  sampleSize: field.count(1),
};
type Analysis = Operation<FieldValues<typeof FIELDS>>;

async function aggregate(operation: Analysis, pipeline: Doc[]): Promise<Doc[]> {
  const { database, collection } = splitNamespace(operation.args.analyzeShardKey);
  const options = { cursor: Doc.EMPTY, collation: Doc.of({ locale: "simple" }), comment: ANALYSIS_COMMENT };
  const results: Doc[] = [];
  for await (const batch of readBatches(operation, database, Doc.of({ aggregate: collection, pipeline, ...options })))
    results.push(...batch);
  return results;
}

/** The correlation between the keys' positions in the list and their ranks. Equal keys share a rank. */
function trendOf(keys: readonly Key[]): number {
  const ranks = keys.map((key) => keys.reduce((rank, other) => rank + Math.sign(compareKeys(key, other)), 0));
  const positions = keys.map((_, at) => 2 * at + 1 - keys.length);
  const dot = (a: number[], b: number[]): number => a.reduce((sum, value, at) => sum + value * b[at], 0);
  return dot(ranks, positions) / Math.sqrt(dot(ranks, ranks) * dot(positions, positions)) || 0;
}

/** Documents have no record number, so their order comes from recent inserts, or else from the time in their ObjectIds. */
async function monotonicityOf(operation: Analysis, shardKey: ShardKey, inserts: readonly Doc[]): Promise<Doc> {
  if (shardKey.fields[0].hashed) return Doc.of({ type: "not monotonic" });
  const hasKey = (document: Doc): boolean => document.has(shardKey.fields[0].parts[0]);
  let ordered = inserts.filter(hasKey);
  if (ordered.length < LEAST_ORDERED) {
    const $project = Doc.fromEntries(
      Object.entries(Object.fromEntries(shardKey.fields.map(({ parts }) => [parts[0], 1]))),
    );
    const stages = [{ $sample: Doc.of({ size: MOST_ORDERED }) }, { $project }, { $sort: Doc.of({ _id: 1 }) }];
    ordered = (
      await aggregate(
        operation,
        stages.map((stage) => Doc.of(stage)),
      )
    ).filter((each) => each.get("_id") instanceof ObjectId);
  }
  if (ordered.length < LEAST_ORDERED) return Doc.of({ type: "unknown" });
  const trend = trendOf(ordered.map((document) => shardKey.keyOf(document)));
  const type = Math.abs(trend) >= MONOTONIC_CORRELATION ? "monotonic" : "not monotonic";
  return Doc.of({ recordIdCorrelationCoefficient: new Double(trend), type });
}

/** One document for all values of the key: their number, the commonest, and which fields hold an array. */
function countingStages({ fields }: ShardKey): Doc[] {
  const sum = (value: Value): Doc => Doc.of({ $sum: value });
  const _id = Doc.fromEntries(fields.map(({ path }, i) => [`k${i}`, Doc.of({ $ifNull: [`$${path}`, null] })]));
  const arrays = fields.map((_, i) => [`array${i}`, Doc.of({ $max: Doc.of({ $isArray: [`$_id.k${i}`] }) })]);
  const $topN = Doc.of({ n: COMMON_VALUES, sortBy: Doc.of({ n: -1, _id: 1 }), output: ["$_id", "$n"] });
  return [
    Doc.of({ $group: Doc.of({ _id, n: sum(1) }) }),
    Doc.of({
      $group: Doc.of({
        _id: null,
        sampled: sum("$n"),
        distinct: sum(1),
        common: Doc.of({ $topN }),
        ...Object.fromEntries(arrays),
      }),
    }),
  ];
}

async function characteristicsOf(
  operation: Analysis,
  collection: RoutedCollection,
  shardKey: ShardKey,
  inserts: readonly Doc[],
): Promise<Doc> {
  const { sampleRate, sampleSize = DEFAULT_SAMPLE_SIZE } = operation.args;
  const parts = await measure(operation, [collection]);
  const documents = total(parts, (part) => part.documents);
  const size = sampleRate === undefined ? sampleSize : Math.ceil(toNumber(sampleRate) * documents);
  const sampling = size < documents ? [Doc.of({ $sample: Doc.of({ size: integer(size) }) })] : [];
  const [counts] = await aggregate(operation, [...sampling, ...countingStages(shardKey)]);
  if (counts === undefined)
    throw new SherdError(Code.IllegalOperation, "a shard key cannot be analyzed for an empty collection");
  const withArray = shardKey.fields.find((_, i) => counts.get(`array${i}`) === true);
  if (withArray !== undefined)
    throw new SherdError(Code.BadValue, `${withArray.path} holds an array in some documents, which a shard key cannot`);
  const { pattern } = shardKey;
  const isUnique = listedIndexes(collection.definition).some((index) => index.unique && isPlainOn(index, pattern));
  return Doc.of({
    numDocsTotal: integer(documents),
    avgDocSizeBytes: integer(Math.round(total(parts, (part) => part.dataBytes) / Math.max(documents, 1))),
    numDocsSampled: counts.get("sampled"),
    isUnique: isUnique || (shardKey.isId && collection.shardKey.isId),
    numDistinctValues: counts.get("distinct"),
    mostCommonValues: (counts.get("common") as [Doc, Numeric][]).map(([{ values }, frequency]) =>
      Doc.of({ value: Doc.fromFields(pattern.names, values), frequency }),
    ),
    monotonicity: await monotonicityOf(operation, shardKey, inserts),
  });
}

async function analyzeShardKey(operation: Analysis): Promise<Doc> {
  const {
    analyzeShardKey: namespace,
    key,
    keyCharacteristics = true,
    readWriteDistribution = true,
    sampleRate,
    sampleSize,
  } = operation.args;
  const shardKey = new ShardKey(parseKeyPattern(key));
  if (!keyCharacteristics && !readWriteDistribution)
    throw new SherdError(Code.InvalidOptions, "keyCharacteristics and readWriteDistribution cannot both be false");
  if (sampleRate !== undefined && sampleSize !== undefined)
    throw new SherdError(Code.InvalidOptions, "give sampleRate or sampleSize, not both");
  if (sampleRate !== undefined && !(toNumber(sampleRate) > 0 && toNumber(sampleRate) <= 1))
    throw new SherdError(Code.BadValue, "sampleRate must be above 0 and at most 1");
  const collection = requireCollection(await freshCatalog(operation), namespace);
  const { queries, inserts } = operation.router.activity.recent.of(namespace, collection.createdMs);
  const distribution = (kind: "Reads" | "Writes"): Doc | undefined =>
    readWriteDistribution ? distributionOf(kind, queries, shardKey, collection.definition.collation) : undefined;
  return Doc.of({
    keyCharacteristics: keyCharacteristics
      ? await characteristicsOf(operation, collection, shardKey, inserts)
      : undefined,
    readDistribution: distribution("Reads"),
    writeDistribution: distribution("Writes"),
  });
}

/** Its reply holds values of documents, so it needs the right to read them. */
export const ANALYZE_SHARD_KEY = defineCommand({
  name: "analyzeShardKey",
  access: "find",
  namesTarget: true,
  fields: FIELDS,
  run: analyzeShardKey,
});
