// BSON and Extended JSON. What a parser accepts must work everywhere that a stored document goes.
import assert from "node:assert/strict";
import {
  compare,
  compareKeys,
  Doc,
  encodeKey,
  formatJson,
  hashValue,
  JavaScriptWithScope,
  parseBson,
  parseJson,
  type Value,
} from "@sherd/document";
import fc from "fast-check";
import { documents } from "../../packages/document/src/testing/values.ts";
import { mutateBytes, mutateSized } from "./mutation.ts";
import { type Target, unlessRefused } from "./target.ts";

export const SAMPLES: Doc[] = fc.sample(documents, { seed: 1, numRuns: 600 }).filter(({ isEmpty }) => !isEmpty);

const JSON_PIECES = String.raw`{ } [ ] , : " \ \u0000 \ud800 \udc00 - 0 -0 .5 e999 E-999 9223372036854775808 null true
  "$oid" "$date" "$numberInt" "$numberLong" "$numberDouble" "$numberDecimal" "$binary" "$uuid" "$code" "$scope"
  "$timestamp" "$regularExpression" "$dbPointer" "$symbol" "$minKey" "$undefined" "__proto__" NaN Infinity
  {"$date":"2024-02-29T23:59:60.999+14:00"} {"$date":"0000-01-01T00:00:00Z"} {"$date":1} {"$regex":"a","$options":"i"}
  {"$uuid":"00112233-4455-6677-8899-aabbccddeeff"} {"$binary":{"base64":"AQ==","subType":"02"}}`
  .split(/\s+/)
  .map((piece) => Buffer.from(piece));

/** Decodes a value to its leaves, and builds it again from them. */
function rebuild(value: Value): Value {
  if (value instanceof Doc) return Doc.fromFields(value.names, value.values.map(rebuild));
  if (value instanceof JavaScriptWithScope) return new JavaScriptWithScope(value.code, rebuild(value.scope) as Doc);
  return Array.isArray(value) ? value.map(rebuild) : value;
}

/** It survives encoding, and its key and hash agree with how it compares. */
export function checkDocument(document: Doc, other: Doc = SAMPLES[0]): void {
  const copy = parseBson((rebuild(document) as Doc).bson);
  const key = encodeKey([document]);
  assert.equal(compare(copy, document), 0);
  assert.ok(encodeKey([copy]).equals(key));
  assert.ok((rebuild(copy) as Doc).bson.equals(copy.bson));
  assert.equal(Math.sign(compareKeys(key, encodeKey([other]))), compare(document, other));
}

export function bsonTarget(): Target {
  const samples = SAMPLES.map(({ bson }) => bson);
  return {
    attempt(random) {
      const original = random.below(samples.length);
      const bytes = random.chance(0.5) ? mutateBytes(random, samples[original], samples) : mutateSized(random, samples);
      const document = unlessRefused(() => parseBson(bytes));
      if (document === undefined) return false;
      checkDocument(document, SAMPLES[original]);
      if (compare(document, SAMPLES[original]) === 0) assert.equal(hashValue(document), hashValue(SAMPLES[original]));
      JSON.parse(formatJson(document, random.pick(["relaxed", "canonical"] as const)));
      return true;
    },
  };
}

export function jsonTarget(): Target {
  const samples = SAMPLES.map((sample, at) => Buffer.from(formatJson(sample, at % 2 ? "relaxed" : "canonical")));
  samples.push(...JSON_PIECES.filter(({ length }) => length > 20));
  return {
    attempt(random) {
      const text = mutateBytes(random, random.pick(samples), random.pick([samples, JSON_PIECES])).toString();
      const value = unlessRefused(() => parseJson(text));
      if (value === undefined) return false;
      JSON.parse(text);
      const stored = parseBson(Doc.of({ value }).bson);
      assert.equal(compare(stored.get("value"), value), 0, text);
      checkDocument(stored);
      assert.ok(Doc.of({ value: parseJson(formatJson(value, "canonical")) }).bson.equals(stored.bson), text);
      return true;
    },
  };
}
