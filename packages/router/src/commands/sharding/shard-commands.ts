import { Doc } from "@sherd/document";
import { MOVE_COLLECTION, MOVE_PRIMARY, REMOVE_SHARD } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, newRequestId } from "../../execution/operations/coordinator-calls.ts";
import { checkUserDatabase, MANAGE, NAME, NAMESPACE } from "./sharding-arguments.ts";

const DRAIN_MESSAGES = {
  started: "the balancer now empties the shard; run removeShard again to follow it",
  ongoing: "the shard is being emptied, which needs the balancer on; run removeShard again",
  completed: "the shard has left the cluster and can be stopped",
};

export const MOVE_PRIMARY_COMMAND = defineCommand({
  name: "movePrimary",
  aliases: ["moveprimary"],
  access: "moveChunk",
  namesTarget: true,
  ...MANAGE,
  fields: { movePrimary: NAME, to: NAME },
  async run(operation) {
    const { movePrimary: database, to } = operation.args;
    checkUserDatabase(database);
    await askCoordinator(operation, MOVE_PRIMARY, { database, to });
    return Doc.EMPTY;
  },
});

export const MOVE_COLLECTION_COMMAND = defineCommand({
  name: "moveCollection",
  access: "moveCollection",
  namesTarget: true,
  ...MANAGE,
  fields: { moveCollection: NAMESPACE, toShard: NAME },
  async run(operation) {
    const { moveCollection: namespace, toShard: to } = operation.args;
    await askCoordinator(operation, MOVE_COLLECTION, { namespace, to });
    return Doc.EMPTY;
  },
});

/** Databases and unsharded collections leave the shard by themselves, so there is never one for the user to move. */
export const REMOVE_SHARD_COMMAND = defineCommand({
  name: "removeShard",
  aliases: ["removeshard"],
  access: "removeShard",
  ...MANAGE,
  fields: { removeShard: NAME },
  async run(operation) {
    const shard = operation.args.removeShard;
    const { state, ...left } = await askCoordinator(operation, REMOVE_SHARD, { requestId: newRequestId(), shard });
    const reply = Doc.of({ msg: DRAIN_MESSAGES[state], state, shard });
    if (state === "completed") return reply;
    const remaining = Doc.of({
      chunks: BigInt(left.chunks),
      jumboChunks: BigInt(left.jumboChunks),
      collectionsToMove: BigInt(left.unshardedCollections),
      dbs: 0n,
    });
    return reply.with("remaining", remaining).with("dbsToMove", []);
  },
});

/** A router follows the catalog by itself; this only waits until it has all that is committed. */
export const FLUSH_ROUTER_CONFIG = defineCommand({
  name: "flushRouterConfig",
  aliases: ["flushrouterconfig"],
  access: "flushRouterConfig",
  adminOnly: true,
  async run({ router }) {
    await router.catalog.refresh();
    return Doc.of({ flushed: true });
  },
});
