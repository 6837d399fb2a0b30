import { type CatalogChange, LOAD_CATALOG, type Network, WATCH_CATALOG, type WatchReply } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import type { CatalogStore, CatalogWrite } from "./catalog/catalog-store.ts";
import { LAST_COMMIT_KEY } from "./coordinator/catalog-writer.ts";

const MAX_WAIT_MS = 10_000;

function toChange({ key, value }: CatalogWrite): CatalogChange {
  return value === null ? { key } : { key, value };
}

/** Gives routers the catalog and its changes from this member's own copy, which needs no majority. */
export function serveCatalog(network: Network, clock: Clock, store: CatalogStore): void {
  network.serve(LOAD_CATALOG, async ({ afterKey }) => {
    const { records, revision, more } = await store.list({ stale: true, after: afterKey || undefined });
    return { revision, entries: records.map(toChange), more };
  });

  network.serve(WATCH_CATALOG, async ({ afterRevision, waitMs, latest }, deadline): Promise<WatchReply> => {
    const committed = latest ? ((await store.get(LAST_COMMIT_KEY))?.revision ?? 0) : 0;
    if (latest && committed <= afterRevision)
      return { kind: "changes", revision: afterRevision, changes: [], more: false };
    const found = await store.watch(afterRevision, Math.min(latest ? deadline - clock.now() : waitMs, MAX_WAIT_MS));
    if (found.kind === "tooOld") return { kind: "reload" };
    const { revision, changes } = found;
    return { kind: "changes", revision, changes: changes.map(toChange), more: revision < committed };
  });
}
