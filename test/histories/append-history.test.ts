import { expect, test } from "vitest";
import { checkAppends } from "./append-history.ts";

const append = (key, value) => ({ key, append: value });
const read = (key, ...list) => ({ key, read: list });
const during = (...steps) => ({ steps, beganAt: 0, endedAt: 1, outcome: "committed" });
const check = (attempts, ...lists) => checkAppends(attempts, new Map(lists.entries()));
const both = during(append(0, 1), append(1, 2));

test("a serial history passes, and write skew is told apart from what snapshot isolation forbids", () => {
  expect(check([both, during(read(0, 1), append(1, 3), read(1, 2, 3))], [1], [2, 3])).toEqual({
    committed: 2,
    writeSkew: undefined,
  });
  expect(check([during(read(1), append(0, 1)), during(read(0), append(1, 2))], [1], [2]).writeSkew).toBeDefined();
});

test.each([
  ["no lost commit", [both], [], []],
  ["no partial commit", [{ ...both, outcome: "unknown" }], [1], []],
  ["no doubled commit", [both], [1, 1], [2]],
  ["no aborted write", [{ ...both, outcome: "aborted" }], [1], [2]],
  ["only commits are read", [both, during(read(0, 9))], [1], [2]],
  ["sees its own writes", [during(append(0, 1), read(0))], [1], []],
  ["acknowledged before", [both, { ...during(read(0)), beganAt: 2 }], [1], [2]],
  ["snapshot isolation", [both, during(read(0, 1), read(1))], [1], [2]],
  ["snapshot isolation", [during(append(0, 1)), during(read(0), append(0, 2))], [1, 2], []],
  ["snapshot isolation", [both, during(append(0, 3), append(1, 4))], [1, 3], [4, 2]],
  [
    "snapshot isolation",
    [during(append(0, 1)), during(append(1, 2)), during(read(0, 1), read(1)), during(read(1, 2), read(0))],
    [1],
    [2],
  ],
])("it finds a breach of: %s (%#)", (rule, attempts, ...lists) => {
  expect(() => check(attempts, ...lists)).toThrow(rule);
});
