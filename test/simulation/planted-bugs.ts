import { SETTLE_DONOR } from "@sherd/protocol";
import { type PlantedBug, replace } from "@sherd/runtime/testing/run-seeds.ts";
import { Coordinator } from "../../packages/config/src/coordinator/coordinator.ts";
import { History } from "../../packages/shard/src/history/history.ts";
import { RangeFeed } from "../../packages/shard/src/sharding/range-feed.ts";
import { RetryRecords } from "../../packages/shard/src/staging/retry-records.ts";

/** Mistakes in migration and resharding that the simulator must catch. */
export const PLANTED_BUGS: Record<string, PlantedBug> = {
  "take-over-before-release": () => {
    const { order } = Coordinator.prototype;
    function value(this: Coordinator, shard, method, ...rest) {
      const reply = order.call(this, shard, method, ...rest);
      return method === SETTLE_DONOR && rest[0].committed
        ? Promise.race([reply, this.clock.sleep(2).then(() => 0)])
        : reply;
    }
    return replace(Coordinator.prototype, "order", { value });
  },
  "forget-changes-behind-the-scan": () => {
    const { takeChanges } = RangeFeed.prototype;
    function value(this: RangeFeed) {
      takeChanges.call(this, () => 0);
    }
    return replace(RangeFeed.prototype, "takeChanges", { value });
  },
  "resume-without-the-history": () => replace(History.prototype, "changesLoggedAfter", { *value() {} }),
  "leave-retry-records-behind": () => replace(RetryRecords.prototype, "import", { value: () => undefined }),
};
