// What the balancer says when it is on and does nothing. It claims only what its last survey has shown.
import { misplacedChunks } from "./balancer-policy.ts";
import type { Survey } from "./survey.ts";

export interface Rest {
  readonly reason: string;
  readonly isBlocked: boolean;
}

export const NOT_LOOKED: Rest = { reason: "It has not looked at the shards yet.", isBlocked: false };

/** `isWaiting`: moves are called for, or shards are busy. `onLoad`: sentences on the shards that stay hot. */
export function explainRest({ collections, silent }: Survey, isWaiting: boolean, onLoad: readonly string[]): Rest {
  const astray = collections.flatMap((collection) => {
    const count = misplacedChunks(collection);
    if (count === 0) return [];
    const chunks = `${count} ${count === 1 ? "chunk" : "chunks"} of ${collection.namespace}`;
    return `${chunks} must move, for a zone or off a shard that is being removed${collection.noBalance ? ", but its balancing is off" : ""}.`;
  });
  const blocked = (reason: string): Rest => ({ reason: [reason, ...astray].join(" "), isBlocked: true });
  if (silent.length > 0) return blocked(`It waits for an answer from ${silent.join(", ")}.`);
  if (isWaiting) return blocked("It waits for other work on the shards or collections.");
  if (astray.length > 0) return blocked("It has no move that it may make.");
  const exempt = collections.filter(({ noBalance }) => noBalance).map(({ namespace }) => namespace);
  const evenness = onLoad.length > 0 ? "the bytes call for no move" : "no move would even out the shards further";
  const exception = exempt.length > 0 ? `, apart from ${exempt.join(", ")}, whose balancing is off` : "";
  return {
    reason: [`Every chunk is in its zone, and ${evenness}${exception}.`, ...onLoad].join(" "),
    isBlocked: false,
  };
}
