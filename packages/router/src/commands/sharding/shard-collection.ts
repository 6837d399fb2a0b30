import { Binary, Code, Doc, notSupported, SherdError, UUID_SUBTYPE } from "@sherd/document";
import { COLLECTIONS, CREATE_DATABASE, databaseOf, SHARD_COLLECTION } from "@sherd/protocol";
import { checkCreatable, isSystemCollection } from "../../execution/catalog/names.ts";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import { parseCollationOption } from "../../execution/reads/read-arguments.ts";
import { checkUserDatabase, MANAGE, subjectNamespace, subjectOf } from "./sharding-arguments.ts";

/** Any database can have sharded collections, so this only makes it, on a primary shard of the user's choice. */
export const ENABLE_SHARDING: Command = {
  name: "enableSharding",
  aliases: ["enablesharding"],
  ...MANAGE,
  fields: ["primaryShard"],
  async run(operation) {
    const name = subjectOf(operation);
    checkUserDatabase(name);
    await askCoordinator(operation, CREATE_DATABASE, { name, primary: operation.args.string("primaryShard") });
    return Doc.EMPTY;
  },
};

export const SHARD_COLLECTION_COMMAND: Command = {
  name: "shardCollection",
  aliases: ["shardcollection"],
  ...MANAGE,
  fields: ["key", "unique", "presplitHashedZones", "collation", "collectionUUID", "numInitialChunks", "timeseries"],
  async run(operation) {
    const { args, router } = operation;
    const namespace = subjectNamespace(operation);
    checkUserDatabase(databaseOf(namespace));
    if (isSystemCollection(namespace)) throw new SherdError(Code.IllegalOperation, `${namespace} cannot be sharded`);
    checkCreatable(namespace);
    if (args.value("timeseries") !== undefined) throw notSupported("A time series collection");
    if (args.count("numInitialChunks", 0)) throw notSupported("numInitialChunks");
    if ((parseCollationOption(args)?.get("locale") ?? "simple") !== "simple")
      throw new SherdError(
        Code.BadValue,
        'a shard key orders strings by their bytes, so its collation can only be {locale: "simple"}',
      );
    await askCoordinator(operation, SHARD_COLLECTION, {
      ...collectionRequest(operation, namespace),
      key: args.object("key") ?? args.missing("key"),
      unique: args.flag("unique") ?? false,
      presplitHashedZones: args.flag("presplitHashedZones") ?? false,
    });
    const uuid = router.catalog.view.get(COLLECTIONS, namespace)?.definition.uuid;
    return Doc.of({ collectionsharded: namespace, collectionUUID: uuid && new Binary(UUID_SUBTYPE, uuid) });
  },
};
