import { startShard } from "@sherd/shard";
import { WORKER_FILE } from "../program/installation.ts";
import type { Service } from "./lifetime.ts";
import { type MemberSettings, type MemberWiring, startMemberNode } from "./member-node.ts";
import type { ShardSettings } from "./settings.ts";

export function startShardRole(
  name: string,
  { cacheMb }: ShardSettings,
  wiring: MemberWiring,
): ReturnType<typeof startShard> {
  return startShard({ ...wiring, name, cacheBytes: cacheMb * 2 ** 20, workerFile: WORKER_FILE });
}

export function startShardNode(settings: MemberSettings & ShardSettings & { readonly name: string }): Promise<Service> {
  return startMemberNode(settings.name, settings, (wiring) => startShardRole(settings.name, settings, wiring));
}
