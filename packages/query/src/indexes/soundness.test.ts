import { Code, compareKeys, Doc, formatJson, hasCode } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileFilter, compileSort, parseCollation, parseFilter, planQuery, prepareIndex, Scope } from "../index.ts";
import {
  documents,
  filters,
  flatDocuments,
  halfFlatDocuments,
  partialFilters,
  paths,
} from "../testing/random-queries.ts";
import { holdsAllMatches } from "./implication.ts";

const runs = { seed: 7, numRuns: 6000 };
const AMBIGUOUS_POSITION = 16746;
const HASHED_ARRAY = 16766;
const clustered = prepareIndex({ name: "_id_", key: Doc.of({ _id: 1 }), clustered: true });

const collations = fc.constantFrom(undefined, undefined, Doc.of({ locale: "en", strength: 1 }));
const keyOf = (kinds) =>
  fc.uniqueArray(fc.tuple(paths, kinds), { minLength: 1, maxLength: 2, selector: ([path]) => path });
const descriptions = fc.record({
  name: fc.constant("index"),
  key: keyOf(fc.constantFrom(1, 1, 1, -1, -1, "hashed")).map(Doc.fromEntries),
  sparse: fc.constantFrom(false, false, true),
  collation: collations,
});
const collections = fc.oneof(
  ...[documents, flatDocuments, halfFlatDocuments].map((each) => fc.constantFrom(...samples(each))),
);

/** Collections are drawn once, because drawing takes longer than checking. */
function samples(documents) {
  return fc.sample(fc.array(documents, { minLength: 25, maxLength: 25 }), { seed: runs.seed, numRuns: 100 });
}

/** The entries in key order, and the documents that the index would let be inserted. */
function build(index, collection) {
  const entries = [];
  const stored = collection.filter((doc) => {
    try {
      for (const key of index.keys(doc)) entries.push({ key, doc });
      index.arrayFields = index.arrayFieldsWith(doc);
      return true;
    } catch (error) {
      if (hasCode(error, Code.CannotIndexParallelArrays, AMBIGUOUS_POSITION, HASHED_ARRAY)) return false;
      throw error;
    }
  });
  return { stored, entries: entries.sort((a, b) => compareKeys(a.key, b.key)) };
}

function scan(plan, entries) {
  const found = plan.intervals.flatMap(({ start, end }) =>
    entries.filter(({ key }) =>
      plan.point ? key.equals(start) : compareKeys(start, key) <= 0 && compareKeys(key, end) < 0,
    ),
  );
  const docs = (plan.reverse ? found.reverse() : found).map(({ doc }) => doc);
  return plan.mayRepeat ? [...new Set(docs)] : docs;
}

const texts = (docs) => docs.map((doc) => formatJson(doc)).sort();

test("an index finds what a scan finds, and in sorted order where the plan says so", () => {
  let narrowed = 0;
  let sorted = 0;
  const check = (description, spec, collection, collationSpec, sortKey) => {
    const [index, filter, collation] = [prepareIndex(description), parseFilter(spec), parseCollation(collationSpec)];
    if (!holdsAllMatches(index, filter, collation)) return;
    const { stored, entries } = build(index, collection);
    const matches = compileFilter(filter, new Scope({ collation }));
    const sort = sortKey?.map(([path, descending]) => ({ path, descending }));
    const chosen = planQuery({ filter, sort, collation }, [clustered, index]);
    const plan =
      chosen.index === index ? chosen : planQuery({ filter, sort, collation, hint: "index" }, [clustered, index]);
    const found = scan(plan, entries).filter((doc) => !plan.residual || matches(doc));
    expect(texts(found), `${formatJson(spec)} on ${formatJson(description.key)}`).toEqual(
      texts(stored.filter(matches)),
    );
    if (plan.ranges.length > 0 && found.length > 0) narrowed++;
    if (!sort || !plan.sorted || found.length < 2) return;
    sorted++;
    const order = compileSort(sort, collation);
    for (let i = 1; i < found.length; i++)
      expect(order.compare(order.values(found[i - 1]), order.values(found[i]))).not.toBe(1);
  };
  fc.assert(
    fc.property(
      descriptions,
      filters,
      collections,
      collations,
      fc.option(keyOf(fc.boolean()), { nil: undefined }),
      check,
    ),
    runs,
  );
  expect(narrowed).toBeGreaterThan(100);
  expect(sorted).toBeGreaterThan(10);
});

test("a partial index is taken only if it holds every matching document", () => {
  let proofs = 0;
  const check = (partialFilter, spec, collection, indexCollation, queryCollation) => {
    const index = prepareIndex({
      name: "partial",
      key: Doc.of({ other: 1 }),
      partialFilter,
      collation: indexCollation,
    });
    const [filter, collation] = [parseFilter(spec), parseCollation(queryCollation)];
    if (!holdsAllMatches(index, filter, collation)) return;
    const matching = collection.filter(compileFilter(filter, new Scope({ collation })));
    if (matching.length > 0) proofs++;
    const absent = matching.filter((doc) => index.keys(doc).length === 0);
    expect(texts(absent), `${formatJson(spec)} within ${formatJson(partialFilter)}`).toEqual([]);
  };
  fc.assert(fc.property(partialFilters, filters, collections, collations, collations, check), runs);
  expect(proofs).toBeGreaterThan(30);
});
