// Ordered inserts go to several shards at once, in two phases: all check theirs, then all store what precedes any doubt.
import { Doc } from "@sherd/document";
import { errorIn, type RoutedCollection, SimpleOutcome, type Statement, type WriteOutcome } from "@sherd/protocol";
import type { WriteCommand } from "./write-command.ts";

/** What one round sends to one shard. */
export interface Piece {
  readonly shard: string;
  readonly statements: Statement[];
  readonly positions: number[];
}

export interface CheckedInserts {
  /** Their keys are reserved. */
  readonly pieces: Piece[];
  /** The first position that did not pass, if any. */
  readonly doubtAt: number | undefined;
}

/** The first phase, for pieces that hold only inserts. */
export async function checkInserts(
  command: WriteCommand,
  collection: RoutedCollection,
  pieces: readonly Piece[],
): Promise<CheckedInserts> {
  const replies = await Promise.all(
    pieces.map(({ shard, statements, positions }) => command.check(collection, shard, statements as Doc[], positions)),
  );
  const end = Math.min(...pieces.map(({ positions }, i) => positions[replies[i].passed] ?? Number.POSITIVE_INFINITY));
  if (end === Number.POSITIVE_INFINITY) return { pieces: [...pieces], doubtAt: undefined };
  const cut = pieces.map(({ shard, statements, positions }, i): Piece => {
    // Sending again what an earlier attempt has stored changes nothing, and gets it into the reply.
    const stored = new Set(replies[i].stored);
    const isSent = (_: unknown, at: number): boolean => positions[at] < end || stored.has(positions[at]);
    return { shard, statements: statements.filter(isSent), positions: positions.filter(isSent) };
  });
  const idle = cut.filter(({ positions }, i) => positions.length === 0 && replies[i].passed > 0);
  await Promise.all(idle.map(({ shard }) => command.check(collection, shard, [], [])));
  return { pieces: cut.filter(({ positions }) => positions.length > 0), doubtAt: end };
}

function errInfoOf(outcome: WriteOutcome): Doc | undefined {
  return errorIn(outcome)?.details?.get("errInfo") as Doc | undefined;
}

/**
 * Leaves the failure at `failedAt` as the only one. If the second phase has gone past it on other shards, as when a
 * shard is lost between the phases, the failure says which later documents are stored and which may be.
 */
export function reportPastFailure(outcomes: (WriteOutcome | undefined)[], failedAt: number): void {
  const laterStored: number[] = [];
  const laterInDoubt: number[] = [];
  for (let at = failedAt + 1; at < outcomes.length; at++) {
    const outcome = outcomes[at];
    if (outcome === SimpleOutcome.Written) laterStored.push(at);
    else if (outcome !== undefined) {
      if (errInfoOf(outcome)?.get("mayHaveLanded") === true) laterInDoubt.push(at);
      outcomes[at] = undefined;
    }
  }
  const failed = outcomes[failedAt] as WriteOutcome;
  const error = errorIn(failed);
  if (error === undefined || laterStored.length + laterInDoubt.length === 0) return;
  const errInfo = (errInfoOf(failed) ?? Doc.EMPTY).with("laterStored", laterStored).with("laterInDoubt", laterInDoubt);
  const message =
    `${error.message} (for this document; of those after it, ${laterStored.length} are stored and ` +
    `${laterInDoubt.length} more may be: see errInfo)`;
  const details = (error.details ?? Doc.EMPTY).with("errInfo", errInfo);
  outcomes[failedAt] = { matched: 0, written: 0, error: { code: error.code, message, details } };
}
