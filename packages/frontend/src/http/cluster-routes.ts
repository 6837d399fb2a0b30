import { Code, Doc, SherdError } from "@sherd/document";
import { reportCluster, successReply } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import type { Route } from "./route.ts";

/** A router is ready while any shard takes writes: a balancer in front must not drop it for another site's outage. */
function health(exchange: Exchange): void {
  const shards = exchange.router.shards.all();
  const writable = shards.filter((shard) => shard.hasPrimary).length;
  if (writable === 0) throw new SherdError(Code.TemporarilyUnavailable, "no shard has a primary within reach");
  const whole = writable === shards.length && exchange.router.config.hasPrimary;
  exchange.reply(successReply(Doc.of({ status: whole ? "ok" : "degraded" })));
}

export const CLUSTER_ROUTES: readonly Route[] = [
  { method: "GET", path: "/health", access: "public", handle: health },
  {
    method: "GET",
    path: "/v1/cluster",
    access: "shardingState",
    handle: async (exchange) => exchange.reply(await reportCluster(exchange.router)),
  },
];
