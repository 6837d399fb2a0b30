// How an empty collection becomes a sharded one, with a new id. One with data is re-keyed (rekeying.ts).

import { Doc } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  type CollectionRecord,
  DEFINE_COLLECTION,
  MEASURE_RANGES,
  putRow,
  RETIRE_IF_EMPTY,
  ShardKey,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import type { Job, JobKind } from "../coordinator/jobs.ts";
import { announce, definitionEvent } from "../definitions/announce.ts";
import { allOf } from "../definitions/publish.ts";
import { ownersOf } from "../definitions/records.ts";
import { disposal, retireLater } from "../definitions/retirement.ts";
import { firstChunkRows } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { initialChunks, type Layout } from "./initial-chunks.ts";
import { fitZoneRanges } from "./zone-ranges.ts";
import { setZoneRanges, zoneRangesOf } from "./zones.ts";

interface Conversion {
  /** The collection as it will be. */
  readonly record: CollectionRecord;
  readonly fromId: number;
  /** The owner of the unsharded collection. */
  readonly shard: string;
}

/** With the zone ranges, which the job's lock keeps as they are, it gives the same chunks each time. */
type Plan = Pick<Layout, "shards" | "primary" | "presplitHashedZones">;

export function layoutOf(view: CatalogView, namespace: string, shardKey: ShardKey, plan: Plan): Layout {
  return { ...plan, shardKey, zoneRanges: fitZoneRanges(zoneRangesOf(view, namespace), shardKey) };
}

/** Gives the zone ranges all of the key's fields, and then the changes that make the collection a sharded one. */
export async function shardedRows(coordinator: Coordinator, record: CollectionRecord): Promise<CatalogChange[]> {
  const { view } = coordinator;
  const { namespace, shardKey } = record.definition;
  const zoneRanges = fitZoneRanges(zoneRangesOf(view, namespace), new ShardKey(shardKey));
  await coordinator.commit(setZoneRanges(view, namespace, zoneRanges));
  const event = eventRow(coordinator, "shardCollection.end", namespace, Doc.of({ shardKey }));
  return [putRow(COLLECTIONS, namespace, record), event];
}

export function shardingEvent({ definition, unique }: CollectionRecord): Doc {
  const operationDescription = Doc.of({
    shardKey: definition.shardKey,
    unique,
    presplitHashedZones: false,
    capped: false,
  });
  return definitionEvent("shardCollection", definition, { operationDescription });
}

async function finishConversion(job: Job<Conversion>, coordinator: Coordinator): Promise<void> {
  const { record, fromId } = job.state;
  const rows = await shardedRows(coordinator, record);
  const shards = [...new Set([job.state.shard, ...ownersOf(coordinator.view, record.definition.id)])];
  rows.push(await announce(coordinator, job.id, shards, [shardingEvent(record)]));
  await job.finish([...rows, ...disposal(coordinator.view, fromId)]);
}

async function defineOnOwners(coordinator: Coordinator, record: CollectionRecord, plan: Plan): Promise<void> {
  const { definition } = record;
  const chunks = initialChunks(
    layoutOf(coordinator.view, definition.namespace, new ShardKey(definition.shardKey), plan),
  );
  const orders = [...new Set(chunks.map(({ shard }) => shard))].map((owner) => {
    const ranges = chunks.filter(({ shard }) => shard === owner).map(({ min, max }) => ({ min, max }));
    return coordinator.order(owner, DEFINE_COLLECTION, { definition, ranges });
  });
  await allOf(orders);
  await coordinator.commitInParts(firstChunkRows(coordinator, definition.id, chunks));
}

/** Replaces an empty collection with its initial chunks. It gives false, and changes nothing, if a document comes first. */
export const LAY_OUT: JobKind<Conversion & { readonly plan: Plan; readonly step: "defining" | "switching" }, boolean> =
  {
    name: "layOutCollection",
    claim: ({ record }) => ({ exclusive: [record.definition.namespace] }),
    async run(job, coordinator) {
      const { record, fromId, shard, plan } = job.state;
      const giveUp = (): Promise<void> =>
        job.finish([
          retireLater(
            record.definition.id,
            plan.shards.map(({ name }) => name),
          ),
        ]);
      if (job.state.step === "defining") {
        try {
          await defineOnOwners(coordinator, record, plan);
        } catch (error) {
          await giveUp();
          throw error;
        }
        await job.save({ ...job.state, step: "switching" });
      }
      const wasEmpty = await coordinator.order(shard, RETIRE_IF_EMPTY, fromId);
      await (wasEmpty ? finishConversion(job, coordinator) : giveUp());
      return wasEmpty;
    },
  };

/**
 * Ends a re-keying that was under way in format 1, where the owner wrote to both copies until it switched by itself. If it
 * has switched, the catalog follows. Otherwise the collection stays as it was.
 */
export const FORMAT_1_REKEY: JobKind<Conversion> = {
  name: "rekeyCollection",
  claim: ({ record }) => ({ exclusive: [record.definition.namespace] }),
  async run(job, coordinator) {
    const { record, shard } = job.state;
    const [{ ranges }] = await coordinator.ask(shard, MEASURE_RANGES, [record.definition.id]);
    if (ranges.some(({ isIncoming }) => !isIncoming)) await finishConversion(job, coordinator);
    else await job.finish([retireLater(record.definition.id, [shard])]);
  },
};
