import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Code, Doc } from "@sherd/document";
import { DEFINE_COLLECTION, FULL_RANGE, ID_PATTERN, JOIN_CLUSTER, RETIRE_COLLECTIONS } from "@sherd/protocol";
import { openMember } from "@sherd/replication";
import { collectionSpan, indexEntryKey, indexSpan } from "@sherd/storage";
import { LocalNetwork } from "@sherd/transport";
import { expect, onTestFinished, test, vi } from "vitest";
import { Shard } from "../member/shard.ts";
import { fillIndexes, findDuplicates } from "./index-passes.ts";
import { serveDefinitions } from "./serve-definitions.ts";
import { validateCollection } from "./validate.ts";

const log = { debug() {}, info() {}, warn() {}, error() {} };
const INDEX = { id: 1, name: "n_1", key: Doc.of({ n: 1 }) };
const DEFINITION = {
  id: 7,
  uuid: Buffer.alloc(16),
  namespace: "db.c",
  shardKey: ID_PATTERN,
  indexes: [],
  nextIndexId: 2,
};
const soon = () => Date.now() + 30_000;

async function openShard() {
  const network = new LocalNetwork().join("shard");
  const dir = mkdtempSync(join(tmpdir(), "sherd-definitions-"));
  const members = [{ address: network.address, priority: 1, tags: {} }];
  const options = {
    dir,
    name: "s",
    network,
    members,
    log,
    cacheBytes: 2 ** 20,
    workerFile: "",
    onFailure: (error) => expect.unreachable(error.message),
  };
  const member = await openMember(options);
  const shard = new Shard(options, member.store, member.replica);
  member.replica.onRoleChange(() => shard.staging.reviewRole());
  serveDefinitions(shard);
  member.start({
    applying: (entries) => shard.applying(entries),
    applied: (entries) => shard.applied(entries),
    restored() {},
  });
  onTestFinished(async () => {
    await shard.stopWork();
    await member.stop();
    rmSync(dir, { recursive: true });
  });
  await vi.waitUntil(() => shard.staging.isWritable, 30_000);
  let sequence = 0;
  const order = (method, body, stamp = {}) =>
    network.call(
      network.address,
      method,
      { stamp: { clusterId: "c", lease: 2, sequence: ++sequence, ...stamp }, body },
      soon(),
    );
  const define = (indexes, stamp?) =>
    order(DEFINE_COLLECTION, { definition: { ...DEFINITION, indexes }, ranges: [FULL_RANGE] }, stamp);
  /** Stages a document, or with no `n` its removal, and gives its key. */
  const stage = (_id, n) => {
    const collection = shard.latest.get(DEFINITION.id);
    const key = collection.keys.of(Doc.of({ _id }));
    shard.documents.stage(
      {
        collection,
        key,
        before: shard.documents.get(key),
        after: n === undefined ? undefined : Doc.of({ _id, n }).detach(),
      },
      true,
    );
    return key;
  };
  await order(JOIN_CLUSTER, { clusterId: "c", shardId: "1", name: "s" });
  return { shard, order, define, stage, validate: () => validateCollection(shard, DEFINITION.id, soon()) };
}

test("a late order, one of an earlier coordinator and one for another cluster or shard change nothing", async () => {
  const { shard, order, define } = await openShard();
  await order(RETIRE_COLLECTIONS, [DEFINITION.id], { sequence: 10 });
  await expect(define([], { sequence: 9 })).rejects.toMatchObject({ code: Code.StaleEpoch });
  await expect(define([], { lease: 1, sequence: 99 })).rejects.toMatchObject({ code: Code.StaleEpoch });
  await expect(define([], { clusterId: "other", lease: 3 })).rejects.toMatchObject({ code: Code.IllegalOperation });
  await expect(define([], { shard: "other", lease: 3 })).rejects.toMatchObject({ code: Code.IllegalOperation });
  expect(shard.collections.get(DEFINITION.id)).toBeUndefined();
  await define([], { shard: "s", lease: 3, sequence: 1 });
  expect(shard.collections.get(DEFINITION.id)).toBeDefined();
});

