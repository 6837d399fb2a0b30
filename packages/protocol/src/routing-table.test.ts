import { encodeKey, HIGHEST_KEY, LOWEST_KEY } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { rangeContains } from "./key-range.ts";
import { RoutingTable } from "./routing-table.ts";

const keyAt = (n) => (n < 0 ? LOWEST_KEY : encodeKey([n]));

test("after any splits, moves and merges, every key goes to its owner", () => {
  const step = fc.tuple(
    fc.constantFrom("split", "split", "split", "move", "merge"),
    fc.nat(1500),
    fc.constantFrom("a", "b", "c"),
  );
  fc.assert(
    fc.property(fc.noShrink(fc.noBias(fc.array(step, { minLength: 1500, maxLength: 1500 }))), (steps) => {
      const table = new RoutingTable();
      const chunks = [{ from: -1, shard: "a" }];
      const put = (i) =>
        table.put({
          min: keyAt(chunks[i].from),
          max: chunks[i + 1] ? keyAt(chunks[i + 1].from) : HIGHEST_KEY,
          shard: chunks[i].shard,
        });
      put(0);
      for (const [kind, n, shard] of steps) {
        const i = chunks.findLastIndex(({ from }) => from <= n);
        if (kind === "split" && chunks[i].from !== n) {
          chunks.splice(i + 1, 0, { from: n, shard: chunks[i].shard });
          put(i + 1);
        } else if (kind === "merge" && chunks[i + 1]) {
          table.delete(keyAt(chunks.splice(i + 1, 1)[0].from));
        } else if (kind === "move") chunks[i].shard = shard;
        put(i);
        expect(table.find(keyAt(n)).shard).toBe(chunks[i].shard);
        const inRange = (from) =>
          table.place([{ min: keyAt(n), max: keyAt(n + 9) }]).get(chunks.findLast((chunk) => chunk.from <= from).shard);
        for (const from of [n, n + 8])
          expect(inRange(from).some((range) => rangeContains(range, keyAt(from)))).toBe(true);
        expect(table.placement.get(chunks[i].shard).some((range) => rangeContains(range, keyAt(n)))).toBe(true);
      }
      expect([...table.chunks()].map(({ min }) => min)).toEqual(chunks.map(({ from }) => keyAt(from)));
      expect(table.size).toBeGreaterThan(256);
    }),
    { seed: 1, numRuns: 4 },
  );
});
