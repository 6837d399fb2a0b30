import { Code, type Doc, SherdError } from "@sherd/document";
import type { Command } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { AGGREGATE_FIELDS, aggregate } from "../../execution/reads/aggregate.ts";
import { count } from "../../execution/reads/count.ts";
import { distinct } from "../../execution/reads/distinct.ts";
import { find } from "../../execution/reads/find.ts";
import { FIND_FIELDS } from "../../execution/reads/find-arguments.ts";
import { strictBoolean } from "../../execution/reads/read-arguments.ts";
import { getMore, killCursors } from "./cursor-commands.ts";
import { explain, explainOperation } from "./explain.ts";

const READ = { access: "read", readLevels: ["local", "available", "majority", "linearizable"] } as const;

function aggregateOrExplain(operation: Operation): Promise<Doc> {
  const { args, apiStrict } = operation;
  if (!strictBoolean(args, "explain")) return aggregate(operation);
  if (apiStrict)
    throw new SherdError(
      Code.APIStrictError,
      "aggregate.explain is not in version 1 of the API; use the explain command",
    );
  if (args.object("writeConcern"))
    throw new SherdError(Code.FailedToParse, "aggregate.explain writes nothing, so it takes no writeConcern");
  return explainOperation(operation, "plan");
}

export const READ_COMMANDS: readonly Command[] = [
  { name: "find", ...READ, fields: FIND_FIELDS, stable: true, run: find },
  {
    name: "count",
    ...READ,
    fields: ["query", "skip", "limit", "hint", "collation", "fields"],
    stable: true,
    run: count,
  },
  { name: "distinct", ...READ, fields: ["key", "query", "hint", "collation"], run: distinct },
  {
    name: "aggregate",
    ...READ,
    access: "authenticated",
    fields: AGGREGATE_FIELDS,
    takesWriteConcern: true,
    stable: true,
    run: aggregateOrExplain,
  },
  // These three then check what the cursor, or the explained command, needs.
  { name: "getMore", access: "authenticated", fields: ["collection", "batchSize"], stable: true, run: getMore },
  { name: "killCursors", access: "authenticated", fields: ["cursors"], stable: true, run: killCursors },
  { name: "explain", access: "authenticated", fields: ["verbosity"], stable: true, run: explain },
];
