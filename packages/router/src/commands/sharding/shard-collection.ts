import { Binary, Code, Doc, field, SherdError, UUID_SUBTYPE } from "@sherd/document";
import { COLLECTIONS, CREATE_DATABASE, databaseOf, defineKind, KIND_FIELDS, SHARD_COLLECTION } from "@sherd/protocol";
import { checkCreatable, isSystemCollection } from "../../execution/catalog/names.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import { NON_EMPTY } from "../../execution/options/shared-fields.ts";
import { checkKeyCollation, checkUserDatabase, MANAGE, NAME, NAMESPACE } from "./sharding-arguments.ts";

/** Any database can have sharded collections, so this only makes it, on a primary shard of the user's choice. */
export const ENABLE_SHARDING = defineCommand({
  name: "enableSharding",
  aliases: ["enablesharding"],
  access: "enableSharding",
  namesTarget: true,
  ...MANAGE,
  fields: { enableSharding: NAME, primaryShard: field.string },
  async run(operation) {
    const { enableSharding: name, primaryShard: primary } = operation.args;
    checkUserDatabase(name);
    await askCoordinator(operation, CREATE_DATABASE, { name, primary });
    return Doc.EMPTY;
  },
});

export const SHARD_COLLECTION_COMMAND = defineCommand({
  name: "shardCollection",
  aliases: ["shardcollection"],
  access: "enableSharding",
  namesTarget: true,
  ...MANAGE,
  fields: {
    shardCollection: NAMESPACE,
    key: field.document.required(),
    unique: field.flag,
    presplitHashedZones: field.flag,
    collation: NON_EMPTY,
    collectionUUID: field.uuid,
    numInitialChunks: field.number.noEffect(
      "the first chunks follow from the number of shards, as in MongoDB since 7.2",
    ),
    timeseries: KIND_FIELDS.timeseries,
  },
  async run(operation) {
    const { args, router } = operation;
    const { shardCollection: namespace, key, unique = false, presplitHashedZones = false } = args;
    checkUserDatabase(databaseOf(namespace));
    if (isSystemCollection(namespace)) throw new SherdError(Code.IllegalOperation, `${namespace} cannot be sharded`);
    checkCreatable(namespace);
    checkKeyCollation(args.collation);
    await askCoordinator(operation, SHARD_COLLECTION, {
      ...collectionRequest(operation, namespace),
      key,
      unique,
      presplitHashedZones,
      kind: defineKind({ timeseries: args.timeseries }),
    });
    const uuid = router.catalog.view.get(COLLECTIONS, namespace)?.definition.uuid;
    return Doc.of({ collectionsharded: namespace, collectionUUID: uuid && new Binary(UUID_SUBTYPE, uuid) });
  },
});
