export * from "./addresses.ts";
export * from "./deadlines.ts";
export * from "./frames.ts";
export * from "./http2-network.ts";
export * from "./http2-session.ts";
export * from "./local-network.ts";
export * from "./set-client.ts";
export * from "./shard-clients.ts";
