import {
  AWAIT_DELETION,
  COUNT_COPIES,
  COUNT_RANGE,
  CUT_RANGES,
  DIVIDE_TRAFFIC,
  FIND_SPLIT_BOUNDS,
  FIRST_BOUND,
  JOIN_RANGES,
  MEASURE_RANGES,
  PREPARE_DONOR,
  PREPARE_RECIPIENT,
  RETIRE_IF_EMPTY,
  SEND_COPIES,
  SETTLE_DONOR,
  SETTLE_RECIPIENT,
  STORE_COPIES,
} from "@sherd/protocol";
import { retireCollection } from "../definitions/define.ts";
import { serveOrder } from "../definitions/stamps.ts";
import type { Shard } from "../member/shard.ts";
import { Donor } from "./donor.ts";
import { KeyTrends } from "./key-trends.ts";
import { Orphans } from "./orphans.ts";
import { RangeLoads } from "./range-loads.ts";
import { countRange, joinRanges } from "./range-sizes.ts";
import { Recipient } from "./recipient.ts";
import { serveResidue } from "./residue.ts";
import { findSplitBounds, firstBound } from "./split-bounds.ts";
import { cutRanges } from "./split-range.ts";

/** Has a shard member take its part in splits, migrations and resharding. */
export function serveSharding(shard: Shard): void {
  const { network } = shard;
  const orphans = new Orphans(shard);
  const loads = new RangeLoads(shard, new KeyTrends(shard), orphans);
  const recipient = new Recipient(shard, orphans);
  const donor = new Donor(shard, orphans, async (address, parcel, deadline) =>
    address === network.address ? recipient.store(parcel) : network.call(address, STORE_COPIES, parcel, deadline),
  );

  network.serve(MEASURE_RANGES, (ids) => loads.measure(ids));
  network.serve(DIVIDE_TRAFFIC, (request) => loads.divide(request, request.load));
  network.serve(COUNT_RANGE, (range, deadline) => countRange(shard, range, deadline));
  network.serve(FIRST_BOUND, (range) => firstBound(shard, range));
  network.serve(FIND_SPLIT_BOUNDS, (request, deadline) => findSplitBounds(shard, request, request.pieces, deadline));
  serveOrder(shard, CUT_RANGES, ({ collectionId, keys }) => cutRanges(shard, collectionId, keys));
  serveOrder(shard, JOIN_RANGES, (range) => joinRanges(shard.latest, range));

  serveOrder(shard, PREPARE_RECIPIENT, (order) => recipient.prepare(order));
  serveOrder(shard, PREPARE_DONOR, (order, deadline) => donor.prepare(order, deadline));
  network.serve(SEND_COPIES, (request, deadline) => donor.send(request, request.goal, deadline));
  network.serve(STORE_COPIES, (parcel) => recipient.store(parcel));
  network.serve(COUNT_COPIES, (attempt) => recipient.count(attempt));
  serveOrder(shard, SETTLE_DONOR, (outcome) => donor.settle(outcome));
  serveOrder(shard, SETTLE_RECIPIENT, (outcome) => recipient.settle(outcome, outcome.donorTime));
  network.serve(AWAIT_DELETION, (range) => orphans.hasten(range));
  serveResidue(shard, orphans);

  serveOrder(
    shard,
    RETIRE_IF_EMPTY,
    (collectionId) => retireIfEmpty(shard, collectionId),
    (id) => [id],
  );
}

function retireIfEmpty(shard: Shard, collectionId: number): boolean {
  const isEmpty = !shard.latest.get(collectionId)?.documentCount;
  if (isEmpty) retireCollection(shard, collectionId);
  return isEmpty;
}
