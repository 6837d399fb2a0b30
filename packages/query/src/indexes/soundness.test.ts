import { Doc, formatJson } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileFilter, parseCollation, parseFilter, prepareIndex, Scope } from "../index.ts";
import { documents, filters, flatDocuments, halfFlatDocuments, partialFilters } from "../testing/random-queries.ts";
import { holdsAllMatches } from "./implication.ts";

const runs = { seed: 7, numRuns: 6000 };
const collations = fc.constantFrom(undefined, undefined, Doc.of({ locale: "en", strength: 1 }));
const collections = fc.oneof(
  ...[documents, flatDocuments, halfFlatDocuments].map((each) => fc.constantFrom(...samples(each))),
);

/** Collections are drawn once, because drawing takes longer than checking. */
function samples(documents) {
  return fc.sample(fc.array(documents, { minLength: 25, maxLength: 25 }), { seed: runs.seed, numRuns: 100 });
}

const texts = (docs) => docs.map((doc) => formatJson(doc)).sort();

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
