import { ObjectId } from "@sherd/document";
import { expect, test } from "vitest";
import { ValueMap } from "./value-map.ts";

test("ObjectIds that differ in any byte are different keys, and none is taken for a string", () => {
  const ids = () =>
    Array.from(
      { length: 13 },
      (_, at) =>
        new ObjectId(
          Buffer.alloc(13)
            .fill(1, at, at + 1)
            .subarray(1),
        ),
    );
  const strings = ["\0\u0100\0\0\0\0\0\0", "\0".repeat(12)];
  const map = new ValueMap(undefined);
  for (const [at, value] of [...ids(), ...strings].entries()) map.set(value, at);
  const places = Array.from({ length: 15 }, (_, at) => at);
  expect([...ids(), ...strings].map((value) => map.get(value))).toEqual(places);
  expect([...map.drain()]).toEqual(places);
  expect(map.size).toBe(0);
});
