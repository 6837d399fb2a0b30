// An update that changes a document's shard key value is a delete and an insert in one transaction. The shard that has
// the document deletes it, and hands back what the update made of it. Outside a transaction the shard only says that
// this is needed, and the router then runs the statement again in a transaction of its own.
import { Code, Doc, SherdError } from "@sherd/document";
import {
  errorIn,
  failedOutcome,
  NOTE_DEPARTURE,
  rangeContains,
  SHARDS,
  TRANSACTION_LIFETIME_MS,
  type WriteOutcome,
} from "@sherd/protocol";
import { zoneRangesOf } from "../../routing/zones.ts";
import { isSerializableByDefault, isTransient } from "../operations/in-transaction.ts";
import type { Operation } from "../operations/operation.ts";
import { Commit } from "../transactions/commit.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { Report, Section } from "./statement-list.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

type Run = (command: WriteCommand, statements: readonly Parsed[], sections: readonly Section[]) => Promise<Report>;

const RETRY_LABELS = Doc.of({ errorLabels: ["RetryableWriteError"] });

export function changesShardKey(outcome: WriteOutcome | undefined): boolean {
  return (
    typeof outcome === "object" && (outcome.moved !== undefined || outcome.error?.code === Code.WouldChangeOwningShard)
  );
}

function refuse(report: Report, code: number, need: string): Report {
  const failed = failedOutcome(new SherdError(code, `an update that changes a shard key value must be ${need}`));
  return { ...report, outcomes: report.outcomes.map((outcome) => (changesShardKey(outcome) ? failed : outcome)) };
}

/** A shard outside the document's new zone keeps its old bytes, which `residency` must report until they are purged. */
async function noteDeparture(
  { router, deadline }: Operation,
  { writers }: Transaction,
  namespace: string,
  moved: Doc,
): Promise<void> {
  const { view } = router.catalog;
  const collection = view.collection(namespace);
  if (collection === undefined) return;
  const key = collection.shardKey.keyOf(moved);
  const zone = zoneRangesOf(view, namespace).find((range) => rangeContains(range, key))?.zone;
  if (zone === undefined) return;
  const request = { collectionId: collection.definition.id, zone };
  // The document came from one of the shards that the transaction has written to.
  const outside = writers.filter(({ name }) => !view.get(SHARDS, name)?.zones.includes(zone));
  await Promise.all(outside.map(({ client }) => client.call(NOTE_DEPARTURE, request, { deadline, idempotent: true })));
}

async function insertMoved(
  operation: Operation,
  transaction: Transaction,
  sections: readonly Section[],
  report: Report,
  run: Run,
): Promise<Report> {
  const [outcome] = report.outcomes;
  if (typeof outcome !== "object" || outcome.moved === undefined) return report;
  await noteDeparture(operation, transaction, sections[0].namespace, outcome.moved);
  // An upsert has deleted nothing.
  transaction.isArrival = outcome.matched > 0 || undefined;
  const insert = new WriteCommand(operation, [outcome.moved], transaction, false);
  const inserted = await run(insert, [outcome.moved], sections).finally(() => {
    transaction.isArrival = undefined;
  });
  return errorIn(inserted.outcomes[0] as WriteOutcome) === undefined ? report : inserted;
}

async function moveInOwnTransaction(
  operation: Operation,
  statements: readonly Parsed[],
  sections: readonly Section[],
  run: Run,
): Promise<Report> {
  const { router } = operation;
  const id = router.sessions.borrow(false);
  const transaction = router.transactions.begin(id, isSerializableByDefault(operation));
  try {
    const deleted = await run(new WriteCommand(operation, statements, transaction), statements, sections);
    const report = await insertMoved(operation, transaction, sections, deleted, run);
    const error = errorIn(report.outcomes[0] as WriteOutcome);
    if (error !== undefined && isTransient(error.code)) throw new SherdError(error.code, error.message);
    if (error === undefined) operation.observe(await new Commit(transaction).run());
    return report;
  } catch (error) {
    // The driver's retry finds the outcome on record if the commit has happened.
    if (transaction.state === "committing" && error instanceof SherdError)
      throw new SherdError(error.code, error.message, RETRY_LABELS);
    throw error;
  } finally {
    void transaction.abort("its write failed");
    router.sessions.giveBack(id);
  }
}

/** Finishes a command of which an outcome `changesShardKey`. */
export async function moveDocument(
  operation: Operation,
  statements: readonly Parsed[],
  sections: readonly Section[],
  report: Report,
  run: Run,
): Promise<Report> {
  const { router, transaction, budget } = operation;
  if (statements.length > 1) return refuse(report, Code.InvalidOptions, "sent in a batch of its own");
  if (transaction !== undefined) return insertMoved(operation, transaction, sections, report, run);
  if (operation.txnNumber === undefined)
    return refuse(report, Code.IllegalOperation, "a retryable write, or be in a transaction");
  const giveUpAtMs = router.clock.monotonicMs() + TRANSACTION_LIFETIME_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      return await moveInOwnTransaction(operation, statements, sections, run);
    } catch (error) {
      const mayPass = error instanceof SherdError && isTransient(error.code) && error.details !== RETRY_LABELS;
      if (!mayPass || router.clock.monotonicMs() >= giveUpAtMs) throw error;
    }
    await router.clock.sleep(Math.random() * Math.min(2 ** attempt, 100));
    budget.check();
  }
}
