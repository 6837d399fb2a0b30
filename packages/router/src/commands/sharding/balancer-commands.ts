import { Doc, Double } from "@sherd/document";
import { chunkSizeBytesOf, FIND_VIOLATION, REPORT_BALANCER, SWITCH_BALANCER } from "@sherd/protocol";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { MANAGE, NAMESPACE } from "./sharding-arguments.ts";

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
    const violation = await askCoordinator(operation, FIND_VIOLATION, {
      namespace: operation.args.balancerCollectionStatus,
    });
    return Doc.of({
      chunkSize: new Double(chunkSizeBytesOf(operation.router.catalog.view) / 2 ** 20),
      balancerCompliant: violation === null,
      firstComplianceViolation: violation ?? undefined,
    });
  },
});

export const BALANCER_COMMANDS: readonly Command[] = [
  switchCommand("balancerStart", true),
  switchCommand("balancerStop", false),
  BALANCER_STATUS,
  BALANCER_COLLECTION_STATUS,
];
