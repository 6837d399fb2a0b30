import type { SetClient, ShardClients } from "@sherd/transport";
import type { CatalogCache } from "./catalog-cache.ts";

/** The rest of the cluster as a router reaches it. */
export interface Cluster {
  readonly config: SetClient;
  readonly catalog: CatalogCache;
  readonly shards: ShardClients;
}
