import { Code, Doc, equals, FieldParser, field, ObjectId, SherdError, type Value } from "@sherd/document";
import type { Batches, ClusterHost, Namespace } from "../pipeline/host.ts";
import { clusterOf, type ParseContext, type StreamStage } from "../pipeline/stage.ts";
import { checkTarget, indexesOf, inWriteBatches, optionsOf, write } from "../pipeline/target.ts";

const MAX_NAMESPACE_BYTES = 255;

const TARGET = new FieldParser(
  {
    db: field.string.required(),
    coll: field.string.required(),
    timeseries: field.document,
  },
  { notDocument: 16990 },
);

interface Target extends Namespace {
  /** `create` checks these options. */
  readonly timeseries?: Doc | undefined;
}

function parseTarget(spec: Value, db: string): Target {
  if (typeof spec === "string") return { db, collection: spec };
  const target = TARGET.parse(spec, "$out");
  return { db: target.db, collection: target.coll, timeseries: target.timeseries };
}

/** What the new collection inherits from the one that it replaces. */
async function definitionOf(target: Namespace, cluster: ClusterHost): Promise<[options: Doc, indexes: Doc[]]> {
  const options = await optionsOf(target, cluster);
  if ((await cluster.shardKeyFields(target)).length > 0) {
    throw new SherdError(
      28769,
      `$out cannot replace the sharded collection ${target.db}.${target.collection}: use $merge`,
    );
  }
  if (options.has("capped"))
    throw new SherdError(17152, `$out cannot replace the capped collection ${target.collection}`);
  return [options, await indexesOf(target, cluster)];
}

function checkSameSeries(existing: Doc, wanted: Doc): void {
  if (!existing.has("timeseries")) throw new SherdError(7268700, "$out cannot replace a collection with a time series");
  if (!equals(existing.get("timeseries"), wanted.get("timeseries")))
    throw new SherdError(7406103, "the timeseries options of $out must be those of the collection that it replaces");
}

/** Fills a temporary collection and renames it, so readers see the old documents or the new, and a failure loses nothing. */
async function replaceCollection(input: Batches, target: Target, cluster: ClusterHost): Promise<void> {
  const { db, collection } = target;
  const definition = await definitionOf(target, cluster);
  const [options, listed] = definition;
  const indexes = listed.filter((index) => index.get("name") !== "_id_" && !index.has("clustered"));
  const temporary = `tmp.agg_out.${ObjectId.generate()}`;
  try {
    const wanted = options.with("timeseries", target.timeseries ?? options.get("timeseries"));
    await cluster.command(db, Doc.fromEntries([["create", temporary], ...wanted.entries()]));
    if (target.timeseries && (listed.length > 0 || !options.isEmpty))
      checkSameSeries(options, await optionsOf({ db, collection: temporary }, cluster));
    if (indexes.length > 0) {
      // An index that shows no collation has none, and must not take the collection's.
      const simple = options.has("collation") ? Doc.of({ locale: "simple" }) : undefined;
      const specs = indexes.map((index) => index.with("collation", index.get("collation") ?? simple));
      await cluster.command(db, Doc.of({ createIndexes: temporary, indexes: specs }));
    }
    for await (const documents of inWriteBatches(input, (document) => document)) {
      await write(db, Doc.of({ insert: temporary, documents }), cluster);
    }
    if (!equals(definition, await definitionOf(target, cluster))) {
      throw new SherdError(Code.CommandFailed, `the options or indexes of ${db}.${collection} changed while $out ran`);
    }
    const rename = Doc.of({ renameCollection: `${db}.${temporary}`, to: `${db}.${collection}`, dropTarget: true });
    await write("admin", rename, cluster);
  } catch (error) {
    // The first failure is the one to report.
    await Promise.allSettled([cluster.command(db, Doc.of({ drop: temporary }))]);
    throw error;
  }
}

export function parseOut(spec: Value, { db, findings }: ParseContext): StreamStage {
  const target = parseTarget(spec, db);
  checkTarget(target, "$out", 17385, 31321);
  if (target.collection.includes("$") || Buffer.byteLength(`${target.db}.${target.collection}`) > MAX_NAMESPACE_BYTES) {
    throw new SherdError(
      Code.IllegalOperation,
      `the namespace of $out cannot contain $ or exceed ${MAX_NAMESPACE_BYTES} bytes`,
    );
  }
  findings.writes = target;
  return {
    bson: Doc.of({ $out: spec }),
    needsCluster: true,
    needs: () => undefined,
    async *run(input, host) {
      await replaceCollection(input, target, clusterOf(host));
      yield [];
    },
  };
}
