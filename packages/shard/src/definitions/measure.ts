import { type CollectionSizes, totalSize } from "@sherd/protocol";
import { documentSpan, indexSpan } from "@sherd/storage";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";

export function measureCollection(
  { collections, store, network }: Pick<Shard, "collections" | "store" | "network">,
  collectionId: number,
): CollectionSizes {
  const collection = collections.get(collectionId);
  const { documents, bytes } = totalSize(
    collection?.ranges.all.filter(({ state }) => state !== RangeState.Incoming) ?? [],
  );
  return {
    address: network.address,
    documents,
    dataBytes: bytes,
    storageBytes: store.approximateSize(documentSpan(collectionId)),
    indexes: (collection?.definition.indexes ?? []).map(({ id }) => ({
      id,
      storageBytes: store.approximateSize(indexSpan(collectionId, id)),
    })),
  };
}
