import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeRange, OwnedRanges, RangeState } from "./owned-ranges.ts";

const key = (n) => Buffer.from([n]);

test("the summaries that are kept up record by record equal those made from all records", () => {
  const changes = fc.array(
    fc.tuple(fc.nat(7), fc.option(fc.constantFrom(RangeState.Owned, RangeState.Frozen, RangeState.Incoming))),
  );
  const property = fc.property(changes, (list) => {
    const kept = new OwnedRanges();
    expect(kept.owned).toEqual([]);
    for (const [n, state] of list) {
      kept.absorb(key(n), state === null ? undefined : encodeRange({ max: key(n + 1), documents: 0, bytes: 0, state }));
      const fresh = new OwnedRanges();
      for (const range of kept.all) fresh.absorb(range.min, encodeRange(range));
      expect(kept.owned).toEqual(fresh.owned);
      expect(kept.find(key(n))?.state ?? null).toBe(state);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 200 });
});
