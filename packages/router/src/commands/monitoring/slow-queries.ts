import { BsonDate, Doc, integer } from "@sherd/document";
import { defineCommand } from "../../execution/operations/command.ts";

/** The shapes of the queries that have been slow on this router. */
export const SLOW_QUERIES = defineCommand({
  name: "slowQueries",
  access: "inprog",
  adminOnly: true,
  run({ router }) {
    const { shapes, thresholdMs } = router.activity.slowLog;
    const described = shapes.list(router.clock.now()).map(({ count, totalMs, longestMs, lastSeenMs, ...names }) =>
      Doc.of({
        ...names,
        count: integer(count),
        totalMs: integer(Math.round(totalMs)),
        longestMs: integer(Math.round(longestMs)),
        lastSeen: BsonDate.of(lastSeenMs),
      }),
    );
    return Doc.of({ slowMs: integer(thresholdMs), shapes: described });
  },
});
