import { Code, Doc, field, SherdError } from "@sherd/document";
import {
  ABORT_RESHARDING,
  DEFAULT_INITIAL_CHUNKS,
  databaseOf,
  HURRY_RESHARDING,
  MAX_BOUND_BYTES,
  MAX_INITIAL_CHUNKS,
  type Method,
  parseKeyPattern,
  REFINE_SHARD_KEY,
  RESHARD_COLLECTION,
  SHARDS,
  ShardKey,
  UNSHARD_COLLECTION,
} from "@sherd/protocol";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest, newRequestId } from "../../execution/operations/coordinator-calls.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { readBatches } from "../../execution/operations/own-reads.ts";
import { NON_EMPTY } from "../../execution/options/shared-fields.ts";
import { splitNamespace } from "../../routing/namespace.ts";
import { checkKeyCollation, checkUserDatabase, MANAGE, NAME, NAMESPACE } from "./sharding-arguments.ts";

const SAMPLES_PER_CHUNK = 10;
const [LEAST_SAMPLES, MOST_SAMPLES] = [1000, 10_000];

const KEY = field.document.required();
const USER_NAMESPACE = NAMESPACE.map((namespace) => {
  checkUserDatabase(databaseOf(namespace));
  return namespace;
});
const performVerification = field.flag.noEffect("the copies' documents and bytes are always counted");

/** The new keys of random documents. The caller never sees them, so it needs no right to read. */
async function sampleKeys(operation: Operation, namespace: string, key: Doc, chunkCount: number): Promise<Doc[]> {
  const shardKey = new ShardKey(key);
  if (shardKey.fields[0].hashed || !(await freshCatalog(operation)).collection(namespace)?.sharded) return [];
  const size = Math.min(Math.max(SAMPLES_PER_CHUNK * chunkCount, LEAST_SAMPLES), MOST_SAMPLES);
  const names = [...new Set(shardKey.fields.map(({ parts }) => parts[0]))];
  const $project = Doc.fromEntries(names.map((name) => [name, 1]));
  const pipeline = [Doc.of({ $sample: Doc.of({ size }) }), Doc.of({ $project })];
  const { database, collection } = splitNamespace(namespace);
  const aggregate = Doc.of({ aggregate: collection, pipeline, cursor: Doc.EMPTY });
  const bounds: Doc[] = [];
  for await (const batch of readBatches(operation, database, aggregate, operation.connection.trusted()))
    bounds.push(
      ...batch.map((each) => shardKey.boundOf(each).detach()).filter((each) => each.sizeBytes <= MAX_BOUND_BYTES),
    );
  return bounds;
}

const RESHARD = defineCommand({
  name: "reshardCollection",
  access: "reshardCollection",
  namesTarget: true,
  ...MANAGE,
  fields: {
    reshardCollection: USER_NAMESPACE,
    key: KEY,
    unique: field.flag,
    collation: NON_EMPTY,
    numInitialChunks: field.count(1),
    zones: field.arrayOf(field.nested({ zone: NAME, min: KEY, max: KEY })),
    shardDistribution: field.arrayOf(field.nested({ shard: NAME, min: field.document, max: field.document })),
    forceRedistribution: field.flag,
    collectionUUID: field.uuid,
    reshardingUUID: field.uuid,
    demoMode: field.flag.noEffect("a resharding has no minimum duration"),
    performVerification,
  },
  async run(operation) {
    const { args, router } = operation;
    const { reshardCollection: namespace, numInitialChunks } = args;
    const key = parseKeyPattern(args.key);
    checkKeyCollation(args.collation);
    if (args.unique)
      throw new SherdError(Code.BadValue, "unique must be false; create a unique index on the key instead");
    if (numInitialChunks !== undefined && numInitialChunks > MAX_INITIAL_CHUNKS)
      throw new SherdError(Code.BadValue, `numInitialChunks can be at most ${MAX_INITIAL_CHUNKS}`);
    const chunkCount = numInitialChunks ?? Math.max(DEFAULT_INITIAL_CHUNKS, router.catalog.view.rows(SHARDS).size);
    await askCoordinator(operation, RESHARD_COLLECTION, {
      ...collectionRequest(operation, namespace),
      ...(args.reshardingUUID && { requestId: `${args.reshardingUUID.toString("hex")} ${namespace}` }),
      key,
      chunkCount,
      samples: await sampleKeys(operation, namespace, key, chunkCount),
      zones: args.zones?.map(({ zone, min, max }) => ({ zone, minBound: min, maxBound: max })),
      distribution: args.shardDistribution?.map(({ shard, min, max }) => ({ shard, minBound: min, maxBound: max })),
      isForced: args.forceRedistribution === true,
    });
    return Doc.EMPTY;
  },
});

const UNSHARD = defineCommand({
  name: "unshardCollection",
  access: "unshardCollection",
  namesTarget: true,
  ...MANAGE,
  fields: { unshardCollection: USER_NAMESPACE, toShard: field.string, performVerification },
  async run(operation) {
    const { unshardCollection: namespace, toShard: to } = operation.args;
    await askCoordinator(operation, UNSHARD_COLLECTION, { requestId: newRequestId(), namespace, to });
    return Doc.EMPTY;
  },
});

const REFINE = defineCommand({
  name: "refineCollectionShardKey",
  access: "refineCollectionShardKey",
  namesTarget: true,
  ...MANAGE,
  fields: { refineCollectionShardKey: USER_NAMESPACE, key: KEY, collectionUUID: field.uuid },
  async run(operation) {
    const { refineCollectionShardKey: namespace, key } = operation.args;
    await askCoordinator(operation, REFINE_SHARD_KEY, { ...collectionRequest(operation, namespace), key });
    return Doc.EMPTY;
  },
});

/** A command that names a collection which is being copied. */
function steering(
  name: string,
  access: "reshardCollection" | "unshardCollection" | "moveCollection",
  method: Method<{ readonly namespace: string }, void>,
): Command {
  return defineCommand({
    name,
    access,
    namesTarget: true,
    ...MANAGE,
    fields: { [name]: NAMESPACE },
    async run(operation) {
      await askCoordinator(operation, method, { namespace: operation.args[name] });
      return Doc.EMPTY;
    },
  });
}

export const RESHARDING_COMMANDS: readonly Command[] = [
  RESHARD,
  UNSHARD,
  REFINE,
  steering("commitReshardCollection", "reshardCollection", HURRY_RESHARDING),
  steering("abortReshardCollection", "reshardCollection", ABORT_RESHARDING),
  steering("abortUnshardCollection", "unshardCollection", ABORT_RESHARDING),
  steering("abortMoveCollection", "moveCollection", ABORT_RESHARDING),
];
