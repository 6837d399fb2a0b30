// Balancing by load: relieving a shard that does much more work than another, although their bytes are even.
//
// Shards sample their operations by key (shard/src/collections/traffic.ts). When one has been busy, and hotter than
// another by `TOLERATED_RATIO`, for a whole window of samples, a chunk with about half the difference moves over. If
// every hot chunk carries too much for that, one is first split where its traffic divides.
//
// It comes to rest, because each move narrows the gap between its two shards by a fixed share, and nothing moves until
// the samples show the last move's effect. It does not fight the balancing by bytes, which goes first but passes over
// any chunk whose move would bring a gap back.
import { describe } from "@sherd/document";
import { chunkId, DIVIDE_TRAFFIC, type Placement, type SizedChunk, TRAFFIC_WINDOW_MS } from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { homesOf } from "./balancer-policy.ts";
import { type Cut, cutAt } from "./bounds.ts";
import { isInside } from "./chunks.ts";
import { isSwitchedOn } from "./settings.ts";
import type { Survey, SurveyedCollection } from "./survey.ts";

/** Two shards rest while the hotter has at most 64% of their load. That is well beyond the noise of the samples. */
const TOLERATED_RATIO = 1.8;
/** What moves, as a share of the gap. A half closes it. Less is not worth a migration, and more would open it again. */
const LEAST_SHARE = 0.05;
const MOST_SHARE = 0.7;
/** A split is made only for a part of this share, and a whole chunk with so much is taken without one. */
const GOOD_SHARE = 0.2;
const DIVIDE_TIMEOUT_MS = 2000;
/** How soon a chunk whose traffic did not divide is looked at again. */
const DIVIDE_AGAIN_MS = 5000;

export type LoadStep = { readonly namespace: string; readonly chunk: SizedChunk } & (
  | { readonly to: string; readonly cut?: undefined }
  | { readonly cut: Cut }
);

interface Candidate {
  readonly collection: SurveyedCollection;
  readonly chunk: SizedChunk;
  readonly to: string;
  readonly gap: number;
}

function loadOf({ members }: Survey, shard: string): number {
  return members.get(shard)?.load ?? 0;
}

function isUneven(hotLoad: number, coolLoad: number): boolean {
  return hotLoad > TOLERATED_RATIO * coolLoad;
}

/** The chunks of a shard that a cooler shard of their zone could take, the hottest first. */
function candidatesOn(found: Survey, shard: string): Candidate[] {
  const hotLoad = loadOf(found, shard);
  const candidates = found.collections.flatMap((collection) =>
    collection.chunks.flatMap((chunk) => {
      if (chunk.shard !== shard || chunk.movableLoad === 0 || collection.noBalance) return [];
      const homes = homesOf(collection, chunk).filter((name) => found.members.get(name)?.isComplete);
      const [to] = homes.sort((a, b) => loadOf(found, a) - loadOf(found, b));
      if (!homes.includes(shard) || !isUneven(hotLoad, loadOf(found, to))) return [];
      return [{ collection, chunk, to, gap: hotLoad - loadOf(found, to) }];
    }),
  );
  return candidates.sort((a, b) => b.chunk.movableLoad - a.chunk.movableLoad);
}

/** What is known to keep a shard hot. */
function causesOn({ collections }: Survey, shard: string): string[] {
  return collections.flatMap(({ namespace, reports }) => {
    const { traffic, trend } = reports.get(shard) ?? {};
    if (traffic?.hotKey) return `the one key ${describe(traffic.hotKey.value)} of ${namespace} is hot`;
    return trend && traffic && traffic.writes.perSecond > traffic.reads.perSecond
      ? `the inserts into ${namespace} have ${trend} keys`
      : [];
  });
}

class LoadBalancing {
  readonly #coordinator: Coordinator;
  /** By shard: since when it has been busy and much hotter than another, without a break. */
  readonly #hotSinceMs = new Map<string, number>();
  /** A routing table keeps its placement until a key changes owners. */
  readonly #seenPlacements = new WeakSet<Placement>();
  #movedAtMs = 0;
  /** By chunk id: until when its move is missing from its new owner's samples. */
  readonly #freshUntilMs = new Map<string, number>();
  #divideAtMs = 0;

  constructor(coordinator: Coordinator) {
    this.#coordinator = coordinator;
  }

