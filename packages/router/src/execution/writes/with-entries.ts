// Writes outside a client's transaction that change the entries of a global index. They run in transactions of the
// router's own, yet each statement keeps its own outcome. The protocol is told in ../global-indexes/entry-writes.ts.
import { Code, Doc, hasCode, SherdError, toSherdError } from "@sherd/document";
import {
  errorIn,
  failedOutcome,
  failureOf,
  ID_PATTERN,
  type Modification,
  matchedIn,
  type RoutedCollection,
  rangeContains,
  type WriteFailure,
  type WriteOutcome,
  writtenIn,
} from "@sherd/protocol";
import { splitNamespace } from "../../routing/namespace.ts";
import { concernError } from "../operations/confirm-members.ts";
import { isSerializableByDefault, isTransient } from "../operations/in-transaction.ts";
import { readBatches } from "../operations/own-reads.ts";
import { inOwnTransaction, isInDoubt } from "../operations/own-transaction.ts";
import { StatementList } from "./statement-list.ts";
import { isMulti, type Parsed } from "./statements.ts";
import { selectionTimeoutMs } from "./unanswered.ts";
import type { WriteCommand } from "./write-command.ts";

/** The most that one transaction takes. It holds their locks until it ends. */
const GROUP_DOCUMENTS = 512;
const GROUP_BYTES = 4 * 1024 * 1024;

/** By position from the first statement on. They end with the first failure. */
type Outcomes = readonly (WriteOutcome | undefined)[];

/** Runs some statements of a list in the command's present transaction, their entries included. */
type RunStatements = (list: StatementList, start: number, end: number) => Promise<Outcomes>;

/** An update of the shard key counts as failed, as it does outside a transaction, and move-document.ts takes it on. */
function failureOfOutcome(outcome: WriteOutcome | undefined): WriteFailure | undefined {
  if (typeof outcome !== "object") return undefined;
  return outcome.moved
    ? { code: Code.WouldChangeOwningShard, message: "the update changes the shard key" }
    : outcome.error;
}

export class GroupedWrites {
  readonly #command: WriteCommand;
  readonly #list: StatementList;
  readonly #run: RunStatements;
  /** How many documents the next transaction takes. A failure or a conflict lowers it, and each commit doubles it. */
  #size = GROUP_DOCUMENTS;
  /** The statement that has failed a group. It runs alone, once those before it have committed. */
  #suspect: number | undefined;
  /** What has outlasted the router's patience once is not waited for again. */
  #outage: SherdError | undefined;

  constructor(command: WriteCommand, list: StatementList, run: RunStatements) {
    this.#command = command;
    this.#list = list;
    this.#run = run;
  }

  /** Runs the statement at `start`, and perhaps the next ones that are `pending`. It may have to be called again first. */
  async runNext(collection: RoutedCollection, start: number, isPending: (at: number) => boolean): Promise<Outcomes> {
    const first = this.#list.statements[start];
    if (this.#outage !== undefined) return [failedOutcome(this.#outage)];
    if (isMulti(first)) return [await this.runMany(collection, first as Modification)];
    const outcomes = await this.#commit(() => this.#run(this.#list, start, this.#groupEnd(start, isPending)));
    const failedAt = outcomes.findIndex(failureOfOutcome);
    if (failedAt < 0) return outcomes;
    if (failedAt === 0) {
      this.#size = 1;
      return [{ matched: 0, written: 0, error: failureOfOutcome(outcomes[0]) }];
    }
    this.#suspect = start + failedAt;
    return [];
  }

  #groupEnd(start: number, isPending: (at: number) => boolean): number {
    const { statements } = this.#list;
    const fits = (at: number): boolean =>
      at < start + this.#size && isPending(at) && at !== this.#suspect && !isMulti(statements[at]);
    const sizeOf = (statement: Parsed): number => (statement instanceof Doc ? statement.sizeBytes : 0);
    let end = start + 1;
    for (let bytes = sizeOf(statements[start]); bytes < GROUP_BYTES && fits(end); ) bytes += sizeOf(statements[end++]);
    return end;
  }

