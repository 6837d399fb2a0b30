import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Doc, encodeKey, formatJson, HIGHEST_KEY, identityOf, SherdError } from "@sherd/document";
import { FULL_RANGE } from "@sherd/protocol";
import {
  compileFilter,
  compileSort,
  inputsOf,
  Planner,
  parseCollation,
  parseFilter,
  prepareIndex,
  Scope,
  valuesAt,
  withImpliedConditions,
} from "@sherd/query";
import * as random from "@sherd/query/testing/random-queries.ts";
import { Batch, DOCUMENT_PREFIX_BYTES, indexEntryKey, locatorInRanges, Store } from "@sherd/storage";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { Collection } from "../collections/collection.ts";
import { NEVER, Search } from "./search.ts";

const seed = Number(process.env.SHERD_SEED ?? 7);
const numRuns = Number(process.env.SHERD_RUNS ?? 2000);
const folder = mkdtempSync(join(tmpdir(), "sherd-search-"));
const store = await Store.open(folder);
afterAll(async () => {
  await store.close();
  rmSync(folder, { recursive: true });
});

const field = (name, value) => Doc.fromFields([name], [value]);
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const collations = fc.constantFrom(undefined, undefined, undefined, Doc.of({ locale: "en", strength: 1 }));
const paths = fc.oneof(random.paths, fc.constantFrom("a", "b", "c", "c", "_id"));
const keyOf = (kinds, maxLength) =>
  fc.uniqueArray(fc.tuple(paths, kinds), { minLength: 1, maxLength, selector: ([path]) => path });
const few = fc.constantFrom(0, 1, 2, 3, "a", "A", null);

const indexes = fc.record({
  key: keyOf(fc.constantFrom(1, 1, 1, 1, -1, -1, -1, "hashed"), 3).map(Doc.fromEntries),
  sparse: fc.constantFrom(false, false, false, true),
  collation: collations,
});
const plainDocuments = fc.tuple(few, optional(few)).map(([a, b]) => Doc.of({ a, b }));
const layouts = fc.record({
  shardKey: fc.constantFrom(...[{ _id: 1 }, { _id: 1 }, { c: 1 }, { _id: "hashed" }].map(Doc.of)),
  indexes: fc.array(indexes, { minLength: 2, maxLength: 4 }),
  bodies: fc.oneof(
    ...[random.documents, random.flatDocuments, random.halfFlatDocuments, plainDocuments, plainDocuments].map((each) =>
      fc.array(each, { minLength: 40, maxLength: 40 }),
    ),
  ),
});

/** Stores the documents that all indexes take. Under the shard key `c`, some are orphans. */
function build({ shardKey, indexes, bodies }, id, batch) {
  const definitions = indexes.map((index, at) => ({ ...index, id: at + 1, name: `index${at}` }));
  const collection = new Collection({ id, namespace: "db.things", shardKey, indexes: definitions });
  const ranges = shardKey.has("c") ? [{ min: encodeKey([1]), max: HIGHEST_KEY }] : [FULL_RANGE];
  const documents = [];
  for (const { index } of collection.indexes) index.lossyFields = 0;
  for (const [_id, body] of bodies.entries()) {
    const document = Doc.fromEntries([["_id", _id], ...body.entries(), ["c", (_id * 7) % 4]]).detach();
    const key = collection.keys.of(document);
    try {
      const entries = collection.indexes.map(({ index }, at) =>
        index.keys(document).map((each) => indexEntryKey(at + 1, each, key)),
      );
      for (const entry of entries.flat()) batch.put(entry);
    } catch (error) {
      if (error instanceof SherdError) continue;
      throw error;
    }
    for (const { index } of collection.indexes) {
      index.arrayFields = index.arrayFieldsWith(document);
      index.lossyFields = index.lossyFieldsWith(document);
    }
    batch.put(key, document.bson);
    if (locatorInRanges(ranges, key, DOCUMENT_PREFIX_BYTES, key.length)) documents.push(document);
  }
  return { collection, ranges, documents };
}