test("a build indexes documents as writes in flight leave them", async () => {
  const { shard, define, stage, validate } = await openShard();
  await define([]);
  for (const id of [1, 2, 3, 4]) stage(id, id);
  await define([{ ...INDEX, building: true }]);
  stage(1, 1);
  stage(2, 20);
  stage(3, undefined);
  stage(5, 5);
  await fillIndexes(shard, { collectionId: DEFINITION.id, indexIds: [INDEX.id] });
  await define([INDEX]);
  expect(await validate()).toMatchObject({ documents: 4, indexes: [{ entries: 4 }], errors: [] });
});

/** A unique index, filled, in which the documents with these ids all have one key. One is deleted during the search. */
async function searchWhileDeleting(ids, deletedId) {
  const { shard, define, stage } = await openShard();
  const pass = { collectionId: DEFINITION.id, indexIds: [INDEX.id] };
  await define([]);
  for (const id of ids) stage(id, 0);
  await define([{ ...INDEX, unique: true, building: true }]);
  await fillIndexes(shard, pass);
  const pages = shard.store.pages.bind(shard.store);
  vi.spyOn(shard.store, "pages").mockImplementation(async function* (span, options) {
    for await (const page of pages(span, options)) {
      if (span.start.equals(indexSpan(DEFINITION.id, INDEX.id).start)) stage(deletedId, undefined);
      yield page;
    }
  });
  await findDuplicates(shard, pass);
  return shard.store.read(indexSpan(DEFINITION.id, INDEX.id)).count;
}

test.each([1, 2, 3])("two duplicates are found although a third, number %i, goes during the search", async (id) => {
  await expect(searchWhileDeleting([1, 2, 3], id)).rejects.toMatchObject({ code: Code.DuplicateKey });
});

test("a search that a deletion has cleared of duplicates ends once that is committed", async () => {
  expect(await searchWhileDeleting([1, 2], 2)).toBe(1);
});

test("small documents with very many index entries are not indexed in one log entry", async () => {
  const { shard, define, stage, validate } = await openShard();
  const numbers = Array.from({ length: 300 }, (_, n) => n);
  await define([]);
  for (let id = 0; id < 10; id++) stage(`${id}`.repeat(2000), numbers);
  await define([{ ...INDEX, building: true }]);
  const propose = vi.spyOn(shard.replica, "propose");
  const pass = { collectionId: DEFINITION.id, indexIds: [INDEX.id] };
  for (let { next } = await fillIndexes(shard, pass); next; )
    ({ next } = await fillIndexes(shard, { ...pass, from: next }));
  expect(Math.max(...propose.mock.calls.map(([data]) => data.length))).toBeLessThan(2 * 2 ** 20);
  await define([INDEX]);
  expect(await validate()).toMatchObject({ indexes: [{ entries: 3000 }], errors: [] });
});

test("validate finds a missing entry, a stray entry and a wrong count", async () => {
  const { shard, define, stage, validate } = await openShard();
  await define([INDEX]);
  const [first, second] = [stage(1, 1), stage(2, 2)];
  const [indexKey] = shard.latest.get(DEFINITION.id).indexes[0].index.keys(Doc.of({ n: 1 }));
  shard.staging.batch.delete(indexEntryKey(INDEX.id, indexKey, first));
  await shard.staging.commit();
  expect((await validate()).errors).toEqual([
    expect.stringContaining("lacks the document with _id 1"),
    expect.stringContaining("1 entries"),
  ]);
  shard.staging.batch.put(indexEntryKey(INDEX.id, indexKey, first)).delete(second);
  await shard.staging.commit();
  expect((await validate()).errors).toEqual([
    expect.stringContaining("counts 2 documents"),
    expect.stringContaining("2 entries"),
  ]);
});

test("the keys of a dropped index and of a dropped collection are freed", async () => {
  const { shard, order, define, stage, validate } = await openShard();
  await define([INDEX]);
  for (let id = 0; id < 4500; id++) stage(id, id);
  await define([]);
  await vi.waitUntil(() => shard.store.read(indexSpan(DEFINITION.id, INDEX.id)).count === 0, 30_000);
  expect(await validate()).toMatchObject({ documents: 4500, errors: [] });
  await order(RETIRE_COLLECTIONS, [DEFINITION.id]);
  await vi.waitUntil(() => shard.store.read(collectionSpan(DEFINITION.id)).count === 0, 30_000);
});