  /** Commits what `work` has written, unless one of its outcomes is a failure. */
  async #commit(work: () => Promise<Outcomes>): Promise<Outcomes> {
    const command = this.#command;
    const { operation } = command;
    try {
      const { result, time, transaction } = await inOwnTransaction<Outcomes>(operation.router, {
        isSerializable: isSerializableByDefault(operation),
        budget: operation.budget,
        patienceMs: selectionTimeoutMs(operation),
        run: (own, attempt) => {
          if (attempt > 0) this.#size = Math.ceil(this.#size / 4);
          return command.within(own, work);
        },
        failureIn: (outcomes) => outcomes.map(failureOfOutcome).find(Boolean),
      });
      if (time === 0) return result;
      operation.observe(time);
      this.#size = Math.min(2 * this.#size, GROUP_DOCUMENTS);
      const sets = transaction.writers.map(({ client }) => client);
      const unmet = sets.length > 0 && !command.concernError ? await concernError(operation, () => sets) : undefined;
      if (unmet !== undefined) command.concernError = failureOf(unmet);
      return result;
    } catch (error) {
      // The entries were too many, which no one statement is blamed for.
      if (hasCode(error, Code.TransactionTooLarge) && this.#size > 1) {
        this.#size = Math.ceil(this.#size / 4);
        return this.#commit(work);
      }
      if (error instanceof SherdError && isTransient(error.code) && !isInDoubt(error)) this.#outage = error;
      throw error;
    }
  }

  /** Finds the matches first, since they need not fit one transaction. Each is tested again when it is written. */
  async runMany(collection: RoutedCollection, statement: Modification): Promise<WriteOutcome> {
    const sections = [{ namespace: collection.definition.namespace, end: 1 }];
    const runAlone = (each: Modification): Promise<Outcomes> => this.#run(new StatementList([each], sections), 0, 1);
    let [matched, written] = [0, 0];
    try {
      for await (const found of this.#matches(collection, statement)) {
        while (found.length > 0) {
          let among: Doc[] = [];
          const [outcome = 0] = await this.#commit(() => {
            among = found.slice(0, this.#size);
            return runAlone({ ...statement, upsert: false, among });
          });
          const error = errorIn(outcome);
          // Smaller and smaller groups write all the documents before the one that fails.
          if (error !== undefined && among.length === 1) return { matched, written, error };
          if (error !== undefined) this.#size = Math.ceil(among.length / 4);
          else {
            found.splice(0, among.length);
            matched += matchedIn(outcome);
            written += writtenIn(outcome);
          }
        }
      }
      if (matched > 0) return { matched, written };
      // With no match, a shard still has to check the update, and perhaps to insert.
      const [outcome = 0] = await this.#commit(() =>
        runAlone(statement.upsert ? statement : { ...statement, among: [] }),
      );
      const error = failureOfOutcome(outcome);
      return error === undefined ? outcome : { matched, written, error };
    } catch (error) {
      return { matched, written, error: failureOf(toSherdError(error)) };
    }
  }

  /** The `_id` and the shard key's fields of each document that the statement matches now. */
  async *#matches({ definition, shardKey }: RoutedCollection, statement: Modification): AsyncGenerator<Doc[]> {
    const { operation, variables } = this.#command;
    const { database, collection } = splitNamespace(definition.namespace);
    const { filter, hint, collation, ranges } = statement;
    const names = new Set(["_id", ...shardKey.fields.map(({ parts }) => parts[0])]);
    const projection = Doc.fromEntries([...names].map((name) => [name, 1]));
    const literals =
      variables && Doc.fromEntries(variables.entries().map(([name, $literal]) => [name, Doc.of({ $literal })]));
    // In any other order, a document that has been changed could come again.
    const sort = statement.update && ID_PATTERN;
    const find = Doc.of({ find: collection, filter, sort, projection, hint, collation, let: literals });
    for await (const batch of readBatches(operation, database, find, operation.connection.trusted()))
      yield batch.filter((each) => ranges.some((range) => rangeContains(range, shardKey.keyOf(each))));
  }
}
