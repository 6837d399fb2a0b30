// Changes of a shard key among a backup's events. A restore makes each again in its place, since the documents before it
// need not fit the new key, nor those after it the old.
import { Code, Doc, equals, hasCode } from "@sherd/document";
import { defaultIndexName } from "@sherd/protocol";
import { fullName } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { rangesOf, readZoning } from "./catalog.ts";
import type { Definition, Zoning } from "./manifest.ts";
import { shardLike } from "./restore-collection.ts";
import { restoreZones } from "./restore-zones.ts";

/** What the follower keeps of an event's `operationDescription`. */
export const KEY_CHANGE_FIELDS = Doc.of({ shardKey: 1, oldShardKey: 1, unique: 1, zones: 1, provenance: 1 });

function descriptionOf(event: Doc): Doc {
  return (event.get("operationDescription") ?? Doc.EMPTY) as Doc;
}

export function changesKey(event: Doc): boolean {
  return descriptionOf(event).has("oldShardKey");
}

/** How a `shardCollection` event leaves its collection. The definition may be from after a later change of the key. */
export function shardingAfter(event: Doc): Doc | undefined {
  const [description, definition] = [descriptionOf(event), event.get("definition") as Doc | undefined];
  const recorded = definition?.get("sharding") as Doc | undefined;
  if (!description.has("shardKey")) return recorded;
  return (recorded ?? Doc.EMPTY).with("key", description.get("shardKey")).with("unique", description.get("unique"));
}

/** Adds to a resharding's event the zones' shards, and the ranges if they were too many for the event. */
export async function withZoning(connection: ToolConnection, event: Doc, namespace: Namespace): Promise<Doc> {
  const description = descriptionOf(event);
  if (description.get("provenance") !== "reshardCollection") return event;
  const all = await readZoning(connection);
  const sharding = (event.get("definition") as Doc | undefined)?.get("sharding") as Doc | undefined;
  const present = equals(sharding?.get("key"), description.get("shardKey")) ? rangesOf(all, namespace) : [];
  const ranges = (description.get("zones") ?? present.map((range) => range.with("ns", undefined))) as Doc[];
  const names = [...new Set(ranges.map((range) => range.get("zone") as string))];
  const zones = names.map((name) => Doc.of({ name, shards: [...(all.zones.get(name) ?? [])] }));
  return event.with("zoning", Doc.of({ zones, ranges }));
}

/** The zones that an event's new ranges need. */
export function zoningIn(event: Doc): Zoning {
  const zoning = event.get("zoning") as Doc | undefined;
  const zones = (zoning?.get("zones") ?? []) as Doc[];
  return {
    zones: new Map(zones.map((zone) => [zone.get("name") as string, zone.get("shards") as string[]])),
    ranges: (zoning?.get("ranges") ?? []) as Doc[],
  };
}

/** For an event that `changesKey`, or a `shardCollection` after one. `target` has the indexes that it ends with. */
export async function repeatKeyChange(
  connection: ToolConnection,
  target: Definition,
  event: Doc,
  hasZones: boolean,
): Promise<void> {
  if (!changesKey(event)) return shardLike(connection, target, shardingAfter(event) as Doc);
  const [namespace, description] = [fullName(target), descriptionOf(event)];
  const key = description.get("shardKey");
  // A command that is sent again, after its reply was lost, finds its work done.
  const send = (database: string, command: Doc, ...doneCodes: Code[]): Promise<unknown> =>
    retrying(() => connection.command(database, command)).catch((error) => {
      if (!hasCode(error, ...doneCodes)) throw error;
    });
  if (event.get("operationType") === "refineCollectionShardKey")
    await send("admin", Doc.of({ refineCollectionShardKey: namespace, key }));
  else if (description.get("provenance") === "unshardCollection") {
    const ranges = rangesOf(await readZoning(connection), target);
    await restoreZones(
      connection,
      [],
      ranges.map((range) => range.with("zone", null)),
    );
    await send("admin", Doc.of({ unshardCollection: namespace }), Code.NamespaceNotFound);
  } else {
    const zones = hasZones ? [...zoningIn(event).ranges] : [];
    await send("admin", Doc.of({ reshardCollection: namespace, key, zones, forceRedistribution: true }));
  }
  const oldKey = description.get("oldShardKey") as Doc;
  const index = defaultIndexName(oldKey);
  if (equals(oldKey, key) || target.indexes.some((each) => each.get("name") === index) || index === "_id_") return;
  await send(target.database, Doc.of({ dropIndexes: target.collection, index }), Code.IndexNotFound);
}
