// A write on a router. The shard's half is told in shard/src/writes/serve-writes.ts.
//
// 1. The command's declaration has parsed its statements (statements.ts), and documents have their `_id`.
// 2. The statements on one collection go out in rounds (`CollectionWrite`). A round finds each statement's shard in the
//    router's copy of the catalog (routes.ts), and sends each shard its part (`WriteCommand`). A part of one statement
//    shares its request with the other commands of this turn, from any connection (shared-writes.ts).
// 3. Three kinds of statement take more than one request: ordered inserts for several shards (ordered-inserts.ts), a
//    write of one document that could lie on several (write-one.ts), and a write of many (write-many.ts).
// 4. A shard refuses keys that it does not own. The router then refreshes its catalog, and the next round sends only
//    those statements again (refusals.ts). An old catalog so costs time, and never gives a wrong result.
// 5. If a primary is lost, the request goes to the next one. Each statement names its session, number and position,
//    under which a shard keeps its outcome, so it takes effect once (retry-identity.ts). If no primary answers in time,
//    the statement fails, and says whether it may still take effect (unanswered.ts).
import { Code, SherdError } from "@sherd/document";
import { VIEWS_COLLECTION, type WriteFailure, type WriteOutcome } from "@sherd/protocol";
import { refuseDollar } from "../../routing/namespace.ts";
import { ACCOUNT_COLLECTIONS } from "../catalog/account-collections.ts";
import type { Operation } from "../operations/operation.ts";
import { authorize } from "./authorize.ts";
import { CollectionWrite } from "./collection-write.ts";
import { type Section, StatementList } from "./statement-list.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

/** By position. A statement that did not run has none. */
type Outcomes = readonly (WriteOutcome | undefined)[];

export interface Report {
  readonly outcomes: Outcomes;
  readonly concernError: WriteFailure | undefined;
}

function checkWritable(namespace: string): void {
  refuseDollar(namespace);
  if (!namespace.includes(".system.")) return;
  if (ACCOUNT_COLLECTIONS.has(namespace))
    throw new SherdError(
      Code.InvalidNamespace,
      `${namespace} cannot be written to; use createUser, createRole and their kin`,
    );
  const collection = namespace.slice(namespace.indexOf(".") + 1);
  if (collection === VIEWS_COLLECTION || collection === "system.profile") {
    throw new SherdError(Code.InvalidNamespace, `${namespace} cannot be written to`);
  }
}

/** Runs a command's statements, and gives the reply that `answer` makes of them. */
export async function runStatements<Reply>(
  operation: Operation,
  statements: readonly Parsed[],
  sections: readonly Section[],
  answer: (operation: Operation, report: Report) => Reply,
): Promise<Reply> {
  const command = new WriteCommand(operation, statements);
  try {
    for (const { namespace } of sections) checkWritable(namespace);
    if (operation.router.access.enforced) authorize(operation, statements, sections);
    const list = new StatementList(statements, sections);
    const outcomes: (WriteOutcome | undefined)[] = new Array(statements.length);
    for (let i = 0, goesOn = true; goesOn && i < sections.length; i++) {
      const { namespace, end } = sections[i];
      goesOn = await new CollectionWrite(
        command,
        namespace,
        list,
        outcomes,
        i > 0 ? sections[i - 1].end : 0,
        end,
      ).run();
    }
    return answer(operation, { outcomes, concernError: command.concernError });
  } finally {
    command.close();
  }
}
