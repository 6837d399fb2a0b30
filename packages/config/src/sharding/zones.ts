import { Code, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  deleteRow,
  putRow,
  SHARDS,
  type ShardRecord,
  ZONE_RANGES,
  type ZoneRange,
  type ZoneRangeRequest,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { SHARD_LIST_LOCK } from "../definitions/add-shard.ts";
import { updateZoneRanges } from "./zone-ranges.ts";

const MAX_ZONE_NAME_BYTES = 255;
const MAX_ZONES_PER_SHARD = 1024;

export function requireShard(view: CatalogView, name: string): ShardRecord {
  const shard = view.get(SHARDS, name);
  if (shard === undefined) throw new SherdError(Code.ShardNotFound, `there is no shard named ${name}`);
  return shard;
}

/** The shards that may take data, in name order. */
export function openShards(view: CatalogView): ShardRecord[] {
  return [...view.rows(SHARDS).values()].filter(({ draining }) => !draining).sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function zoneRangesOf(view: CatalogView, namespace: string): readonly ZoneRange[] {
  return view.get(ZONE_RANGES, namespace) ?? [];
}

/** The change, if one is needed, that gives a namespace these ranges. */
export function setZoneRanges(view: CatalogView, namespace: string, ranges: readonly ZoneRange[]): CatalogChange[] {
  if (ranges.length > 0) return [putRow(ZONE_RANGES, namespace, ranges)];
  return view.get(ZONE_RANGES, namespace) === undefined ? [] : [deleteRow(ZONE_RANGES, namespace)];
}

/** Fails if the zone has ranges and, without this shard, nowhere to put them. */
export function checkZoneSurvives(view: CatalogView, zone: string, leaving: string): void {
  if (openShards(view).some(({ name, zones }) => name !== leaving && zones.includes(zone))) return;
  for (const [namespace, ranges] of view.rows(ZONE_RANGES)) {
    if (!ranges.some((range) => range.zone === zone)) continue;
    const message = `${leaving} is the last shard of the zone ${zone}, which ${namespace} uses; remove its ranges first`;
    throw new SherdError(Code.ZoneStillInUse, message);
  }
}

export function setShardZone(
  coordinator: Coordinator,
  { shard: name, zone, member }: { readonly shard: string; readonly zone: string; readonly member: boolean },
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  if (zone === "" || Buffer.byteLength(zone) > MAX_ZONE_NAME_BYTES)
    throw new SherdError(Code.BadValue, `a zone's name has 1 to ${MAX_ZONE_NAME_BYTES} bytes`);
  return locks.hold({ exclusive: [SHARD_LIST_LOCK] }, deadline, async () => {
    const shard = requireShard(view, name);
    if (shard.zones.includes(zone) === member) return;
    if (!member) checkZoneSurvives(view, zone, name);
    const zones = member ? [...shard.zones, zone] : shard.zones.filter((each) => each !== zone);
    if (zones.length > MAX_ZONES_PER_SHARD)
      throw new SherdError(Code.BadValue, `a shard can be in at most ${MAX_ZONES_PER_SHARD} zones`);
    await coordinator.commit([putRow(SHARDS, name, { ...shard, zones })]);
  });
}

export function updateZoneRange(coordinator: Coordinator, request: ZoneRangeRequest, deadline: number): Promise<void> {
  const { view, locks } = coordinator;
  const { namespace, zone } = request;
  return locks.hold({ shared: [namespace], exclusive: [SHARD_LIST_LOCK] }, deadline, async () => {
    if (zone !== null && !openShards(view).some(({ zones }) => zones.includes(zone)))
      throw new SherdError(Code.ZoneNotFound, `no shard is in the zone ${zone}; run addShardToZone first`);
    const collection = view.collection(namespace);
    const before = zoneRangesOf(view, namespace);
    const after = updateZoneRanges(before, request, zone, collection?.sharded ? collection.shardKey : undefined);
    if (after !== before) await coordinator.commit(setZoneRanges(view, namespace, after));
  });
}
