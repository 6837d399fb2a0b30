import { Doc } from "@sherd/document";
import type { ProbeReply, ProbeRequest } from "@sherd/protocol";
import type { Steps } from "../history/steps.ts";
import { Modify } from "./modify.ts";
import type { WriteContext } from "./write-context.ts";

function* answer(
  context: WriteContext,
  { statement, position, ballot, retry, transaction }: ProbeRequest,
): Steps<ProbeReply> {
  const { retries, replica, staging } = context.shard;
  if (retry !== undefined) {
    const session = context.enter(retry);
    const outcome = retries.outcomeOf(session, retry.txnNumber, position);
    if (outcome !== undefined) {
      yield () => staging.commit();
      return { kind: "done", outcome, time: replica.appliedTime };
    }
    if (session.ballot > ballot) return { kind: "outbid", ballot: session.ballot };
    session.ballot = ballot;
  }
  if (transaction !== undefined && !(yield* context.admit(transaction, statement))) return { kind: "refused" };
  const collection = context.writable(statement.ranges);
  if (collection === undefined) return { kind: "refused" };
  const { selection } = new Modify(context, statement, collection);
  const match = yield* selection.first(collection);
  if (context.collection !== collection || !collection.ranges.owns(statement.ranges)) return { kind: "refused" };
  if (match === undefined && transaction === undefined) yield () => staging.commit();
  // To a retry, a match also says that no earlier attempt landed here, which a deposed primary cannot know.
  if (replica.voterCount > 1 && ((match === undefined && transaction === undefined) || retry !== undefined))
    yield () => replica.readIndex(context.budget.deadline);
  if (match === undefined) return { kind: "none" };
  const sortValues = Doc.of({ values: selection.sort?.values(match.document) ?? [] }).detach();
  return { kind: "match", shardKey: collection.shardKey.keyOf(match.document), sortValues };
}

function* answerOnceFree(context: WriteContext, request: ProbeRequest): Steps<ProbeReply> {
  for (;;) {
    try {
      return yield* answer(context, request);
    } catch (error) {
      if (!(yield* context.outwait(error))) return { kind: "refused" };
    }
  }
}

/** A match is only a hint, since the write tests it again. Every other answer rests on committed state. */
export function probe(context: WriteContext, request: ProbeRequest): ProbeReply | Promise<ProbeReply> {
  return context.perform(answerOnceFree(context, request));
}
