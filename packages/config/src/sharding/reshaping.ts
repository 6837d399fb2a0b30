// Splits, merges and jumbo marks: the balancer's work that moves no data.
import { chunkId, type SizedChunk } from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { planMerges, planZoneSplits } from "./balancer-policy.ts";
import { chunkRow } from "./chunks.ts";
import { mergeChunks } from "./merge-chunks.ts";
import { isSwitchedOn, whyBalancerIsOff } from "./settings.ts";
import { findCuts, MAX_PIECES, splitChunk } from "./split-chunk.ts";
import type { SurveyedCollection } from "./survey.ts";

/** Work on chunks of one shard, to be done under their claim if they are still as they were. */
export interface Reshaping {
  readonly namespace: string;
  readonly chunks: readonly SizedChunk[];
  run(): Promise<void>;
}

/** By chunk id: the size at which a jumbo chunk was last found to have no bound inside. */
const jumboSizesOf = perLease(() => new Map<string, number>());

function markJumbo(coordinator: Coordinator, chunk: SizedChunk, jumbo: boolean): Promise<void> {
  const id = chunkId(chunk.collectionId, chunk.min);
  if (jumbo) jumboSizesOf(coordinator).set(id, chunk.bytes);
  else jumboSizesOf(coordinator).delete(id);
  return coordinator.commit(chunk.jumbo === jumbo ? [] : [chunkRow({ ...chunk, jumbo, version: chunk.version + 1 })]);
}

/** A chunk that is many times too large is halved again and again in one step. */
async function splitOversized(
  coordinator: Coordinator,
  collection: SurveyedCollection,
  chunk: SizedChunk,
): Promise<void> {
  const halvings = Math.ceil(Math.log2(chunk.bytes / collection.chunkSizeBytes));
  const cuts = await findCuts(coordinator, chunk, Math.min(2 ** halvings, MAX_PIECES));
  if (cuts.length === 0) return markJumbo(coordinator, chunk, true);
  jumboSizesOf(coordinator).delete(chunkId(chunk.collectionId, chunk.min));
  await splitChunk(coordinator, collection.namespace, chunk, cuts);
}

/** Chunks split as they grow whether or not the balancer is on. Zone splits and merges need it. */
export function planReshaping(coordinator: Coordinator, collection: SurveyedCollection): Reshaping[] {
  const { view } = coordinator;
  const { namespace, chunkSizeBytes } = collection;
  const plan: Reshaping[] = [];
  const add = (chunks: SizedChunk[], run: () => Promise<void>): void => void plan.push({ namespace, chunks, run });
  const mayBalance = (): boolean =>
    !collection.noBalance && whyBalancerIsOff(view, coordinator.clock.now()) === undefined;
  if (mayBalance()) {
    for (const [chunk, cuts] of planZoneSplits(collection))
      add([chunk], () => splitChunk(coordinator, namespace, chunk, cuts.slice(0, MAX_PIECES - 1)));
  }
  const splits = isSwitchedOn(view, "autosplit");
  for (const chunk of collection.chunks) {
    if (chunk.bytes <= chunkSizeBytes) {
      if (chunk.jumbo) add([chunk], () => markJumbo(coordinator, chunk, false));
    } else if (
      splits &&
      !(chunk.jumbo && jumboSizesOf(coordinator).get(chunkId(chunk.collectionId, chunk.min)) === chunk.bytes)
    )
      add([chunk], () => splitOversized(coordinator, collection, chunk));
  }
  if (mayBalance() && isSwitchedOn(view, "automerge") && !collection.noAutoMerge) {
    for (const run of planMerges(collection, coordinator.clock.now()))
      add(run, () => mergeChunks(coordinator, namespace, run));
  }
  return plan;
}
