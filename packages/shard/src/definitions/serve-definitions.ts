import {
  COMPACT_COLLECTION,
  DEFINE_COLLECTION,
  FILL_INDEXES,
  FIND_DUPLICATES,
  FULL_RANGE,
  KEY_VERSIONS,
  MEASURE_COLLECTIONS,
  REPORT_INDEX_USE,
  RETIRE_COLLECTIONS,
  VALIDATE_COLLECTION,
} from "@sherd/protocol";
import { keyVersions } from "@sherd/query";
import { Budget } from "@sherd/runtime";
import { stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { definitionOf } from "../staging/lock-table.ts";
import { defineCollection, retireCollection } from "./define.ts";
import { collectGarbage, compactCollection } from "./garbage.ts";
import { fillIndexes, findDuplicates } from "./index-passes.ts";
import { measureCollection } from "./measure.ts";
import { serveIdentity, serveOrder } from "./stamps.ts";
import { validateCollection } from "./validate.ts";

/** A shard's side of collections and indexes. */
export function serveDefinitions(shard: Shard): void {
  const { network, replica, indexUsage } = shard;
  serveIdentity(shard);
  serveOrder(
    shard,
    DEFINE_COLLECTION,
    (order) => defineCollection(shard, order),
    ({ definition }) => [definition.id],
    // A write of many documents that began without a global index could not go on under one.
    ({ definition }) => {
      const known = shard.latest.get(definition.id)?.globalIndexes.length ?? Number.POSITIVE_INFINITY;
      return definition.indexes.filter(({ entries }) => entries).length > known ? [definition.id] : [];
    },
  );
  serveOrder(
    shard,
    RETIRE_COLLECTIONS,
    (ids) => {
      for (const id of ids) retireCollection(shard, id);
    },
    (ids) => ids,
  );
  network.serve(KEY_VERSIONS, keyVersions);
  network.serve(FILL_INDEXES, (pass) => fillIndexes(shard, pass));
  network.serve(FIND_DUPLICATES, async (pass, deadline) => {
    // A transaction that was prepared while the index lacked entries may hold a duplicate.
    shard.locks.release(await shard.locks.drain(definitionOf(pass.collectionId), FULL_RANGE, deadline));
    return findDuplicates(shard, pass);
  });
  network.serve(VALIDATE_COLLECTION, (id, deadline) => validateCollection(shard, id, deadline));
  network.serve(COMPACT_COLLECTION, (request, deadline) =>
    compactCollection(shard.store, request, new Budget(deadline, undefined, shard.clock)),
  );
  network.serve(MEASURE_COLLECTIONS, (ids) => {
    replica.checkReadable();
    return ids.map((id) => measureCollection(shard, id));
  });
  network.serve(REPORT_INDEX_USE, (id) => {
    replica.checkReadable();
    const definition = shard.collections.get(id)?.definition;
    return {
      address: network.address,
      uses: definition ? indexUsage.report(definition) : [],
      scans: definition ? indexUsage.scansOf(definition.id) : 0,
    };
  });
  shard.watchApplied(stateSpan(StateKind.Definition), (key, value) => {
    if (value === undefined) indexUsage.forget(key.readUInt32BE(key.length - 4));
  });
  collectGarbage(shard);
}
