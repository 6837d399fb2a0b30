import type { Command } from "../../execution/operations/command.ts";
import { ANALYZE_SHARD_KEY } from "./analyze-shard-key.ts";
import { BALANCER_COMMANDS } from "./balancer-commands.ts";
import { DATA_SIZE } from "./data-size.ts";
import { MOVE_CHUNK, MOVE_RANGE_COMMAND } from "./move-chunk.ts";
import { RESHARDING_COMMANDS } from "./resharding.ts";
import { RESIDENCY_COMMANDS } from "./residency.ts";
import { ENABLE_SHARDING, SHARD_COLLECTION_COMMAND } from "./shard-collection.ts";
import {
  FLUSH_ROUTER_CONFIG,
  MOVE_COLLECTION_COMMAND,
  MOVE_PRIMARY_COMMAND,
  REMOVE_SHARD_COMMAND,
} from "./shard-commands.ts";
import { SHARDING_STATUS } from "./sharding-status.ts";
import { MERGE_CHUNKS_COMMAND, SPLIT } from "./split-and-merge.ts";
import { ZONE_COMMANDS } from "./zone-commands.ts";

export const SHARDING_COMMANDS: readonly Command[] = [
  ENABLE_SHARDING,
  SHARD_COLLECTION_COMMAND,
  SPLIT,
  MERGE_CHUNKS_COMMAND,
  MOVE_CHUNK,
  MOVE_RANGE_COMMAND,
  MOVE_PRIMARY_COMMAND,
  MOVE_COLLECTION_COMMAND,
  REMOVE_SHARD_COMMAND,
  FLUSH_ROUTER_CONFIG,
  DATA_SIZE,
  ANALYZE_SHARD_KEY,
  SHARDING_STATUS,
  ...RESHARDING_COMMANDS,
  ...ZONE_COMMANDS,
  ...RESIDENCY_COMMANDS,
  ...BALANCER_COMMANDS,
];
