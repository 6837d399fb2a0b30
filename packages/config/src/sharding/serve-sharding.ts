import {
  CONVERT_TO_CAPPED,
  FIND_VIOLATION,
  MERGE_CHUNKS,
  MIGRATION_TOTALS,
  MOVE_COLLECTION,
  MOVE_PRIMARY,
  MOVE_RANGE,
  REMOVE_SHARD,
  REPORT_BALANCER,
  SET_NO_BALANCE,
  SET_SHARD_ZONE,
  SHARD_COLLECTION,
  SPLIT_CHUNK,
  SWAP_SETTING,
  SWITCH_BALANCER,
  UPDATE_ZONE_RANGE,
} from "@sherd/protocol";
import type { ConfigService } from "../coordinator/config-service.ts";
import { balancerOf } from "./balancer.ts";
import { findViolation, setNoBalance, switchBalancer } from "./balancer-requests.ts";
import { convertToCapped } from "./convert-to-capped.ts";
import { mergeOnRequest } from "./merge-chunks.ts";
import { MIGRATE } from "./migration.ts";
import { decidedMigrations, runningMigrations } from "./migration-progress.ts";
import { moveCollection, movePrimary } from "./move-primary.ts";
import { moveOnRequest } from "./move-range.ts";
import { removeShard } from "./remove-shard.ts";
import { swapSetting } from "./settings.ts";
import { shardCollection } from "./shard-collection.ts";
import { LAY_OUT, REKEY } from "./sharding-jobs.ts";
import { splitOnRequest } from "./split-chunk.ts";
import { setShardZone, updateZoneRange } from "./zones.ts";

/** The coordinator's side of shard keys, zones, chunks and the balancer. */
export function serveSharding(service: ConfigService): void {
  service.serve(CONVERT_TO_CAPPED, convertToCapped);
  service.serve(SHARD_COLLECTION, shardCollection);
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
  service.serve(SET_NO_BALANCE, setNoBalance);
  service.serve(FIND_VIOLATION, findViolation);
  service.serve(REPORT_BALANCER, (coordinator) => balancerOf(coordinator).report());
  service.serve(MIGRATION_TOTALS, (coordinator) => ({
    ...decidedMigrations(coordinator),
    running: runningMigrations(coordinator).length,
  }));

  service.job(LAY_OUT);
  service.job(REKEY);
  service.job(MIGRATE);

  // A round rests by itself, for as long as nothing that it has started ends.
  service.loop("balancer", 1, (coordinator) => balancerOf(coordinator).round());
}
