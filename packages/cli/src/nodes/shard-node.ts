import { DEFAULT_LOG_LIMITS } from "@sherd/replication";
import { startShard } from "@sherd/shard";
import { WORKER_FILE } from "../program/installation.ts";
import type { Service } from "./lifetime.ts";
import { type MemberSettings, type MemberWiring, startMemberNode } from "./member-node.ts";
import type { ShardSettings } from "./settings.ts";

export function startShardRole(
  name: string,
  { cacheMb, historyMinutes = 60, historyMb = 1024 }: ShardSettings,
  wiring: MemberWiring,
): ReturnType<typeof startShard> {
  const limits = { ...DEFAULT_LOG_LIMITS, history: { ageMs: historyMinutes * 60_000, bytes: historyMb * 2 ** 20 } };
  return startShard({ ...wiring, name, limits, cacheBytes: cacheMb * 2 ** 20, workerFile: WORKER_FILE });
}

export function startShardNode(settings: MemberSettings & ShardSettings & { readonly name: string }): Promise<Service> {
  return startMemberNode(settings.name, settings, (wiring) => startShardRole(settings.name, settings, wiring));
}
