import { Doc } from "@sherd/document";
import type { ProbeReply, ProbeRequest } from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import { Modify } from "./modify.ts";
import { type Steps, WriteContext } from "./write-context.ts";

function* probeSteps(work: WriteContext, { statement, position, ballot, retry }: ProbeRequest): Steps<ProbeReply> {
  const { retries, replica } = work.shard;
  if (retry !== undefined) {
    const session = yield* work.enter(retry);
    const outcome = retries.outcomeOf(session, retry.txnNumber, position);
    if (outcome !== undefined) {
      yield work.shard.staging.commit();
      return { kind: "done", outcome, time: replica.appliedTime };
    }
    if (session.ballot > ballot) return { kind: "outbid", ballot: session.ballot };
    session.ballot = ballot;
  }
  const selection = work.collection && new Modify(work, statement, work.collection).selection;
  const collection = selection && (yield* selection.prepare());
  if (selection === undefined || collection === undefined) return { kind: "refused" };
  const match = yield* selection.first(collection);
  if (work.collection !== collection || !collection.ranges.owns(statement.ranges)) return { kind: "refused" };
  if (match === undefined) yield work.shard.staging.commit();
  // To a retry, a match also says that no earlier attempt landed here, which a deposed primary cannot know.
  if (replica.voterCount > 1 && (match === undefined || retry !== undefined)) yield replica.readIndex(work.deadline);
  if (match === undefined) return { kind: "none" };
  const sortValues = Doc.of({ values: selection.sort?.values(match.document) ?? [] }).detach();
  return { kind: "match", shardKey: collection.shardKey.keyOf(match.document), sortValues };
}

/** A match is only a hint, since the write tests it again. Every other answer rests on committed state. */
export function probe(shard: Shard, request: ProbeRequest, deadline: number): ProbeReply | Promise<ProbeReply> {
  const work = new WriteContext(shard, request, deadline);
  return work.perform(work.inTurn(() => probeSteps(work, request)));
}
