import {
  ANY_MEMBER,
  type CollectionSizes,
  MEASURE_COLLECTIONS,
  type Method,
  type RoutedCollection,
} from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";

/** One collection's part on one shard. */
export interface MeasuredPart extends CollectionSizes {
  readonly collection: RoutedCollection;
  readonly shard: string;
}

/** Asks a shard for figures. One that has no primary still gives them, from another member. */
export function askShard<Request, Reply>(
  { router, deadline, readPreference }: Operation,
  shard: string,
  method: Method<Request, Reply>,
  request: Request,
): Promise<Reply> {
  const preference = readPreference.mode === "primary" ? ANY_MEMBER : readPreference;
  return router.shards.get(shard).call(method, request, { deadline, idempotent: true, preference });
}

/** Every part of these collections, in the order of the shards' names. It makes one call to each shard. */
export async function measure(operation: Operation, collections: readonly RoutedCollection[]): Promise<MeasuredPart[]> {
  const shards = [...new Set(collections.flatMap(({ routing }) => [...routing.placement.keys()]))].sort();
  const parts = shards.map(async (shard) => {
    const held = collections.filter(({ routing }) => routing.placement.has(shard));
    const sizes = await askShard(
      operation,
      shard,
      MEASURE_COLLECTIONS,
      held.map(({ definition }) => definition.id),
    );
    return sizes.map((size, i) => ({ ...size, collection: held[i], shard }));
  });
  return (await Promise.all(parts)).flat();
}

export function total<T>(items: readonly T[], amountOf: (item: T) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}

export function indexBytes({ indexes }: CollectionSizes): number {
  return total(indexes, ({ storageBytes }) => storageBytes);
}

export function diskBytes(sizes: CollectionSizes): number {
  return sizes.storageBytes + indexBytes(sizes);
}

/** The parts, by the names that `nameOf` gives them, in the order in which those first appear. */
export function groupParts(
  parts: readonly MeasuredPart[],
  nameOf: (part: MeasuredPart) => string,
): Map<string, MeasuredPart[]> {
  const groups = new Map<string, MeasuredPart[]>();
  for (const part of parts) if (!groups.get(nameOf(part))?.push(part)) groups.set(nameOf(part), [part]);
  return groups;
}
