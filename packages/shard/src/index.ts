export { type RunningShard, startShard } from "./start-shard.ts";
