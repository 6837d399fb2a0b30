import { createHash } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Binary, Doc, encodeKey, parseJson } from "@sherd/document";
import { FULL_RANGE } from "@sherd/protocol";
import { compileFilter, parseFilter, Scope } from "@sherd/query";
import { ALL_KEYS, Batch, indexEntryKey, Store } from "@sherd/storage";
import { afterAll, describe, expect, test } from "vitest";
import { Collection } from "../collections/collection.ts";
import { planRead } from "./plan-read.ts";
import { Scan } from "./scan.ts";
import { splitJob } from "./split-job.ts";

const folder = mkdtempSync(join(tmpdir(), "sherd-scan-"));
const store = await Store.open(folder);
afterAll(async () => {
  await store.close();
  rmSync(folder, { recursive: true });
});

const json = (value) => parseJson(JSON.stringify(value));
const collection = new Collection({
  id: 1,
  namespace: "db.things",
  shardKey: json({ site: 1 }),
  indexes: [{ id: 1, name: "tags", key: json({ tags: 1, pad: 1 }) }],
});
const [{ index }] = collection.indexes;
index.arrayFields = index.fields[0].bit;

// The padding does not compress, and is in the index too, so both are large enough to be split.
const documents = Array.from({ length: 3000 }, (_, _id) => {
  const pad = new Binary(0, createHash("shake128", { outputLength: 600 }).update(String(_id)).digest());
  return Doc.of({ _id, site: _id % 10, tags: [_id % 7, (_id * 3) % 11, 20], pad }).detach();
});
const batch = new Batch();
for (const document of documents) {
  const key = collection.keys.of(document);
  batch.put(key, document.bson);
  for (const indexKey of index.keys(document)) batch.put(indexEntryKey(1, indexKey, key));
}
await store.write(batch.bytes);
await store.compact(ALL_KEYS);

const sites = (min, max) => ({ min: encodeKey([min]), max: encodeKey([max]) });

/** A new scan takes over at the position of the last after every `step` documents. */
function idsOf({ scan: spec, position: start }, step) {
  const ids = [];
  for (let position = start; position.spans.length > 0; ) {
    const [scan, found] = [new Scan(spec, new Scope(), { position }), []];
    while (!scan.done && found.length < step) scan.read(store, found, step);
    ids.push(...found.map((document) => document.get("_id")));
    position = scan.position;
  }
  return ids;
}

describe.each([
  ["all ranges", [FULL_RANGE], () => true],
  ["some ranges, among orphans", [sites(0, 4), sites(5, 9)], (site) => site !== 4 && site !== 9],
])("in %s", (_, ranges, isOwned) => {
  test.each([
    ["forwards", { tags: { $ne: 3 } }, { $natural: 1 }],
    ["backwards", {}, { $natural: -1 }],
    ["over several values of the shard key", { site: { $in: [1, 4, 5, 8] } }, "site_1"],
    ["over a range of a multikey index", { tags: { $gte: 2 } }, "tags"],
    ["over several values of a multikey index", { tags: { $in: [0, 3, 9] } }, "tags"],
  ])("a scan %s finds each match once, in one order, whether it is whole, resumed or split", (_, filter, hint) => {
    const query = { kind: "count", filter: json(filter), hint: json(hint) };
    const { job } = planRead(collection, { query, target: { ranges }, context: { allowDiskUse: true } });
    const matches = compileFilter(parseFilter(query.filter), new Scope());
    const expected = documents
      .filter((each) => matches(each) && isOwned(each.get("site")))
      .map((each) => each.get("_id"));
    const whole = idsOf(job, Number.POSITIVE_INFINITY);
    expect(whole.toSorted((a, b) => a - b)).toEqual(expected);
    expect(idsOf(job, 97)).toEqual(whole);
    const { parts } = splitJob(job, store, 3);
    expect(parts.length).toBeGreaterThan(1);
    expect(parts.flatMap((part) => idsOf(part, 1000))).toEqual(whole);
  });
});
