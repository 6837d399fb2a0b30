// Step 6 of the protocol that entry-writes.ts tells.
import { Code, hasCode, SherdError } from "@sherd/document";
import {
  CHORE_LEASE_MS,
  FILLS,
  type Fill,
  failureOf,
  HOLD_DOCUMENTS,
  hasFillEnded,
  isSameFill,
  REPORT_FILL,
} from "@sherd/protocol";
import { Budget } from "@sherd/runtime";
import { inOwnTransaction } from "../operations/own-transaction.ts";
import type { Router } from "../operations/router.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { writeEntries } from "./entry-writes.ts";

/** Writers of these documents wait while their page is locked. */
const PAGE_DOCUMENTS = 512;
const TURN_MS = 1000;
/** A key can be far larger than a catalog record may be; a prefix of it only repeats a little work. */
const MAX_REPORTED_BYTES = 512;

interface Page {
  readonly next?: Buffer;
  readonly failure?: Fill["failure"];
}

async function fillPage(transaction: Transaction, namespace: string, fill: Fill, limit: number): Promise<Page> {
  const { collectionId, entriesIds, from } = fill;
  const { deadline, host } = transaction;
  const shard = host.catalog.view.routing(collectionId)?.find(from).shard;
  const held =
    shard &&
    (await transaction.call(
      shard,
      HOLD_DOCUMENTS,
      (joined) => ({ collectionId, entriesIds, from, limit, transaction: joined }),
      deadline,
    ));
  if (!held) throw new SherdError(Code.IndexBuildAborted, `${namespace} or its index has changed`);
  // Only a shard that prepares keeps its locks through a failover.
  if (held.changes.length > 0) transaction.noteWriter(shard);
  const duplicate = await writeEntries(transaction, namespace, held.changes, "fill", deadline);
  return { next: held.next, failure: duplicate && failureOf(duplicate.error) };
}

/** Works for about a second. */
async function advance(router: Router, namespace: string, start: Fill): Promise<Fill> {
  const { clock } = router;
  const untilMs = clock.monotonicMs() + TURN_MS;
  let [fill, limit] = [start, PAGE_DOCUMENTS];
  do {
    try {
      const { result } = await inOwnTransaction<Page>(router, {
        isSerializable: false,
        budget: new Budget(),
        patienceMs: CHORE_LEASE_MS / 2,
        // A smaller page meets fewer writers.
        run: (transaction, attempt) => fillPage(transaction, namespace, fill, Math.ceil(limit / 2 ** attempt)),
        failureIn: ({ failure }) => failure,
      });
      if (result.failure !== undefined) return { ...fill, failure: result.failure };
      if (result.next === undefined) return { ...fill, filledAt: router.clusterTime };
      fill = { ...fill, from: result.next };
    } catch (error) {
      if (!hasCode(error, Code.TransactionTooLarge)) throw error;
      if (limit === 1) return { ...fill, failure: failureOf(error) };
      limit = Math.ceil(limit / 8);
    }
  } while (clock.monotonicMs() < untilMs && !router.closing.signal.aborted);
  return fill;
}

/** Writes the entries that a collection's documents lack, for as long as `mayGoOn` says that this router is the one to. */
export async function fillEntries(router: Router, namespace: string, mayGoOn: () => Promise<boolean>): Promise<void> {
  let own: Fill | undefined;
  while (await mayGoOn()) {
    const asked = router.catalog.view.get(FILLS, namespace);
    if (asked === undefined) return;
    own = await advance(router, namespace, own !== undefined && isSameFill(own, asked) ? own : asked);
    const report = { ...own, namespace, from: own.from.subarray(0, MAX_REPORTED_BYTES) };
    await router.config.call(REPORT_FILL, report, { deadline: router.clock.now() + CHORE_LEASE_MS, idempotent: true });
    if (hasFillEnded(own)) return;
  }
}
