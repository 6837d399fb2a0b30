// An update that changes a document's shard key value is a delete and an insert in one transaction. The shard that has
// the document deletes it, and hands back what the update made of it. Outside a transaction the shard only says that
// this is needed, and the router then runs the statement again in a transaction of its own.
import { Code, type Doc, SherdError } from "@sherd/document";
import { errorIn, failedOutcome, NOTE_DEPARTURE, rangeContains, SHARDS, type WriteOutcome } from "@sherd/protocol";
import { zoneRangesOf } from "../../routing/zones.ts";
import { isSerializableByDefault } from "../operations/in-transaction.ts";
import type { Operation } from "../operations/operation.ts";
import { inOwnTransaction } from "../operations/own-transaction.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { Report, Section } from "./statement-list.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

type Run = (command: WriteCommand, statements: readonly Parsed[], sections: readonly Section[]) => Promise<Report>;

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
  const { result, time } = await inOwnTransaction(router, {
    isSerializable: isSerializableByDefault(operation),
    budget,
    async run(own) {
      const deleted = await run(new WriteCommand(operation, statements, own), statements, sections);
      return insertMoved(operation, own, sections, deleted, run);
    },
    failureIn: ({ outcomes }) => errorIn(outcomes[0] as WriteOutcome),
  });
  operation.observe(time);
  return result;
}
