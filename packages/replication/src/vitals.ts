import { MEMBER_VITALS, type Network } from "@sherd/protocol";
import { ALL_KEYS, type Store } from "@sherd/storage";
import type { Replica } from "./replica.ts";

export function serveVitals(network: Network, replica: Replica, store: Store): void {
  let [electionsWon, wasPrimary] = [0, false];
  replica.onRoleChange(() => {
    if (replica.isPrimary && !wasPrimary) electionsWon++;
    wasPrimary = replica.isPrimary;
  });
  network.serve(MEMBER_VITALS, () => {
    const { user, system } = process.cpuUsage();
    return {
      electionsWon,
      residentBytes: process.memoryUsage.rss(),
      cpuSeconds: (user + system) / 1e6,
      cacheLimitBytes: store.handle.cacheBytes,
      cacheUsedBytes: store.memoryBytes,
      tableBytes: store.approximateSize(ALL_KEYS),
    };
  });
}
