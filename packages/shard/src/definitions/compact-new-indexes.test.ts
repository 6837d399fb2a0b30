import { indexSpan } from "@sherd/storage";
import { expect, test } from "vitest";
import { compactNewIndexes } from "./compact-new-indexes.ts";

test("new indexes of a large collection are compacted once, after their build, unless they are dropped", () => {
  const [compacted, timers, onLayoutChange] = [[], [], new Set()];
  let collection = {};
  compactNewIndexes({
    store: { approximateSize: () => 1000, compact: async (span) => compacted.push(span) },
    clock: { after: (_ms, run) => timers.push(run) },
    collections: { get: () => collection, all: () => [collection] },
    onLayoutChange,
    onStop: new Set(),
  });
  const define = (ready, building, documentCount = 100_000) => {
    const indexes = [...ready, ...building].map((id) => ({ definition: { id, building: building.includes(id) } }));
    const indexWithId = (id) => indexes.find(({ definition }) => definition.id === id);
    collection = { id: 7, indexes, documentCount, indexWithId };
    for (const { after } of onLayoutChange) after();
    for (const run of timers.splice(0)) run();
    return compacted.splice(0);
  };
  expect(define([1], [2, 3])).toEqual([]);
  expect(define([1, 2, 3], [])).toEqual([{ start: indexSpan(7, 2).start, end: indexSpan(7, 3).end }]);
  expect([define([1, 2, 3], [4]), define([1, 2, 3], [])]).toEqual([[], []]);
  expect([define([1], [5], 10), define([1, 5], [], 10)]).toEqual([[], []]);
});
