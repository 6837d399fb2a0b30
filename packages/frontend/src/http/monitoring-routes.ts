import { loadConsole } from "@sherd/console";
import { clusterMetrics } from "../metrics/cluster-metrics.ts";
import { routerMetrics } from "../metrics/router-metrics.ts";
import type { Exchange } from "./exchange.ts";
import type { Route } from "./route.ts";

async function serveMetrics(exchange: Exchange): Promise<void> {
  // Loaded here, so that a router that nobody watches does not start slower for it.
  const { AggregatorRegistry } = await import("prom-client");
  const ofCluster = await clusterMetrics(exchange.router);
  const registry = AggregatorRegistry.aggregate([[...routerMetrics(exchange.router), ...ofCluster]]);
  exchange.send(200, { "content-type": registry.contentType }, await registry.metrics());
}

async function serveConsole(exchange: Exchange): Promise<void> {
  const { headers, html } = await loadConsole();
  exchange.send(200, headers, html);
}

export const MONITORING_ROUTES: readonly Route[] = [
  { method: "GET", path: "/metrics", access: "serverStatus", handle: serveMetrics },
  // The page holds no data. What it asks for is checked as anyone's command is.
  { method: "GET", path: "/", access: "public", handle: serveConsole },
];
