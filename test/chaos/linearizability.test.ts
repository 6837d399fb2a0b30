import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, test } from "vitest";
import { isLinearizable } from "./linearizability.ts";

const FAILED = Number.POSITIVE_INFINITY;
const read = (calledAt, returnedAt, result) => ({ kind: "read", calledAt, returnedAt, result });
const set = (calledAt, returnedAt, value) => ({ kind: "set", calledAt, returnedAt, value });
const increment = (calledAt, returnedAt, result) => ({ kind: "increment", calledAt, returnedAt, result });
const swap = (calledAt, returnedAt, expected, value, result) => ({
  kind: "swap",
  calledAt,
  returnedAt,
  expected,
  value,
  result,
});

test.each([
  ["overlapping writes in either order", [set(0, 5, 1), set(1, 2, 2), read(6, 7, 1)]],
  ["a read on each side of a write under way", [set(0, 9, 1), read(1, 2, 0), read(3, 4, 1)]],
  ["a failed write that never lands", [set(0, FAILED, 1), read(1, 2, 0)]],
  ["a failed write that lands much later", [increment(0, FAILED), read(1, 2, 0), read(8, 9, 1)]],
  ["one of two swaps winning", [swap(0, 3, 0, 1, false), swap(1, 2, 0, 2, true), read(4, 5, 2)]],
])("the checker accepts %s", (_, history) => expect(isLinearizable(history)).toBe(true));

test.each([
  ["a lost write", [set(0, 1, 1), read(2, 3, 0)]],
  ["a stale read", [set(0, 1, 1), set(2, 3, 2), read(4, 5, 1), read(6, 7, 2)]],
  ["a read that goes back", [set(0, 9, 1), read(1, 2, 1), read(3, 4, 0)]],
  ["a read from the future", [read(0, 1, 1), set(2, FAILED, 1)]],
  ["a doubled increment", [increment(0, 1, 1), read(2, 3, 2)]],
  ["a failed increment that lands twice", [increment(0, FAILED), read(2, 3, 2)]],
  ["two increments with one result", [increment(0, 3, 1), increment(1, 2, 1)]],
  ["two swaps winning", [swap(0, 3, 0, 1, true), swap(1, 2, 0, 2, true)]],
  ["a swap that misses a match", [swap(0, 1, 0, 1, false)]],
  ["a failed write that is seen and then undone", [set(0, FAILED, 1), read(1, 2, 1), read(3, 4, 0)]],
])("the checker refuses %s", (_, history) => expect(isLinearizable(history)).toBe(false));

test("long concurrent histories pass, and fail once a single read is stale", () => {
  for (let seed = 1; seed <= 20; seed++) {
    const random = new SeededRandom(seed);
    let state = 0;
    const history = Array.from({ length: 200 }, (_, at) => {
      const span = [at - 4 * random.fraction(), random.chance(0.02) ? FAILED : at + 4 * random.fraction()];
      if (at === 150) return read(at, at, state);
      if (random.chance(0.3)) return read(...span, state);
      const isSet = at === 100 || random.chance(0.3);
      state = isSet ? 1000 * (at + 1) : state + 1;
      return isSet ? set(...(at === 100 ? [at, at] : span), state) : increment(...span, state);
    });
    expect(isLinearizable(history), `seed ${seed}`).toBe(true);
    expect(isLinearizable(history.with(150, read(150, 150, 0))), `seed ${seed}`).toBe(false);
  }
});
