import { openMember } from "@sherd/replication";
import { SYSTEM_RUNTIME } from "@sherd/runtime";
import { serveCatalog } from "./catalog-feed.ts";
import { storeChunkSize } from "./chunk-size-flag.ts";
import { ConfigService } from "./coordinator/config-service.ts";
import { serveDefinitions } from "./definitions/serve-definitions.ts";
import { type CatalogOptions, openCatalogStore } from "./open-catalog-store.ts";
import { serveRouterRegistry } from "./router-registry.ts";
import { serveSharding } from "./sharding/serve-sharding.ts";
import { serveUsers } from "./users.ts";

export interface ConfigOptions extends CatalogOptions {
  readonly chunkSizeBytes?: number;
}

/** Starts a member of the config service. It resolves once the member listens, with or without a primary. */
export async function startConfig(options: ConfigOptions, open = openMember): Promise<{ stop(): Promise<void> }> {
  const { network, log, onFailure, runtime = SYSTEM_RUNTIME } = options;
  const store = await openCatalogStore(options, open);
  const service = new ConfigService(store, { ...runtime, network, log });
  serveCatalog(network, runtime.clock, store);
  serveRouterRegistry(network, runtime.clock);
  service.prepare((coordinator) => storeChunkSize(coordinator, options.chunkSizeBytes));
  serveDefinitions(service);
  serveUsers(service);
  serveSharding(service);
  const running = service.run().catch(onFailure);
  return {
    async stop() {
      await store.close();
      await running;
    },
  };
}
