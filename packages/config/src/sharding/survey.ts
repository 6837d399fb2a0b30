import {
  COLLECTIONS,
  type CollectionLoad,
  chunkSizeBytesOf,
  MEASURE_RANGES,
  type MemberTraffic,
  SHARDS,
  sizeChunks,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import type { Distribution } from "./balancer-policy.ts";
import { withKeys } from "./bounds.ts";
import { zoneRangesOf } from "./zones.ts";

const MEASURE_TIMEOUT_MS = 2000;

export interface SurveyedCollection extends Distribution {
  readonly namespace: string;
  readonly noBalance: boolean;
  readonly noAutoMerge: boolean;
  /** By shard, of those that answered. */
  readonly reports: ReadonlyMap<string, CollectionLoad>;
}

export interface Survey {
  readonly collections: readonly SurveyedCollection[];
  /** The shards that did not answer. Their chunks count as empty. */
  readonly silent: readonly string[];
  /** By shard, of those that answered. */
  readonly members: ReadonlyMap<string, MemberTraffic>;
}

export function shardedNamespaces({ view }: Coordinator): string[] {
  return [...view.rows(COLLECTIONS)].filter(([, { sharded }]) => sharded).map(([namespace]) => namespace);
}

/** Asks the shards how large the chunks of these sharded collections are. */
export async function survey(coordinator: Coordinator, namespaces: readonly string[]): Promise<Survey> {
  const { view } = coordinator;
  const ids = namespaces.flatMap((namespace) => view.get(COLLECTIONS, namespace)?.definition.id ?? []);
  const names = [...view.rows(SHARDS).keys()].sort();
  const answers = new Map<string, CollectionLoad[]>();
  await Promise.allSettled(
    names.map(async (name) => {
      answers.set(name, await coordinator.ask(name, MEASURE_RANGES, ids, coordinator.clock.now() + MEASURE_TIMEOUT_MS));
    }),
  );
  const shards = names.flatMap((name) => view.get(SHARDS, name) ?? []);
  const positions = new Map(ids.map((id, i) => [id, i]));
  const collections = namespaces.flatMap((namespace) => {
    const collection = view.collection(namespace);
    const position = collection && positions.get(collection.definition.id);
    if (collection === undefined || position === undefined) return [];
    const reports = new Map([...answers].map(([shard, loads]) => [shard, loads[position]]));
    const chunks = sizeChunks(collection.routing, (shard) => reports.get(shard));
    const zoneRanges = zoneRangesOf(view, namespace).map(withKeys);
    return [
      {
        namespace,
        noBalance: collection.noBalance,
        noAutoMerge: collection.noAutoMerge === true,
        chunks,
        reports,
        zoneRanges,
        shards,
        chunkSizeBytes: chunkSizeBytesOf(view, collection),
      },
    ];
  });
  const members = new Map([...answers].flatMap(([shard, [first]]) => (first ? [[shard, first.member] as const] : [])));
  return { collections, members, silent: names.filter((name) => !answers.has(name)) };
}
