import { encodeKey } from "@sherd/document";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, test } from "vitest";
import { documentKey, documentSpan, indexEntryKey, indexSpan } from "./keyspace.ts";
import { Batch } from "./records.ts";
import { entriesOf, openStore } from "./testing/stores.ts";

const EMPTY_DOCUMENT = "\x05\0\0\0\0";

function valuesOf(store, span, options) {
  const values = [];
  for (let rest = span; rest !== undefined; ) {
    const page = store.read(rest, options);
    expect(page.count).toBeLessThanOrEqual(options.limit);
    values.push(...entriesOf(page).map(([, value]) => value));
    rest = page.rest;
  }
  return values;
}

test("pages of any size fetch each entry's document once, and leave out just the values without given bytes (seed 1)", async () => {
  const random = new SeededRandom(1);
  const store = await openStore();
  const textOf = (length) => Array.from({ length }, () => random.pick(["a", "a", "b", "\xff"])).join("");
  const [batch, stored] = [new Batch(), []];
  for (let n = 0; n < 300; n++) {
    const [key, value] = [documentKey(7, encodeKey([n])), textOf(1 + random.below(random.pick([40, 900])))];
    batch.put(indexEntryKey(1, encodeKey([n]), key));
    // Runs of entries have lost their documents.
    if (n % 100 > 75 || random.chance(0.1)) continue;
    batch.put(key, Buffer.from(value, "latin1"));
    stored.push(value);
  }
  await store.write(batch.bytes);
  for (let round = 0; round < 200; round++) {
    const [part, reverse, fetch] = [textOf(random.below(14)), random.chance(0.5), random.chance(0.5)];
    const limits = { limit: random.pick([1, 2, 15, 16, 17, 1000]), maxBytes: random.pick([1, 3000, 1_000_000]) };
    const options = { ...limits, reverse, fetch, containing: Buffer.from(part, "latin1") };
    const expected = stored.map((value) => (value.includes(part) ? value : EMPTY_DOCUMENT));
    expect(valuesOf(store, fetch ? indexSpan(7, 1) : documentSpan(7), options)).toEqual(
      reverse ? expected.toReversed() : expected,
    );
  }
});
