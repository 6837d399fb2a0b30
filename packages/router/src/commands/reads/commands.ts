import { Code, Doc, SherdError } from "@sherd/document";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Aggregate } from "../../execution/reads/aggregate.ts";
import { AGGREGATE_FIELDS, aggregate, aggregateNamespace } from "../../execution/reads/aggregate.ts";
import { COUNT_FIELDS, count } from "../../execution/reads/count.ts";
import { DEFAULT_BATCH_DOCUMENTS } from "../../execution/reads/cursor-replies.ts";
import { DISTINCT_FIELDS, distinct } from "../../execution/reads/distinct.ts";
import { find } from "../../execution/reads/find.ts";
import { FIND_FIELDS } from "../../execution/reads/find-arguments.ts";
import { openChangeStream, opensChangeStream } from "../../execution/streams/open-stream.ts";
import { GET_MORE, KILL_CURSORS } from "./cursor-commands.ts";
import { EXPLAIN, explainOperation } from "./explain.ts";
import { PLAN_CACHE_CLEAR } from "./plan-cache.ts";

const READ = {
  access: "find",
  readLevels: ["local", "available", "majority", "linearizable"],
  stopsOnDisconnect: true,
} as const;

function aggregateOrExplain(operation: Aggregate): Promise<Doc> {
  const { args, apiStrict } = operation;
  const last = args.pipeline.at(-1);
  operation.stopsOnDisconnect = !(last instanceof Doc && (last.has("$out") || last.has("$merge")));
  if (operation.transaction && (args.explain || !operation.stopsOnDisconnect))
    throw new SherdError(
      Code.OperationNotSupportedInTransaction,
      "a pipeline cannot write or be explained in a transaction",
    );
  if (!args.explain && args.cursor !== undefined && opensChangeStream(args.pipeline))
    return openChangeStream(operation, aggregateNamespace(operation), args.cursor.batchSize ?? DEFAULT_BATCH_DOCUMENTS);
  if (!args.explain) return aggregate(operation);
  if (apiStrict)
    throw new SherdError(
      Code.APIStrictError,
      "aggregate.explain is not in version 1 of the API; use the explain command",
    );
  if (args.writeConcern)
    throw new SherdError(Code.FailedToParse, "aggregate.explain writes nothing, so it takes no writeConcern");
  return explainOperation(operation, "plan");
}

const AT_SNAPSHOT = { ...READ, readLevels: [...READ.readLevels, "snapshot"], inTransaction: "runs" } as const;

export const READ_COMMANDS: readonly Command[] = [
  defineCommand({ name: "find", ...AT_SNAPSHOT, fields: FIND_FIELDS, stable: true, run: find }),
  defineCommand({ name: "count", ...READ, fields: COUNT_FIELDS, stable: true, run: count }),
  defineCommand({ name: "distinct", ...AT_SNAPSHOT, fields: DISTINCT_FIELDS, run: distinct }),
  defineCommand({
    name: "aggregate",
    ...AT_SNAPSHOT,
    access: "authenticated",
    stopsOnDisconnect: false,
    fields: AGGREGATE_FIELDS,
    takesWriteConcern: true,
    stable: true,
    run: aggregateOrExplain,
  }),
  // These three then check what the cursor, or the explained command, needs.
  GET_MORE,
  KILL_CURSORS,
  EXPLAIN,
  PLAN_CACHE_CLEAR,
];
