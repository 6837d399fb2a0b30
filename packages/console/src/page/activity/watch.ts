import { ask, OWN_COMMENT } from "../base/api.ts";
import { byId, h, show } from "../base/dom.ts";
import { keepCurrent } from "../base/polling.ts";
import { visitor } from "../base/visitor.ts";
import { listOperations, showOperations } from "./operations.ts";
import { type SlowQueries, slowQueries } from "./slow-queries.ts";

const PAUSE_MS = 1000;
/** Drivers keep a `hello` waiting for news at all times. */
const OF_INTEREST = {
  "command.comment": { $ne: OWN_COMMENT },
  "command.maxAwaitTimeMS": { $exists: false },
};

export function watchActivity(): void {
  keepCurrent(byId("activity-page"), "The activity", PAUSE_MS, async () => {
    showOperations(await listOperations(OF_INTEREST));
    const shapes = visitor.current?.mayMonitor
      ? slowQueries(await ask<SlowQueries>({ slowQueries: 1 }))
      : h("p", { class: "quiet" }, "These are shown to users with a role such as clusterMonitor.");
    show(byId("slow-queries"), shapes);
  });
}
