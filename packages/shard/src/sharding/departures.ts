// A departure records that documents have left this shard, whose files keep their bytes until they are purged.
import { encodeRecord, type KeyRange } from "@sherd/protocol";
import { stateKey } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";

/** A range has been given away, or single documents have moved to a zone by a change of their shard keys. */
type Destination =
  { readonly range: KeyRange; readonly zone?: never } | { readonly zone: string; readonly range?: never };

export type Departure = Destination & { readonly atMs: number };

export function stageDeparture(
  { staging, clock }: Pick<Shard, "staging" | "clock">,
  collectionId: number,
  to: Destination,
): void {
  // The upper bound is part of the key, since a shorter range must not take the place of one that left earlier.
  const parts = to.range ? [Buffer.of(0), to.range.min, to.range.max] : [Buffer.of(1), Buffer.from(to.zone)];
  const range = to.range && { min: to.range.min, max: to.range.max };
  staging.set(
    stateKey(StateKind.Departure, collectionId, ...parts),
    encodeRecord({ zone: to.zone, range, atMs: clock.now() }),
  );
}
