import { Code, SherdError } from "@sherd/document";
import type { WriteEachRequest, WriteReply } from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import { WriteRun } from "./write-run.ts";

const FIRST = [0];

/** Stages many commands with no wait between them, and answers once all that they saw or did is committed. */
export async function writeEach(shard: Shard, request: WriteEachRequest, deadline: number): Promise<WriteReply> {
  const { staging, replica } = shard;
  const { collectionId, namespace, variables, bypassValidation, nowMs, afterTime } = request;
  // All are made first: only before anything is staged may a member that is not the primary say that nothing was written.
  const runs = request.writes.map((retry) => {
    const statements = [retry.statement];
    return new WriteRun(
      shard,
      {
        collectionId,
        namespace,
        variables,
        bypassValidation,
        nowMs,
        retry,
        statements,
        positions: FIRST,
        ordered: true,
      },
      deadline,
    );
  });
  if (afterTime !== undefined && afterTime > replica.appliedTime) replica.observeTime(afterTime);
  const outcomes = runs.map((run) => run.stageOrRefuse());
  const { time } = await staging.commit();
  // The last may have read after an entry was sealed, and then only a majority can tell that it read the newest state.
  if (replica.voterCount > 1 && !runs[runs.length - 1].hasStaged) {
    await replica.readIndex(deadline).catch((error: Error) => {
      if (!runs.some(({ hasStaged }) => hasStaged)) throw error;
      // Its own code would tell the router that nothing was written.
      throw new SherdError(Code.InterruptedDueToReplStateChange, "a majority did not confirm the primary in time");
    });
  }
  return { outcomes, time };
}
