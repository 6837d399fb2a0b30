import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Doc, parseJson } from "@sherd/document";
import { FULL_RANGE, ID_PATTERN, WRITE } from "@sherd/protocol";
import { documentSpan } from "@sherd/storage";
import { LocalNetwork } from "@sherd/transport";
import { onTestFinished, vi } from "vitest";
import { RangeState } from "../collections/owned-ranges.ts";
import { startShard } from "../start-shard.ts";

export const COLLECTION = 7;
const NAMESPACE = "db.things";
const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

export const doc = (value) => parseJson(JSON.stringify(value)).detach();
export const update = (filter, change, more) => ({
  ranges: [FULL_RANGE],
  filter: doc(filter),
  update: doc(change),
  ...more,
});
export const remove = (filter, more) => ({ ranges: [FULL_RANGE], filter: doc(filter), ...more });
export const newRetry = (isBatch = false) => ({ session: randomBytes(16), txnNumber: 1n, isBatch });

/** A shard of one member in this process, which owns all of one collection. */
export async function localShard(indexes = [], options = {}) {
  const dir = mkdtempSync(join(tmpdir(), "sherd-shard-"));
  const network = new LocalNetwork().join("shard");
  const members = [{ address: network.address, priority: 1, tags: {} }];
  const onFailure = (error) => console.error(error);
  const { shard, stop } = await startShard({
    dir,
    name: "shard",
    network,
    members,
    log: QUIET,
    cacheBytes: 2 ** 22,
    workerFile: "",
    onFailure,
    ...options,
  });
  onTestFinished(async () => {
    await stop();
    rmSync(dir, { recursive: true });
  });
  await vi.waitFor(() => shard.staging.check(), { timeout: 30_000, interval: 5 });
  shard.latest.define({
    id: COLLECTION,
    uuid: randomBytes(16),
    namespace: NAMESPACE,
    shardKey: ID_PATTERN,
    indexes: indexes.map((index, i) => ({ ...index, id: i + 1, name: `index${i}`, key: doc(index.key) })),
    nextIndexId: indexes.length + 1,
  });
  shard.latest.putRange(COLLECTION, { ...FULL_RANGE, documents: 0, bytes: 0, state: RangeState.Owned });
  await shard.staging.commit();

  const context = { collectionId: COLLECTION, namespace: NAMESPACE, nowMs: Date.now() };
  const call = (method, request) =>
    network.call(network.address, method, { ...context, ...request }, Date.now() + 60_000);
  const part = (statements, more) => ({
    ...context,
    statements,
    positions: statements.map((_, i) => i),
    ordered: false,
    ...more,
  });
  const write = async (statements, more) =>
    (await call(WRITE, { parts: [part(statements, more)], ...more })).outcomes[0];
  const stored = (range = FULL_RANGE) => {
    const documents = [];
    const page = shard.store.read(documentSpan(COLLECTION, range.min, range.max), { maxBytes: 2 ** 28 });
    for (const cursor = page.cursor(); cursor.next(); ) documents.push(Doc.fromBson(cursor.value()));
    return documents;
  };
  return { shard, call, part, write, stored };
}
