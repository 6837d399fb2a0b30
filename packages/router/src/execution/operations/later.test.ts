import { expect, test } from "vitest";
import { Later, listenTo } from "./later.ts";

function heardOf(work) {
  const heard = [];
  listenTo(work, { succeeded: (value) => heard.push(value), failed: (error) => heard.push(`failed: ${error}`) });
  return heard;
}

test("a listener hears of the first outcome at once, whether it comes before or after", () => {
  const [early, late] = [new Later(), new Later()];
  const heard = heardOf(late);
  for (const later of [early, late]) {
    later.reject("first");
    later.resolve("second");
  }
  expect([heardOf(early), heard]).toEqual([["failed: first"], ["failed: first"]]);
});

test("it can be awaited, and can follow a promise", async () => {
  const [resolved, rejected] = [new Later(), new Later()];
  resolved.follow(Promise.resolve(1));
  rejected.follow(Promise.reject(new Error("no")));
  expect(await Promise.allSettled([resolved, rejected])).toMatchObject([{ value: 1 }, { reason: { message: "no" } }]);
});
