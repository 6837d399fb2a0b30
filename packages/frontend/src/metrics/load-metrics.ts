import { allCollections, measureLoads, type Router } from "@sherd/router";
import { type MetricFamily, metric } from "./metric-family.ts";

/** What each shard's primary has served of each collection. A collection that it has not served has no series. */
export async function loadMetrics(router: Router, deadline: number): Promise<MetricFamily[]> {
  const collections = allCollections(router.catalog.view);
  const served = [...(await measureLoads(router, collections, deadline))].flatMap(([set, reports]) =>
    (reports instanceof Error ? [] : reports).flatMap(({ traffic }, at) =>
      traffic === undefined ? [] : [{ labels: { set, namespace: collections[at].definition.namespace }, traffic }],
    ),
  );
  const rates = served.flatMap(({ labels, traffic }) =>
    (["reads", "writes"] as const).map((kind) => ({ labels: { ...labels, kind }, ...traffic[kind] })),
  );
  return [
    metric(
      "sherd_shard_operations_total",
      "Reads and write statements that the shard's primary has served.",
      rates.map(({ labels, total }) => [labels, total]),
    ),
    metric(
      "sherd_shard_latency_seconds",
      "Their mean time on the shard, over the last 15 s.",
      rates.map(({ labels, meanMs }) => [labels, meanMs && meanMs / 1000]),
    ),
    metric(
      "sherd_shard_load_cores",
      "The processor time that they took per second, by samples of the last 15 s.",
      served.map(({ labels, traffic }) => [labels, traffic.load / 1000]),
    ),
  ];
}
