import { ask } from "../base/api.ts";
import { byId, show } from "../base/dom.ts";
import { keepCurrent, repeat } from "../base/polling.ts";
import { visitor } from "../base/visitor.ts";
import { showCollections } from "./collections.ts";
import { setCards } from "./sets.ts";
import type { ClusterStatus, ServerStatus } from "./status.ts";
import { summary } from "./summary.ts";
import { Throughput } from "./throughput.ts";

const CLUSTER_PAUSE_MS = 1500;
const ROUTER_PAUSE_MS = 1000;

export function watchCluster(): void {
  keepCurrent(byId("cluster-page"), "The cluster", CLUSTER_PAUSE_MS, async () => {
    const status = await ask<ClusterStatus>({ shardingStatus: 1 });
    show(byId("summary"), summary(status));
    show(byId("sets"), setCards(status));
    showCollections(status);
  });

  const throughput = new Throughput();
  const mayAsk = (): boolean => visitor.current?.mayMonitor === true;
  void repeat(ROUTER_PAUSE_MS, mayAsk, async () => {
    // The other round tells of a failure.
    const status = await ask<ServerStatus>({ serverStatus: 1 }).catch(() => undefined);
    if (status === undefined) return;
    show(byId("router"), `${status.host} · v${status.sherdVersion}`);
    throughput.add(status);
    show(byId("throughput"), throughput.draw());
  });
}
