// Zones on a cluster whose shards may be other than the backup's.
import { Doc } from "@sherd/document";
import type { ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { listShards } from "./catalog.ts";
import type { Zoning } from "./manifest.ts";

export type Membership = readonly [zone: string, shard: string];

/** A zone can stand for a country's law, so one that has no evident shard is never given an arbitrary one. */
export async function planZones(
  connection: ToolConnection,
  { zones, ranges }: Zoning,
  chosen: readonly Membership[],
): Promise<Membership[]> {
  const shards = await listShards(connection);
  const names = [...shards.keys()].join(", ");
  for (const [zone, shard] of chosen) {
    if (!zones.has(zone)) throw new Error(`--zone names ${zone}, which is not among the zones to restore`);
    if (!shards.has(shard)) throw new Error(`--zone names the shard ${shard}, but this cluster has ${names}`);
  }
  const present = new Set([...shards.values()].flat());
  return [...zones].flatMap(([zone, members]): Membership[] => {
    const own = chosen.filter(([name]) => name === zone);
    if (own.length > 0 || present.has(zone)) return own;
    const namesakes = members.filter((shard) => shards.has(shard));
    if (namesakes.length > 0 || !ranges.some((range) => range.get("zone") === zone))
      return namesakes.map((shard) => [zone, shard]);
    throw new Error(
      `the zone ${zone} was on ${members.join(", ")}, but this cluster has ${names}. Give --zone ${zone}=SHARD, or --no-zones`,
    );
  });
}

/** Before the collections are sharded, so that their first chunks lie in the right zones. */
export async function restoreZones(
  connection: ToolConnection,
  memberships: readonly Membership[],
  ranges: readonly Doc[],
): Promise<void> {
  const commands = [
    ...memberships.map(([zone, shard]) => Doc.of({ addShardToZone: shard, zone })),
    ...ranges.map((range) =>
      Doc.fromEntries([["updateZoneKeyRange", range.get("ns")], ...range.with("ns", undefined).entries()]),
    ),
  ];
  for (const command of commands) await retrying(() => connection.command("admin", command));
}
