export type { ShardOptions } from "./member/shard.ts";
export { type RunningShard, startShard } from "./start-shard.ts";
