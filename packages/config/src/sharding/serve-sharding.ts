import {
  ABORT_RESHARDING,
  CONFIGURE_BALANCING,
  CONVERT_TO_CAPPED,
  FIND_VIOLATION,
  HURRY_RESHARDING,
  MERGE_CHUNKS,
  MIGRATION_TOTALS,
  MOVE_COLLECTION,
  MOVE_PRIMARY,
  MOVE_RANGE,
  REFINE_SHARD_KEY,
  REMOVE_SHARD,
  REPORT_BALANCER,
  RESHARD_COLLECTION,
  SET_SHARD_ZONE,
  SHARD_COLLECTION,
  SPLIT_CHUNK,
  SWAP_SETTING,
  SWITCH_BALANCER,
  UNSHARD_COLLECTION,
  UPDATE_ZONE_RANGE,
} from "@sherd/protocol";
import type { ConfigService } from "../coordinator/config-service.ts";
import { balancerOf } from "./balancer.ts";
import { configureBalancing, findViolation, switchBalancer } from "./balancer-requests.ts";
import { convertToCapped } from "./convert-to-capped.ts";
import { mergeOnRequest } from "./merge-chunks.ts";
import { MIGRATE } from "./migration.ts";
import { decidedMigrations, runningMigrations } from "./migration-progress.ts";
import { moveCollection, movePrimary } from "./move-primary.ts";
import { moveOnRequest } from "./move-range.ts";
import { dropDrafts, REKEY } from "./rekeying.ts";
import { removeShard } from "./remove-shard.ts";
import {
  abortResharding,
  hurryResharding,
  refineShardKey,
  reshardCollection,
  unshardCollection,
} from "./resharding.ts";
import { swapSetting } from "./settings.ts";
import { shardCollection } from "./shard-collection.ts";
import { FORMAT_1_REKEY, LAY_OUT } from "./sharding-jobs.ts";
import { splitOnRequest } from "./split-chunk.ts";
import { setShardZone, updateZoneRange } from "./zones.ts";

/** The coordinator's side of shard keys, zones, chunks and the balancer. */
export function serveSharding(service: ConfigService): void {
  service.serve(CONVERT_TO_CAPPED, convertToCapped);
  service.serve(SHARD_COLLECTION, shardCollection);
  service.serve(RESHARD_COLLECTION, reshardCollection);
  service.serve(UNSHARD_COLLECTION, unshardCollection);
  service.serve(REFINE_SHARD_KEY, refineShardKey);
  service.serve(ABORT_RESHARDING, abortResharding);
  service.serve(HURRY_RESHARDING, hurryResharding);
  service.serve(CONFIGURE_BALANCING, configureBalancing);
  service.serve(SET_SHARD_ZONE, setShardZone);
  service.serve(UPDATE_ZONE_RANGE, updateZoneRange);
  service.serve(SPLIT_CHUNK, splitOnRequest);
  service.serve(MERGE_CHUNKS, mergeOnRequest);
  service.serve(MOVE_RANGE, moveOnRequest);
  service.serve(MOVE_COLLECTION, moveCollection);
  service.serve(MOVE_PRIMARY, movePrimary);
  service.serve(REMOVE_SHARD, removeShard);
  service.serve(SWAP_SETTING, swapSetting);
  service.serve(SWITCH_BALANCER, switchBalancer);
  service.serve(FIND_VIOLATION, findViolation);
  service.serve(REPORT_BALANCER, (coordinator) => balancerOf(coordinator).report());
  service.serve(MIGRATION_TOTALS, (coordinator) => ({
    ...decidedMigrations(coordinator),
    running: runningMigrations(coordinator).length,
  }));

  service.job(LAY_OUT);
  service.job(FORMAT_1_REKEY);
  service.job(REKEY);
  service.prepare(dropDrafts);
  service.job(MIGRATE);

  // A round rests by itself, for as long as nothing that it has started ends.
  service.loop("balancer", 1, (coordinator) => balancerOf(coordinator).round());
}
