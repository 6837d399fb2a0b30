import { Code, Doc, ObjectId, SherdError, type Value } from "@sherd/document";
import { parseCollation, sameCollation } from "../collation/collation.ts";
import { isNullish, isTruthy } from "../expressions/index.ts";
import type { Batches, ClusterHost } from "../pipeline/host.ts";
import { clusterOf, type ParseContext, type StreamStage } from "../pipeline/stage.ts";
import { indexesOf, inWriteBatches, optionsOf, write } from "../pipeline/target.ts";
import type { Scope } from "../scope.ts";
import { type MergeSpec, parseMergeSpec } from "./merge-spec.ts";

/** The fields that identify a document of the target. */
interface Identity {
  readonly paths: readonly string[];
  /** The index that makes them unique leaves out documents that lack them. */
  readonly isSparse: boolean;
  /** The collation under which they are unique. */
  readonly collation: Value | undefined;
}

function sameFields(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((field) => b.includes(field));
}

async function identityIn({ target, on }: MergeSpec, scope: Scope, cluster: ClusterHost): Promise<Identity> {
  if ((await optionsOf(target, cluster)).has("timeseries"))
    throw new SherdError(1074330, "$merge cannot write to a time series, which has no unique index; use $out");
  const documentKey = [...new Set([...(await cluster.shardKeyFields(target)), "_id"])];
  if (on === undefined || sameFields(on, documentKey))
    return { paths: documentKey, isSparse: false, collation: undefined };
  const index = (await indexesOf(target, cluster)).find(
    (candidate) =>
      isTruthy(candidate.get("unique")) &&
      !candidate.has("partialFilterExpression") &&
      sameFields(on, (candidate.get("key") as Doc).names) &&
      sameCollation(scope.collation, parseCollation(candidate.get("collation") as Doc | undefined)),
  );
  if (index === undefined) {
    throw new SherdError(
      51183,
      `$merge needs a unique index on exactly ${on.join(", ")} with the pipeline's collation, not a partial one`,
    );
  }
  return {
    paths: on,
    isSparse: isTruthy(index.get("sparse")),
    collation: index.get("collation") ?? Doc.of({ locale: "simple" }),
  };
}

function filterFor(document: Doc, { paths, isSparse }: Identity): Doc {
  const conditions = paths.map((path) => {
    let value: Value | undefined = document;
    for (const step of path.split(".")) {
      value = value instanceof Doc ? value.get(step) : undefined;
      if (Array.isArray(value))
        throw new SherdError(51185, `$merge cannot match on '${path}', which is or lies in an array`);
    }
    if (isSparse && isNullish(value))
      throw new SherdError(51132, `$merge needs a value at '${path}', because its index is sparse`);
    return Doc.of({ $eq: value ?? null });
  });
  return Doc.fromFields(paths, conditions);
}

function changeFor(
  document: Doc,
  { whenMatched, whenNotMatched, variables }: MergeSpec,
): Record<string, Value | undefined> {
  if (whenMatched === "replace") {
    if (!document.names[0]?.startsWith("$")) return { u: document };
    throw new SherdError(
      Code.DollarPrefixedFieldName,
      "$merge cannot write a document whose first field starts with $",
    );
  }
  if (whenMatched === "merge") return { u: Doc.of({ $set: document }) };
  const upsertSupplied = whenNotMatched === "insert" || undefined;
  if (!Array.isArray(whenMatched)) return { u: [], c: Doc.of({ new: document }), upsertSupplied };
  const constants = Doc.fromEntries([...variables].map(([name, evaluate]) => [name, evaluate(document)]));
  return { u: whenMatched, c: constants, upsertSupplied };
}

/** Each document is one statement, which its shard applies atomically. What was written before a failure stays. */
async function mergeInto(input: Batches, spec: MergeSpec, scope: Scope, cluster: ClusterHost): Promise<void> {
  const { db, collection } = spec.target;
  const identity = await identityIn(spec, scope, cluster);
  const inserts = spec.whenMatched === "fail";
  const itemOf = (given: Doc): Doc => {
    const needsId = identity.paths.includes("_id") && !given.has("_id");
    const document = needsId ? Doc.fromEntries([["_id", ObjectId.generate()], ...given.entries()]) : given;
    const q = filterFor(document, identity);
    if (inserts) return document;
    return Doc.of({
      q,
      ...changeFor(document, spec),
      upsert: spec.whenNotMatched === "insert",
      collation: identity.collation,
    });
  };
  for await (const items of inWriteBatches(input, itemOf)) {
    // Unordered, all shards write at once. Statements for one document go to one shard, which keeps their order.
    const command = inserts
      ? Doc.of({ insert: collection, documents: items })
      : Doc.of({ update: collection, updates: items });
    const matched = await write(db, command.with("ordered", false), cluster);
    if (spec.whenNotMatched === "fail" && matched < items.length) {
      throw new SherdError(
        Code.MergeStageNoMatchingDocument,
        `$merge found no match in ${db}.${collection} for a document`,
      );
    }
  }
}

export function parseMerge(spec: Value, context: ParseContext): StreamStage {
  const parsed = parseMergeSpec(spec, context);
  context.findings.writes = parsed.target;
  return {
    bson: Doc.of({ $merge: spec }),
    needsCluster: true,
    needs: () => undefined,
    async *run(input, host) {
      await mergeInto(input, parsed, context.scope, clusterOf(host));
      yield [];
    },
  };
}
