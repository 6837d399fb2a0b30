export * from "./deadlines.ts";
export * from "./local-network.ts";
export * from "./set-client.ts";
export * from "./shard-clients.ts";