const batch = new Batch();
const collections = fc.sample(layouts, { seed, numRuns: 120 }).map((layout, at) => build(layout, at + 1, batch));
await store.write(batch.bytes);

const comparisons = fc.constantFrom("$eq", "$eq", "$gt", "$gte", "$lt", "$lte");
const everyday = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.tuple(paths, comparisons, few).map(([path, name, value]) => field(path, field(name, value))),
  },
  {
    weight: 2,
    arbitrary: fc
      .tuple(paths, fc.array(few, { minLength: 2, maxLength: 3 }))
      .map(([path, list]) => field(path, field("$in", list))),
  },
  fc.tuple(paths, comparisons, few).map(([path, name, value]) => field("$expr", field(name, [`$${path}`, value]))),
  random.filters,
);
const joined = (name, parts, minLength) =>
  fc.array(parts, { minLength, maxLength: 3 }).map((list) => field(name, list));
const filters = fc.oneof(
  random.filters,
  fc.constant(Doc.EMPTY),
  { weight: 3, arbitrary: joined("$and", everyday, 1) },
  { weight: 2, arbitrary: joined("$or", fc.oneof(everyday, joined("$and", everyday, 2)), 2) },
  fc.tuple(everyday, joined("$or", everyday, 2)).map((both) => field("$and", both)),
);
const sorts = keyOf(fc.boolean(), 2).map((fields) => fields.map(([path, descending]) => ({ path, descending })));
const queries = fc.record({
  at: fc.nat(collections.length - 1),
  spec: filters,
  collation: collations.map(parseCollation),
  /** How many documents a search gives before a new one takes over at its position. */
  step: fc.constantFrom(1, 3, 1000),
});

const kindsRun = new Map();
const kindsIn = (plan) => [
  plan.columnBounds ? "seeking" : plan.tests ? "testing" : plan.kind,
  ...inputsOf(plan).flatMap(kindsIn),
];

/** What each candidate gives, and the matches that a test of every document finds. */
function runAll({ at, spec, collation, step }, options) {
  const { collection, ranges, documents } = collections[at];
  const [filter, scope] = [parseFilter(spec), new Scope({ collation })];
  const request = { filter, searched: withImpliedConditions(filter, scope), collation, ...options };
  const source = { collectionId: collection.id, ranges, reader: store, scope };
  const results = new Planner(request, collection.plannable)
    .candidates((scans) => scans.length - 1)
    .map((candidate) => {
      const used = [collection.plannable[0].description, ...candidate.indexes].map(prepareIndex);
      const rebuilt = new Planner(request, used).build(candidate.recipe).plan;
      const found = [];
      for (
        let search = new Search(candidate.plan, source, { pausesFrom: NEVER });
        ;
        search = new Search(rebuilt, source, { position: search.position, pausesFrom: NEVER })
      ) {
        for (const wanted = found.length + step; !search.done && found.length < wanted; ) search.read(found, wanted);
        if (search.done) break;
      }
      if (found.length > 1)
        for (const kind of new Set(kindsIn(candidate.plan))) kindsRun.set(kind, (kindsRun.get(kind) ?? 0) + 1);
      const keys = candidate.indexes.map(({ key }) => formatJson(key));
      return { candidate, found, label: `${formatJson(spec)} by ${kindsIn(candidate.plan)} on ${keys}, seed ${seed}` };
    });
  return { results, matches: documents.filter(compileFilter(filter, scope)), scope };
}

/** A sort through two arrays is an error. */
function sortable(order, documents) {
  try {
    return documents.toSorted((a, b) => order.compare(order.values(a), order.values(b)));
  } catch {
    return undefined;
  }
}

