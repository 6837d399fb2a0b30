export type { ShardOptions } from "./shard.ts";
export { type RunningShard, startShard } from "./start-shard.ts";
