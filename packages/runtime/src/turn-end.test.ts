import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { atTurnEnd, endTurnEarly } from "./turn-end.ts";

test("a stage waits for the promise callbacks of the one before, and for no new turn", async () => {
  const events = [];
  atTurnEnd(() => {
    setImmediate(() => events.push("next turn"));
    atTurnEnd(() => events.push("second stage"));
    void Promise.resolve()
      .then(() => undefined)
      .then(() => events.push("promise"));
  });
  atTurnEnd(() => events.push("first stage"));
  while (events.length < 4) await nextTurn();
  expect(events).toEqual(["first stage", "promise", "second stage", "next turn"]);
});

test("stages that begin each other without end let the event loop turn", async () => {
  let [stages, goesOn] = [0, true];
  const again = () => goesOn && ++stages && atTurnEnd(again);
  atTurnEnd(again);
  for (let turn = 0; turn < 10; turn++) await nextTurn();
  goesOn = false;
  expect(stages).toBeGreaterThan(30);
  expect(stages).toBeLessThan(50);
});

test("a turn that ends early runs its stages before any other input, and the next turn waits again", async () => {
  const events = [];
  for (const endsEarly of [true, false]) {
    await new Promise((resolve) => setTimeout(resolve));
    setImmediate(() => events.push("input"));
    if (endsEarly) endTurnEarly();
    atTurnEnd(() => events.push("stage"));
    await new Promise(setImmediate);
  }
  expect(events).toEqual(["stage", "input", "input", "stage"]);
});
