import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { atTurnEnd } from "./turn-end.ts";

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
