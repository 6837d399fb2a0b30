import { CONFIG_SET } from "@sherd/protocol";
import { type MemberOptions, openMember } from "@sherd/replication";
import { SYSTEM_RUNTIME } from "@sherd/runtime";
import type { CatalogStore } from "./catalog/catalog-store.ts";
import { RaftCatalogStore } from "./catalog/raft-catalog-store.ts";
import { EtcdCatalogStore } from "./etcd/etcd-catalog-store.ts";

export interface CatalogOptions extends Omit<MemberOptions, "name" | "cacheBytes"> {
  /** An `etcd://` URL. Without one, the config set keeps the catalog itself. */
  readonly catalog?: string;
}

const CACHE_BYTES = 32 * 1024 * 1024;

/** Opens the catalog and answers MEMBER_STATUS, as `primary` on the node that gets the lease. `close` ends all of it. */
export async function openCatalogStore(options: CatalogOptions, open = openMember): Promise<CatalogStore> {
  if (options.catalog !== undefined) return EtcdCatalogStore.open(options.catalog, options);
  const member = await open({ ...options, name: CONFIG_SET, cacheBytes: CACHE_BYTES });
  return new RaftCatalogStore(member, (options.runtime ?? SYSTEM_RUNTIME).clock);
}
