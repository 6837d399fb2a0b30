import { ask, hasStatus, messageOf } from "../api.ts";
import { announce, byId, show } from "../dom.ts";
import { showCollections } from "./collections.ts";
import { setCards } from "./sets.ts";
import type { ClusterStatus, ServerStatus } from "./status.ts";
import { summary } from "./summary.ts";
import { Throughput } from "./throughput.ts";

const CLUSTER_PAUSE_MS = 1500;
const ROUTER_PAUSE_MS = 1000;

/** The next round starts after the last has ended, so a slow cluster is asked less. A hidden tab asks nothing. */
async function repeat(pauseMs: number, round: () => Promise<void>): Promise<void> {
  for (;;) {
    if (!document.hidden) await round();
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}

export function watchCluster(): void {
  const page = byId("cluster-page");
  let answeredAt: Date | undefined;
  void repeat(CLUSTER_PAUSE_MS, async () => {
    if (page.hidden && byId("trouble").hidden && answeredAt !== undefined) return;
    try {
      const status = await ask<ClusterStatus>({ shardingStatus: 1 });
      show(byId("summary"), summary(status));
      show(byId("sets"), setCards(status));
      showCollections(status);
      answeredAt = new Date();
      announce(byId("trouble"), undefined);
      page.classList.remove("stale");
    } catch (error) {
      if (hasStatus(error, 403)) location.reload();
      const age = answeredAt ? ` The cluster is shown as it was at ${answeredAt.toLocaleTimeString()}.` : "";
      announce(byId("trouble"), `${messageOf(error)}${age} Trying again…`);
      page.classList.add("stale");
    }
  });

  const throughput = new Throughput();
  void repeat(ROUTER_PAUSE_MS, async () => {
    // The other round tells of a failure.
    const status = await ask<ServerStatus>({ serverStatus: 1 }).catch(() => undefined);
    if (status === undefined) return;
    show(byId("router"), `${status.host} · v${status.sherdVersion}`);
    throughput.add(status);
    show(byId("throughput"), throughput.draw());
  });
}
