import { FIND_DUPLICATES, type IndexPass, type PassProgress } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { allOf } from "./publish.ts";
import { ownersOf } from "./records.ts";

/** Searches indexes on all their shards, and fails with `DuplicateKey` if two documents share a key. */
export function findDuplicates(
  coordinator: Coordinator,
  pass: IndexPass,
  beforeStep: () => void = () => undefined,
): Promise<void> {
  const search = async (shard: string): Promise<void> => {
    let progress: PassProgress = {};
    do {
      beforeStep();
      progress = await coordinator.ask(shard, FIND_DUPLICATES, { ...pass, from: progress.next });
    } while (progress.next !== undefined);
  };
  return allOf(pass.indexIds.length > 0 ? ownersOf(coordinator.view, pass.collectionId).map(search) : []);
}
