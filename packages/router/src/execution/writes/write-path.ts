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
//
// In a transaction the steps are the same, but each part goes to the primary that has its state, and only once. An update
// that changes a shard key becomes a transaction (move-document.ts), and so does a write that changes the entries of a
// global index (with-entries.ts).

import { Code, SherdError } from "@sherd/document";
import type { WriteFailure } from "@sherd/protocol";
import { errorIn, VIEWS_COLLECTION, type WriteOutcome } from "@sherd/protocol";
import { refuseDollar, refuseEntries } from "../../routing/namespace.ts";
import { ACCOUNT_COLLECTIONS } from "../catalog/account-collections.ts";
import { checkUsableInTransaction, isTransient, isUsableInTransaction } from "../operations/in-transaction.ts";
import type { Operation } from "../operations/operation.ts";
import { authorize } from "./authorize.ts";
import { CollectionWrite } from "./collection-write.ts";
import { changesShardKey, moveDocument } from "./move-document.ts";
import { type Report, type Section, StatementList } from "./statement-list.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

/** The last namespace that was found fit for any write. */
let lastOrdinary = "";

function checkWritable(namespace: string, { transaction }: WriteCommand): void {
  if (namespace === lastOrdinary) return;
  refuseDollar(namespace);
  if (transaction !== undefined) checkUsableInTransaction(namespace);
  if (!namespace.includes(".system.")) {
    if (isUsableInTransaction(namespace)) lastOrdinary = namespace;
    return;
  }
  refuseEntries(namespace);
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

function firstFailure({ outcomes }: Report): WriteFailure | undefined {
  const failed = outcomes.find((outcome) => outcome && errorIn(outcome));
  return failed === undefined ? undefined : errorIn(failed);
}

async function runCommand(
  command: WriteCommand,
  statements: readonly Parsed[],
  sections: readonly Section[],
): Promise<Report> {
  const list = new StatementList(statements, sections);
  const outcomes: (WriteOutcome | undefined)[] = new Array(statements.length);
  try {
    for (const { namespace } of sections) checkWritable(namespace, command);
    for (let i = 0, start = 0, goesOn = true; goesOn && i < sections.length; start = sections[i++].end)
      goesOn = await new CollectionWrite(command, sections[i].namespace, list, outcomes, start, sections[i].end).run();
    return { outcomes, concernError: command.concernError };
  } finally {
    command.close();
  }
}

/** Runs a command's statements, and gives the reply that `answer` makes of them. */
export async function runStatements<Reply>(
  operation: Operation,
  statements: readonly Parsed[],
  sections: readonly Section[],
  answer: (operation: Operation, report: Report) => Reply,
): Promise<Reply> {
  if (operation.router.access.enforced) authorize(operation, statements, sections);
  let report = await runCommand(new WriteCommand(operation, statements), statements, sections);
  if (report.outcomes.some(changesShardKey))
    report = await moveDocument(operation, statements, sections, report, runCommand);
  // In a transaction, drivers look for the label of such an error on the command, not on its statements.
  const failure = operation.transaction && firstFailure(report);
  if (failure && isTransient(failure.code)) throw new SherdError(failure.code, failure.message);
  return answer(operation, report);
}