test("every candidate plan gives the documents that a scan finds, in order and within the window if it says so", () => {
  const check = (query, sort, skip, limit, read, hint) => {
    const { results, matches, scope } = runAll(query, { sort, skip, limit, paths: read, hint });
    const order = compileSort(sort ?? [], query.collation);
    const sorted = sortable(order, matches);
    if (sorted === undefined) return;
    const shown = (document) =>
      (read ? Doc.fromEntries(read.map((path) => [path, document.get(path)])) : document).bson.toString("hex");
    const keys = (documents) => documents.map((document) => identityOf(order.values(document), scope.stringKey));
    for (const { candidate, found, label } of results) {
      const isCut = candidate.isSorted && (skip !== undefined || limit !== undefined);
      const expected = isCut ? sorted.slice(skip).slice(0, limit) : sorted;
      expect(found.length, label).toBe(expected.length);
      if (candidate.isSorted && read === undefined) expect(keys(found), label).toEqual(keys(expected));
      const left = matches.map(shown);
      for (const document of found) expect(left.splice(left.indexOf(shown(document)) >>> 0, 1), label).toHaveLength(1);
    }
  };
  const reads = fc.oneof(fc.constant(undefined), fc.subarray(["a", "b", "c"], { maxLength: 2 }));
  const [skips, limits] = [fc.constantFrom(undefined, undefined, 2), fc.constantFrom(undefined, 1, 5)];
  fc.assert(fc.property(queries, optional(sorts), skips, limits, reads, check), { seed, numRuns, endOnFailure: true });
  // Few random sorts name an index's later field, so each index is also asked for its last.
  for (const [at, { collection }] of collections.entries()) {
    for (const { name, key } of collection.definition.indexes.filter(({ sparse }) => !sparse))
      check(
        { at, spec: Doc.EMPTY, step: 3 },
        [{ path: key.names.at(-1), descending: at % 2 === 0 }],
        2,
        5,
        undefined,
        name,
      );
  }
  for (const kind of ["seeking", "union", "merge", "unique", "keySort", "skip"])
    expect(kindsRun.get(kind), kind).toBeGreaterThan(3);
});

test("a covered plan gives each value with the type that its document has", () => {
  for (const [at, { collection }] of collections.entries()) {
    for (const { name, key, sparse } of collection.definition.indexes) {
      const paths = key.names.filter((path) => !path.includes(".")).slice(0, 2);
      if (sparse || paths.length === 0) continue;
      const { results, matches } = runAll({ at, spec: Doc.EMPTY, step: 1000 }, { hint: name, paths });
      const shown = (documents) =>
        documents
          .map((each) => Doc.of({ x: each.get(paths[0]), y: each.get(paths.at(-1)) }).bson.toString("hex"))
          .sort();
      for (const { found, label } of results) expect(shown(found), label).toEqual(shown(matches));
    }
  }
  expect(kindsRun.get("cover")).toBeGreaterThan(20);
});

test("a skip scan gives every distinct value, and the first document of each group", () => {
  const check = (query, path, order) => {
    const byElements = order === undefined;
    const { results, matches, scope } = runAll(query, { groups: { paths: [path], order: order ?? [], byElements } });
    const sort = compileSort(order ?? [], query.collation);
    const steps = path.split(".");
    const summary = (documents) => {
      const firsts = new Map();
      for (const document of sortable(sort, documents) ?? []) {
        const values = valuesAt(document, steps);
        for (const value of byElements ? values : [values.length === 0 ? [null] : values]) {
          const group = identityOf(value, scope.stringKey);
          if (!firsts.has(group)) firsts.set(group, identityOf(sort.values(document), scope.stringKey));
        }
      }
      return firsts;
    };
    for (const { found, label } of results) expect(summary(found), label).toEqual(summary(matches));
  };
  fc.assert(fc.property(queries, paths, optional(sorts), check), { seed, numRuns: numRuns / 2, endOnFailure: true });
  expect(kindsRun.get("firstOfEach")).toBeGreaterThan(10);
});
