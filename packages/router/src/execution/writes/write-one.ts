import { Code, type Doc, hasCode, type Key, SherdError, type Value } from "@sherd/document";
import {
  checkId,
  type KeyRange,
  type Modification,
  type ProbeReply,
  pointRange,
  type RoutedCollection,
  rangeContains,
  SimpleOutcome,
  type WriteOutcome,
} from "@sherd/protocol";
import { compileSort, compileUpdate, parseFilter, parseSort } from "@sherd/query";
import { writeStatement } from "./part-write.ts";
import { collationOf, type WriteCommand } from "./write-command.ts";

type Match = Extract<ProbeReply, { kind: "match" }>;

const NO_RANGES: readonly KeyRange[] = [];

let lastBallot = 0;

/** Later attempts have higher ballots, as far as clocks agree. The random part sets routers apart. */
function nextBallot(nowMs: number): number {
  lastBallot = Math.max(lastBallot + 1, nowMs * 1024) + Math.floor(Math.random() * 8);
  return lastBallot;
}

function bestOf(matches: Match[], statement: Modification, collection: RoutedCollection): Match {
  if (statement.sort === undefined) return matches[0];
  const sort = compileSort(parseSort(statement.sort), collationOf(statement, collection));
  const valuesOf = ({ sortValues }: Match): Value[] => sortValues.get("values") as Value[];
  return matches.reduce((best, match) => (sort.compare(valuesOf(match), valuesOf(best)) < 0 ? match : best));
}

/** The document that an upsert inserts, and its shard key. */
function seedOf(command: WriteCommand, collection: RoutedCollection, statement: Modification): [Doc, Key] {
  const { update, arrayFilters, constants, keepsEmptyTimestamps } = statement;
  const scope = command.scope(collationOf(statement, collection));
  const request = {
    update: update as Doc | Doc[],
    filter: parseFilter(statement.filter),
    arrayFilters,
    upsert: true,
    keepsEmptyTimestamps,
  };
  const seed = statement.seed ?? compileUpdate(request, constants ? scope.withConstants(constants) : scope).upsert();
  checkId(seed.get("_id"));
  try {
    return [seed, collection.shardKey.keyOf(seed)];
  } catch (error) {
    throw hasCode(error, Code.ShardKeyNotFound) ? new SherdError(Code.NotSingleValueField, error.message) : error;
  }
}

/**
 * Writes one document that could lie on several shards. It asks them all for a match, and for the outcome of an earlier
 * attempt, and then writes on the one shard that has the best.
 */
export async function writeOne(
  command: WriteCommand,
  collection: RoutedCollection,
  statement: Modification,
  position: number,
): Promise<WriteOutcome> {
  const { routing } = collection;
  for (;;) {
    const ballot = nextBallot(command.operation.router.clock.now());
    const placement = new Map(routing.place(statement.ranges));
    // What an upsert inserts need not match its filter, so its record can be on any shard.
    if (statement.upsert)
      for (const shard of routing.placement.keys()) if (!placement.has(shard)) placement.set(shard, NO_RANGES);
    const replies = await Promise.all(
      [...placement].map(([shard, ranges]) =>
        command.probe(collection, shard, { ...statement, ranges }, position, ballot),
      ),
    );
    const matches: Match[] = [];
    for (const reply of replies) {
      if (reply.kind === "match") matches.push(reply);
      else if (reply.kind === "outbid") lastBallot = Math.max(lastBallot, reply.ballot);
      else if (reply.kind === "done") {
        command.operation.observe(reply.time);
        return reply.outcome;
      }
    }
    for (const reply of replies) if (reply.kind === "failed") return reply.outcome;
    if (replies.some(({ kind }) => kind === "refused" || kind === "outbid")) return SimpleOutcome.Refused;

    const send = (shard: string, changes: Partial<Modification>): Promise<WriteOutcome> =>
      writeStatement(command, collection, shard, { ...statement, ballot, ...changes }, position);
    if (matches.length > 0) {
      const { shardKey } = bestOf(matches, statement, collection);
      const { shard } = routing.find(shardKey);
      const outcome = await send(shard, {
        ranges: placement.get(shard) ?? [pointRange(shardKey)],
        upsert: false,
        tentative: true,
      });
      if (outcome !== SimpleOutcome.NoMatch) return outcome;
      command.operation.budget.check();
    } else if (statement.upsert) {
      const [seed, shardKey] = seedOf(command, collection, statement);
      const { shard } = routing.find(shardKey);
      // The wider the ranges, the more of concurrent upserts the shard sees.
      const asked = placement.get(shard);
      return send(shard, {
        ranges: asked?.some((range) => rangeContains(range, shardKey)) ? asked : [pointRange(shardKey)],
        seed,
      });
    } else {
      // In a batch, that nothing matched must be on record too.
      const [shard] = placement.keys();
      return command.retry?.isBatch && shard !== undefined ? send(shard, { ranges: NO_RANGES }) : SimpleOutcome.NoMatch;
    }
  }
}
