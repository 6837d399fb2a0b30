import { encodeKey } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { documentKey, documentSpan, indexEntryKey, indexSpan } from "./keyspace.ts";
import { OverlayReader } from "./overlay-reader.ts";
import { Batch } from "./records.ts";
import { openStore } from "./testing/stores.ts";
import { WriteSet } from "./write-set.ts";

const small = fc.nat(12);
const steps = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: fc.record({ id: small, value: fc.option(small, { nil: undefined, freq: 3 }) }) },
    fc.constantFrom("seal", "store", "freeze"),
    fc.record({ reverse: fc.boolean(), limit: fc.integer({ min: 1, max: 5 }) }),
  ),
  { maxLength: 80, size: "max" },
);

function valuesOf(reader, span, options) {
  const values = [];
  for (let rest = span; rest !== undefined; ) {
    const page = reader.read(rest, options);
    expect(page.count).toBeLessThanOrEqual(options.limit);
    for (const cursor = page.cursor(); cursor.next(); ) values.push([...cursor.value()]);
    rest = page.rest;
  }
  return values;
}

test("a reader sees documents and index entries as they will be, and a frozen one as they would have been", async () => {
  const store = await openStore();
  let collectionId = 0;
  const property = fc.asyncProperty(steps, async (script) => {
    const id = ++collectionId;
    const keyOf = (document) => documentKey(id, encodeKey([document]));
    const [writes, model, open] = [new WriteSet(), new Map(), [new Batch(16)]];
    writes.add(open[0]);
    const views = [{ reader: new OverlayReader(store, writes), model }];
    for (const step of script) {
      if (step === "seal") writes.add(open[open.push(new Batch(16)) - 1]);
      else if (step === "store" && open.length > 1) {
        await store.write(open.shift().bytes);
        writes.markStored();
      } else if (step === "freeze")
        views[1] = { reader: new OverlayReader(store.snapshot(), writes.freeze()), model: new Map(model) };
      else if (step.id !== undefined) {
        const [batch, key] = [open.at(-1), keyOf(step.id)];
        if (model.has(step.id)) batch.delete(indexEntryKey(1, encodeKey([model.get(step.id)]), key));
        if (step.value === undefined) batch.delete(key);
        else batch.put(key, Buffer.of(step.id, step.value)).put(indexEntryKey(1, encodeKey([step.value]), key));
        if (step.value === undefined) model.delete(step.id);
        else model.set(step.id, step.value);
      } else if (step.limit !== undefined) {
        for (const view of views) {
          const sorted = (by) => {
            const rows = [...view.model].sort((a, b) => a[by] - b[by] || a[0] - b[0]);
            return step.reverse ? rows.reverse() : rows;
          };
          expect(valuesOf(view.reader, documentSpan(id), step)).toEqual(sorted(0));
          expect(valuesOf(view.reader, indexSpan(id, 1), { ...step, fetch: true })).toEqual(sorted(1));
          expect(view.reader.get(keyOf(step.limit))?.[1]).toBe(view.model.get(step.limit));
        }
      }
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 150 });
});
