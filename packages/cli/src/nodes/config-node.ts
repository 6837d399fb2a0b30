import { startConfig } from "@sherd/config";
import type { Service } from "./lifetime.ts";
import { type MemberSettings, type MemberWiring, startMemberNode } from "./member-node.ts";
import type { ConfigSettings } from "./settings.ts";

export function startConfigRole(
  { catalog, chunkSizeMb }: ConfigSettings,
  wiring: MemberWiring,
): ReturnType<typeof startConfig> {
  return startConfig({ ...wiring, catalog, chunkSizeBytes: chunkSizeMb && chunkSizeMb * 2 ** 20 });
}

export function startConfigNode(settings: MemberSettings & ConfigSettings): Promise<Service> {
  return startMemberNode("config", settings, (wiring) => startConfigRole(settings, wiring));
}
