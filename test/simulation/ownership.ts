import assert from "node:assert/strict";
import { appendRange, COLLECTIONS, defineTable, encodeRecord, intersectRanges, type KeyRange } from "@sherd/protocol";
import { ALL_KEYS, collectionIdOf, DOCUMENT_PREFIX_BYTES, isDocumentKey } from "@sherd/storage";
import { RangeState } from "../../packages/shard/src/collections/owned-ranges.ts";
import type { Node, SimulatedCluster } from "./cluster.ts";
import type { Workload } from "./simulate.ts";

const JOBS = defineTable("job");

const show = (ranges: readonly KeyRange[] = []): string =>
  ranges.map(({ min, max }) => `${min.toString("hex")}..${max.toString("hex")}`).join(" ");

/**
 * Checks that no two shards ever own one key. In the end, every job must be done, each key must have exactly the owner
 * that the catalog names, and nothing may be left on any other shard.
 */
export class Ownership implements Workload {
  readonly #cluster: SimulatedCluster;
  /** By shard: what it owns of each collection id, as of the latest entry that any member has applied. */
  readonly #owned = new Map<string, { index: number; ranges: Map<number, readonly KeyRange[]> }>();
  readonly #changed = new Set<Node>();

  constructor(cluster: SimulatedCluster) {
    this.#cluster = cluster;
    cluster.onShardStart.add((node) =>
      node.shard.onLayoutChange.add({ before() {}, after: () => this.#changed.add(node) }),
    );
  }

  afterEvent(): void {
    if (this.#changed.size === 0) return;
    for (const { set, shard } of this.#changed) {
      if (shard === undefined || shard.replica.appliedIndex < (this.#owned.get(set)?.index ?? 0)) continue;
      const ranges = new Map([...shard.collections.all()].map(({ id, ranges }) => [id, ranges.owned]));
      this.#owned.set(set, { index: shard.replica.appliedIndex, ranges });
      for (const [other, theirs] of this.#owned) {
        for (const [id, own] of other === set ? [] : ranges) {
          const shared = own.flatMap((a) => theirs.ranges.get(id)?.flatMap((b) => intersectRanges(a, b) ?? []) ?? []);
          if (shared.length > 0)
            throw new Error(`one owner: ${set} and ${other} both own ${show(shared)} of collection ${id}`);
        }
      }
    }
    this.#changed.clear();
  }

  async check(): Promise<void> {
    const cluster = this.#cluster;
    const [node] = cluster.routers;
    await cluster.until(async () => (await cluster.command("admin", { balancerStop: 1 }, node)).ok === 1);
    // Jobs end, members catch up and orphans go in the background, so only a difference that lasts is a fault.
    for (const giveUpAt = cluster.clock.now() + 40_000; ; await cluster.clock.sleep(100)) {
      try {
        assert.ok(await node.router.catalog.refresh(), "progress: the config service has no primary");
        return this.#checkSettled(node.router.catalog.view);
      } catch (error) {
        if (!(error instanceof assert.AssertionError) || cluster.clock.now() > giveUpAt) throw error;
      }
    }
  }

  #checkSettled(view): void {
    assert.ok(view.rows(JOBS).size === 0, "progress: a job has not ended");
    for (const name of this.#cluster.shardNames) {
      const members = this.#cluster.membersOf(name).map(({ shard }) => shard);
      assert.ok(
        members.some((member) => member?.replica.isPrimary),
        `progress: ${name} has no primary`,
      );
      const data = members.map((member) =>
        member?.store.read({ ...ALL_KEYS, start: Buffer.of(1) }, { maxBytes: 2 ** 30 }),
      );
      assert.ok(
        data.every((page) => page?.bytes.equals(data[0].bytes)),
        `the members of ${name} differ`,
      );
      const [{ collections }] = members;
      const unknown = new Set([...collections.all()].filter(({ ranges }) => ranges.all.length > 0).map(({ id }) => id));
      for (const [namespace, { definition }] of view.rows(COLLECTIONS)) {
        unknown.delete(definition.id);
        const wanted: KeyRange[] = [];
        for (const { min, max, shard } of view.routing(definition.id).chunks())
          if (shard === name) appendRange(wanted, { min, max });
        const held = collections.get(definition.id);
        assert.ok(
          show(held?.ranges.owned) === show(wanted),
          `one owner: ${name} and the catalog disagree on ${namespace}`,
        );
        assert.ok(
          (held?.ranges.all ?? []).every(({ state }) => state === RangeState.Owned),
          `${name} has a range that is still frozen or incoming`,
        );
        if (wanted.length > 0)
          assert.ok(
            encodeRecord(held.definition).equals(encodeRecord(definition)),
            `${name} has another definition of ${namespace}`,
          );
      }
      assert.ok(unknown.size === 0, `one owner: ${name} owns a part of a collection that the catalog does not have`);
      for (const cursor = data[0].cursor(); cursor.next(); ) {
        const key = cursor.key();
        if (!isDocumentKey(key)) continue;
        const range = collections.get(collectionIdOf(key))?.ranges.find(key.subarray(DOCUMENT_PREFIX_BYTES));
        assert.ok(range !== undefined, `${name} keeps an orphan`);
      }
    }
  }
}
