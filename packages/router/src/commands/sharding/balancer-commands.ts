import { Code, Doc, Double, field, SherdError } from "@sherd/document";
import {
  COLLECTIONS,
  CONFIGURE_BALANCING,
  chunkSizeBytesOf,
  FIND_VIOLATION,
  REPORT_BALANCER,
  SWITCH_BALANCER,
} from "@sherd/protocol";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { MANAGE, NAMESPACE } from "./sharding-arguments.ts";

const MAX_CHUNK_MB = 1024;

function switchCommand(name: string, on: boolean): Command {
  return defineCommand({
    name,
    access: "moveChunk",
    ...MANAGE,
    async run(operation) {
      await askCoordinator(operation, SWITCH_BALANCER, { on });
      return Doc.EMPTY;
    },
  });
}

const BALANCER_STATUS = defineCommand({
  name: "balancerStatus",
  access: "shardingState",
  adminOnly: true,
  async run(operation) {
    const { enabled, working, rounds, reason } = await askCoordinator(operation, REPORT_BALANCER, null);
    return Doc.of({
      mode: enabled ? "full" : "off",
      inBalancerRound: working,
      numBalancerRounds: BigInt(rounds),
      reason,
    });
  },
});

const BALANCER_COLLECTION_STATUS = defineCommand({
  name: "balancerCollectionStatus",
  access: "shardingState",
  adminOnly: true,
  fields: { balancerCollectionStatus: NAMESPACE },
  async run(operation) {
    const namespace = operation.args.balancerCollectionStatus;
    const violation = await askCoordinator(operation, FIND_VIOLATION, { namespace });
    const { view } = operation.router.catalog;
    return Doc.of({
      chunkSize: new Double(chunkSizeBytesOf(view, view.get(COLLECTIONS, namespace)) / 2 ** 20),
      balancerCompliant: violation === null,
      firstComplianceViolation: violation ?? undefined,
    });
  },
});

const CONFIGURE_COLLECTION_BALANCING = defineCommand({
  name: "configureCollectionBalancing",
  access: "enableSharding",
  namesTarget: true,
  ...MANAGE,
  fields: {
    configureCollectionBalancing: NAMESPACE,
    chunkSize: field.count(),
    defragmentCollection: field.flag,
    enableAutoMerger: field.flag,
    enableBalancing: field.flag,
  },
  async run(operation) {
    const { chunkSize, enableAutoMerger, enableBalancing, ...args } = operation.args;
    if (chunkSize !== undefined && (chunkSize < 0 || chunkSize > MAX_CHUNK_MB))
      throw new SherdError(Code.InvalidOptions, `chunkSize is 1 to ${MAX_CHUNK_MB} megabytes, or 0 for the cluster's`);
    await askCoordinator(operation, CONFIGURE_BALANCING, {
      namespace: args.configureCollectionBalancing,
      chunkSizeBytes: chunkSize && chunkSize * 2 ** 20,
      noAutoMerge: enableAutoMerger === undefined ? undefined : !enableAutoMerger,
      noBalance: enableBalancing === undefined ? undefined : !enableBalancing,
      defragments: args.defragmentCollection,
    });
    return Doc.EMPTY;
  },
});

export const BALANCER_COMMANDS: readonly Command[] = [
  switchCommand("balancerStart", true),
  switchCommand("balancerStop", false),
  BALANCER_STATUS,
  BALANCER_COLLECTION_STATUS,
  CONFIGURE_COLLECTION_BALANCING,
];
