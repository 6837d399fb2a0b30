import { Code, compareKeys, SherdError, toSherdError } from "@sherd/document";
import {
  ALL_RANGES,
  errorIn,
  failureOf,
  hasEntries,
  type KeyRange,
  type Modification,
  matchedIn,
  type RoutedCollection,
  SimpleOutcome,
  type WriteFailure,
  type WriteOutcome,
  writtenIn,
} from "@sherd/protocol";
import { writeStatement } from "./part-write.ts";
import { Refusals } from "./refusals.ts";
import type { WriteCommand } from "./write-command.ts";

/**
 * Runs a statement over many documents on several shards. A shard does all of its ranges or none, and keeps them until
 * it is done, so sending on only the refused ones touches each document once however they move.
 */
export async function writeMany(
  command: WriteCommand,
  first: RoutedCollection,
  statement: Modification,
  position: number,
  inTransactions: (collection: RoutedCollection, statement: Modification) => Promise<WriteOutcome>,
): Promise<WriteOutcome> {
  const { uuid, namespace, shardKey } = first.definition;
  const refusals = new Refusals(command.operation);
  let [matched, written] = [0, 0];
  let error: WriteFailure | undefined;
  let leftOver: Modification["leftOver"];
  try {
    for (let left = statement.ranges, collection = first; ; ) {
      const refused: KeyRange[] = [];
      const parts = [...collection.routing.place(left)].map(async ([shard, ranges]) => {
        const outcome = await writeStatement(command, collection, shard, { ...statement, ranges, leftOver }, position);
        if (outcome === SimpleOutcome.Refused) for (const range of ranges) refused.push(range);
        matched += matchedIn(outcome);
        written += writtenIn(outcome);
        error ??= errorIn(outcome);
      });
      await Promise.all(parts);
      if (refused.length === 0 || error !== undefined) break;
      if (written === 0) return SimpleOutcome.Refused;
      left = refused.sort((a, b) => compareKeys(a.min, b.min));
      await refusals.note();
      const current = command.operation.router.catalog.view.collection(namespace);
      if (current?.definition.id !== collection.definition.id) {
        if (!current?.definition.uuid.equals(uuid) || leftOver !== undefined)
          throw new SherdError(Code.QueryPlanKilled, `${namespace} was dropped or renamed during the write`);
        [leftOver, left] = [{ key: shardKey, ranges: left }, ALL_RANGES];
      }
      collection = current;
      if (command.transaction !== undefined || !hasEntries(current.definition)) continue;
      // The shards that refused may be the first to have got a new global index.
      const rest = await inTransactions(current, { ...statement, ranges: left, leftOver });
      return { matched: matched + matchedIn(rest), written: written + writtenIn(rest), error: errorIn(rest) };
    }
  } catch (cause) {
    error = failureOf(toSherdError(cause));
  }
  return { matched, written, error };
}
