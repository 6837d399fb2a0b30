import { replace } from "@sherd/runtime/testing/run-seeds.ts";
import { Leader } from "../../core/leader.ts";
import { RaftState } from "../../core/raft-state.ts";
import { DurableLog } from "../../log/durable-log.ts";

/** Mistakes that the simulator must catch. Each function plants one and gives the function that removes it. */
export const PLANTED_BUGS: Record<string, () => () => void> = {
  "acknowledge-before-fsync": () =>
    replace(DurableLog.prototype, "durableIndex", {
      get(this: DurableLog) {
        return this.lastIndex;
      },
    }),
  "vote-for-a-shorter-log": () => replace(RaftState.prototype, "isCoveredBy", { value: () => true }),
  "read-without-a-majority": () => replace(Leader.prototype, "confirmedRound", { get: () => Number.POSITIVE_INFINITY }),
  "let-a-wiped-member-vote": () => {
    const { inspect } = DurableLog;
    const inspectWithFixedId: typeof inspect = (disk, randomId, limits) => {
      // The first id that a log draws is its folder's.
      const first = [Buffer.from(disk.path.padEnd(8)).toString("hex")];
      return inspect(disk, () => first.pop() ?? randomId(), limits);
    };
    return replace(DurableLog, "inspect", { value: inspectWithFixedId });
  },
};
