import { Code, Doc, field, SherdError } from "@sherd/document";
import { ADD_SHARD, SHARDS } from "@sherd/protocol";
import { freshCatalog, listFilter } from "../../execution/catalog/catalog-reads.ts";
import { showShard } from "../../execution/catalog/config-collections.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";

const HOST_AND_PORT = /^(?:\[[\da-f:.]+\]|[\w.-]+):\d{1,5}$/i;
const MAX_ADDRESSES = 50;

export const ADD_SHARD_COMMAND = defineCommand({
  name: "addShard",
  aliases: ["addshard"],
  access: "addShard",
  fields: { addShard: field.string.required(), name: field.string },
  adminOnly: true,
  takesWriteConcern: true,
  async run(operation) {
    const { args } = operation;
    const set = args.addShard;
    const slash = set.indexOf("/");
    const addresses = set.slice(slash + 1).split(",");
    if (addresses.length > MAX_ADDRESSES || !addresses.every((address) => HOST_AND_PORT.test(address))) {
      throw new SherdError(Code.FailedToParse, 'addShard takes "host:port" or "name/host:port,host:port"');
    }
    const name = args.name ?? (slash > 0 ? set.slice(0, slash) : undefined);
    return Doc.of({ shardAdded: (await askCoordinator(operation, ADD_SHARD, { name, addresses })).name });
  },
});

export const LIST_SHARDS = defineCommand({
  name: "listShards",
  aliases: ["listshards"],
  access: "listShards",
  fields: { filter: field.document },
  adminOnly: true,
  async run(operation) {
    const matches = listFilter(operation);
    const shards = [...(await freshCatalog(operation)).rows(SHARDS).values()].sort((a, b) =>
      a.name < b.name ? -1 : 1,
    );
    return Doc.of({ shards: shards.map(showShard).filter(matches) });
  },
});
