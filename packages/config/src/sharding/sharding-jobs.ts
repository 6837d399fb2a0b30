// The two ways in which an unsharded collection becomes a sharded one, with a new id.

import { Doc, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  COPY_REKEYED,
  type CollectionRecord,
  DEFINE_COLLECTION,
  putRow,
  RETIRE_IF_EMPTY,
  SETTLE_REKEYING,
  ShardKey,
} from "@sherd/protocol";
import { SetUnavailableError } from "@sherd/transport";
import type { Coordinator } from "../coordinator/coordinator.ts";
import type { Job, JobKind } from "../coordinator/jobs.ts";
import { announce, definitionEvent } from "../definitions/announce.ts";
import { allOf } from "../definitions/publish.ts";
import { ownersOf } from "../definitions/records.ts";
import { disposal, retireLater } from "../definitions/retirement.ts";
import { chunkRow, keptFromNow } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { initialChunks, type Layout, type PlacedRange, wholeKeySpace } from "./initial-chunks.ts";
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

function chunkRows(
  coordinator: Coordinator,
  { definition }: CollectionRecord,
  ranges: readonly PlacedRange[],
): CatalogChange[] {
  const shared = { collectionId: definition.id, version: 1, jumbo: false, keepUntilMs: keptFromNow(coordinator) };
  return ranges.map((range) => chunkRow({ ...range, ...shared }));
}

async function finishConversion(job: Job<Conversion>, coordinator: Coordinator): Promise<void> {
  const { record, fromId } = job.state;
  const rows = record.sharded
    ? await shardedRows(coordinator, record)
    : [putRow(COLLECTIONS, record.definition.namespace, record)];
  const shards = [...new Set([job.state.shard, ...ownersOf(coordinator.view, record.definition.id)])];
  rows.push(await announce(coordinator, job.id, shards, record.sharded ? [shardingEvent(record)] : []));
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
  await coordinator.commitInParts(chunkRows(coordinator, record, chunks));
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

interface RekeyState extends Conversion {
  readonly step: "copying" | "switching" | "givingUp";
  readonly failure?: { readonly code: number; readonly message: string };
}

/** Has the owner copy a collection under its new keys. It ends as one chunk, which the balancer splits and spreads. */
export const REKEY: JobKind<RekeyState> = {
  name: "rekeyCollection",
  claim: ({ record }) => ({ exclusive: [record.definition.namespace] }),
  async run(job, coordinator) {
    const { record, fromId, shard } = job.state;
    const rekeying = { fromId, definition: record.definition };
    while (job.state.step === "copying") {
      try {
        if (!(await coordinator.order(shard, COPY_REKEYED, rekeying))) continue;
        const whole = { ...wholeKeySpace(new ShardKey(record.definition.shardKey)), shard };
        await job.save({ ...job.state, step: "switching" }, chunkRows(coordinator, record, [whole]));
      } catch (error) {
        // The copy outlasts a shard that is down. What the shard itself refuses, it would refuse again.
        if (!(error instanceof SherdError) || error instanceof SetUnavailableError) throw error;
        await job.save({ ...job.state, step: "givingUp", failure: { code: error.code, message: error.message } });
      }
    }
    const { failure } = job.state;
    await coordinator.order(shard, SETTLE_REKEYING, { ...rekeying, committed: failure === undefined });
    if (failure === undefined) return finishConversion(job, coordinator);
    await job.finish();
    throw new SherdError(failure.code, `${record.definition.namespace} stays as it was: ${failure.message}`);
  },
};