  /** Takes note of a survey. Call it in every round. */
  observe(found: Survey): void {
    const { view, clock } = this.#coordinator;
    const nowMs = clock.monotonicMs();
    for (const { namespace } of found.collections) {
      const placement = view.collection(namespace)?.routing.placement;
      if (placement === undefined || this.#seenPlacements.has(placement)) continue;
      this.#seenPlacements.add(placement);
      this.#movedAtMs = nowMs;
    }
    const coolest = Math.min(...[...found.members.values()].map(({ load }) => load));
    for (const shard of new Set([...this.#hotSinceMs.keys(), ...found.members.keys()])) {
      const isHot = found.members.get(shard)?.isBusy && isUneven(loadOf(found, shard), coolest);
      if (!isHot || !isSwitchedOn(view, "loadbalancing")) this.#hotSinceMs.delete(shard);
      else if (!this.#hotSinceMs.has(shard)) this.#hotSinceMs.set(shard, nowMs);
    }
    for (const [id, untilMs] of this.#freshUntilMs) if (untilMs <= nowMs) this.#freshUntilMs.delete(id);
  }

  /** Whether moving a chunk for its bytes would make a gap in load, which would then be mended by moving it back. */
  upsets(found: Survey, chunk: SizedChunk, to: string): boolean {
    if (!isSwitchedOn(this.#coordinator.view, "loadbalancing")) return false;
    if (this.#freshUntilMs.has(chunkId(chunk.collectionId, chunk.min))) return true;
    const [left, gained] = [loadOf(found, chunk.shard) - chunk.movableLoad, loadOf(found, to) + chunk.movableLoad];
    const isBusy = [chunk.shard, to].some((shard) => found.members.get(shard)?.isBusy);
    return isBusy && isUneven(gained, left) && chunk.movableLoad >= LEAST_SHARE * (gained - left);
  }

  /** The next split or move, or else sentences on the shards that stay hot. */
  async plan(found: Survey): Promise<LoadStep | string[]> {
    const nowMs = this.#coordinator.clock.monotonicMs();
    const sentences: string[] = [];
    const mayDivide = nowMs >= this.#divideAtMs && isSwitchedOn(this.#coordinator.view, "autosplit");
    for (const [shard, sinceMs] of [...this.#hotSinceMs].sort(([a], [b]) => loadOf(found, b) - loadOf(found, a))) {
      const isMeasured =
        nowMs - Math.max(sinceMs, this.#movedAtMs) >= TRAFFIC_WINDOW_MS &&
        [...found.members.values()].every(({ isComplete }) => isComplete);
      if (!isMeasured) {
        sentences.push(`It is measuring the load on ${shard}, which has much more than another shard.`);
        continue;
      }
      const step = await this.#relieve(candidatesOn(found, shard), mayDivide);
      if (step !== undefined) return step;
      const causes = causesOn(found, shard).join(", and ");
      sentences.push(
        `${shard} has much more load than another shard, and no move that is allowed would help${causes && `: ${causes}`}.`,
      );
    }
    return sentences;
  }

  moved({ collectionId, min }: SizedChunk): void {
    this.#freshUntilMs.set(chunkId(collectionId, min), this.#coordinator.clock.monotonicMs() + TRAFFIC_WINDOW_MS);
  }

  async #relieve(candidates: readonly Candidate[], mayDivide: boolean): Promise<LoadStep | undefined> {
    const coordinator = this.#coordinator;
    const shareOf = ({ chunk, gap }: Candidate): number => chunk.movableLoad / gap;
    const [whole] = candidates
      .filter((each) => shareOf(each) >= LEAST_SHARE && shareOf(each) <= MOST_SHARE)
      .sort((a, b) => Math.abs(shareOf(a) - 0.5) - Math.abs(shareOf(b) - 0.5));
    const tooHot = candidates.filter((each) => shareOf(each) > MOST_SHARE);
    for (const { collection, chunk, gap } of mayDivide && !(whole && shareOf(whole) >= GOOD_SHARE) ? tooHot : []) {
      const { collectionId, min, max } = chunk;
      const request = { collectionId, min, max, load: gap / 2 };
      const division = await coordinator.ask(
        chunk.shard,
        DIVIDE_TRAFFIC,
        request,
        coordinator.clock.now() + DIVIDE_TIMEOUT_MS,
      );
      const [cut, share] = [division && cutAt(division.bound), (division?.partLoad ?? 0) / gap];
      if (cut && isInside(chunk, cut.key) && share >= GOOD_SHARE && share <= MOST_SHARE)
        return { namespace: collection.namespace, chunk, cut };
      this.#divideAtMs = coordinator.clock.monotonicMs() + DIVIDE_AGAIN_MS;
    }
    return whole && { namespace: whole.collection.namespace, chunk: whole.chunk, to: whole.to };
  }
}

export const loadBalancingOf = perLease((coordinator) => new LoadBalancing(coordinator));
