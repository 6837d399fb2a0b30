import {
  AWAIT_DELETION,
  COPY_REKEYED,
  COUNT_RANGE,
  CUT_RANGES,
  DIVIDE_TRAFFIC,
  FETCH_RANGE,
  FIND_SPLIT_BOUNDS,
  FIRST_BOUND,
  JOIN_RANGES,
  MEASURE_RANGES,
  PREPARE_DONOR,
  PREPARE_RECIPIENT,
  PULL_RANGE,
  RETIRE_IF_EMPTY,
  SETTLE_DONOR,
  SETTLE_RECIPIENT,
  SETTLE_REKEYING,
} from "@sherd/protocol";
import { serveOrder } from "../definitions/stamps.ts";
import type { Shard } from "../member/shard.ts";
import { Donor } from "./donor.ts";
import { KeyTrends } from "./key-trends.ts";
import { Orphans } from "./orphans.ts";
import { RangeLoads } from "./range-loads.ts";
import { countRange, joinRanges } from "./range-sizes.ts";
import { Recipient } from "./recipient.ts";
import { Rekeyer } from "./rekeyer.ts";
import { serveResidue } from "./residue.ts";
import { findSplitBounds, firstBound } from "./split-bounds.ts";
import { cutRanges } from "./split-range.ts";

/** Has a shard member take its part in splits, migrations and re-keying. */
export function serveSharding(shard: Shard): void {
  const { network } = shard;
  const orphans = new Orphans(shard);
  const loads = new RangeLoads(shard, new KeyTrends(shard), orphans);
  const donor = new Donor(shard, orphans);
  const recipient = new Recipient(shard, orphans);
  const rekeyer = new Rekeyer(shard);

  network.serve(MEASURE_RANGES, (ids) => loads.measure(ids));
  network.serve(DIVIDE_TRAFFIC, (request) => loads.divide(request, request.load));
  network.serve(COUNT_RANGE, (range, deadline) => countRange(shard, range, deadline));
  network.serve(FIRST_BOUND, (range) => firstBound(shard, range));
  network.serve(FIND_SPLIT_BOUNDS, (request, deadline) => findSplitBounds(shard, request, request.pieces, deadline));
  serveOrder(shard, CUT_RANGES, ({ collectionId, keys }) => cutRanges(shard, collectionId, keys));
  serveOrder(shard, JOIN_RANGES, (range) => joinRanges(shard.latest, range));

  serveOrder(shard, PREPARE_RECIPIENT, (migration) => recipient.prepare(migration));
  serveOrder(shard, PREPARE_DONOR, (migration) => donor.prepare(migration));
  network.serve(PULL_RANGE, (request, deadline) => recipient.pull(request, deadline));
  network.serve(FETCH_RANGE, ({ migrationId, finish }) => donor.fetch(migrationId, finish));
  serveOrder(shard, SETTLE_DONOR, (outcome) => donor.settle(outcome));
  serveOrder(shard, SETTLE_RECIPIENT, (outcome) => recipient.settle(outcome, outcome.donorTime));
  network.serve(AWAIT_DELETION, (range) => orphans.hasten(range));
  serveResidue(shard, orphans);

  serveOrder(
    shard,
    RETIRE_IF_EMPTY,
    (collectionId) => rekeyer.retireIfEmpty(collectionId),
    (id) => [id],
  );
  serveOrder(
    shard,
    COPY_REKEYED,
    (rekeying) => rekeyer.copy(rekeying),
    ({ fromId }) => (rekeyer.isCopying(fromId) ? [] : [fromId]),
  );
  serveOrder(shard, SETTLE_REKEYING, (outcome, deadline) => rekeyer.settle(outcome, outcome.committed, deadline));
}
