// A write on a router. The shard's half is told in shard/src/writes/serve-writes.ts.
//
// 1. The command's declaration has parsed its statements (statements.ts), and documents have their `_id`.
// 2. The statements on one collection go out in rounds (`CollectionWrite`). A round finds each statement's shard in the
//    router's copy of the catalog (routes.ts), and sends each shard its part (`PartWrite`). A part of one statement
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
import { VIEWS_COLLECTION, type WriteOutcome } from "@sherd/protocol";
import { refuseDollar, refuseEntries } from "../../routing/namespace.ts";
import { ACCOUNT_COLLECTIONS } from "../catalog/account-collections.ts";
import { checkUsableInTransaction, isTransient, isUsableInTransaction } from "../operations/in-transaction.ts";
import { Later } from "../operations/later.ts";
import type { Operation } from "../operations/operation.ts";
import { authorize } from "./authorize.ts";
import { type CollectionListener, CollectionWrite } from "./collection-write.ts";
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
  for (const outcome of outcomes) if (typeof outcome === "object" && outcome.error) return outcome.error;
  return undefined;
}

/** Makes a command's reply, or whatever else is wanted, of what has become of its statements. */
type Answer<Reply> = (operation: Operation, report: Report) => Reply;

/** Runs a command's sections one after another. */
class CommandRun<Reply> extends Later<Reply> implements CollectionListener {
  readonly #outcomes: (WriteOutcome | undefined)[];
  readonly #command: WriteCommand;
  readonly #list: StatementList;
  readonly #answer: Answer<Reply>;
  /** The report is final, even if an outcome `changesShardKey`. */
  readonly #isMoving: boolean;
  #sectionAt = 0;

  constructor(command: WriteCommand, list: StatementList, answer: Answer<Reply>, isMoving: boolean) {
    super();
    this.#outcomes = new Array(list.statements.length);
    this.#command = command;
    this.#list = list;
    this.#answer = answer;
    this.#isMoving = isMoving;
  }

  run(): this {
    try {
      for (const { namespace } of this.#list.sections) checkWritable(namespace, this.#command);
      this.#runSection();
    } catch (error) {
      this.failed(error);
    }
    return this;
  }

  ended(goesOn: boolean): void {
    // A section can end without a wait, and there may be too many for the stack.
    if (goesOn && ++this.#sectionAt < this.#list.sections.length) queueMicrotask(() => this.#runSection());
    else {
      this.#command.close();
      this.#conclude();
    }
  }

  failed(error: unknown): void {
    this.#command.close();
    this.reject(error);
  }

  #runSection(): void {
    const { sections } = this.#list;
    const { namespace, end } = sections[this.#sectionAt];
    const start = this.#sectionAt === 0 ? 0 : sections[this.#sectionAt - 1].end;
    new CollectionWrite(this.#command, namespace, this.#list, this.#outcomes, start, end, this).run();
  }

  #conclude(): void {
    const report = { outcomes: this.#outcomes, concernError: this.#command.concernError };
    if (this.#isMoving || !report.outcomes.some(changesShardKey)) this.#reply(report);
    else
      moveDocument(this.#command.operation, this.#list.statements, this.#list.sections, report, runForMove).then(
        (moved) => this.#reply(moved),
        (error) => this.reject(error),
      );
  }

  #reply(report: Report): void {
    const { operation } = this.#command;
    let reply: Reply;
    try {
      // In a transaction, drivers look for the label of such an error on the command, not on its statements.
      const failure = operation.transaction && !this.#isMoving ? firstFailure(report) : undefined;
      if (failure && isTransient(failure.code)) throw new SherdError(failure.code, failure.message);
      reply = this.#answer(operation, report);
    } catch (error) {
      this.reject(error);
      return;
    }
    this.resolve(reply);
  }
}

async function runForMove(
  command: WriteCommand,
  statements: readonly Parsed[],
  sections: readonly Section[],
): Promise<Report> {
  return new CommandRun(command, new StatementList(statements, sections), (_, report) => report, true).run();
}

/** Runs a command's statements, and gives the reply that `answer` makes of them. It throws if the command is refused. */
export function runStatements<Reply>(
  operation: Operation,
  statements: readonly Parsed[],
  sections: readonly Section[],
  answer: Answer<Reply>,
): PromiseLike<Reply> {
  if (operation.router.access.enforced) authorize(operation, statements, sections);
  const command = new WriteCommand(operation, statements);
  return new CommandRun(command, new StatementList(statements, sections), answer, false).run();
}
