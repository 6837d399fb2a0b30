import { Code } from "@sherd/document";
import { expect, test } from "vitest";
import { Postponed, ThreadShare } from "./thread-share.ts";

const UNLIMITED = { processorMs: Number.POSITIVE_INFINITY };

function spin(share, ms, limit = UNLIMITED, mayRestart = true) {
  for (const endMs = performance.now() + ms; performance.now() < endMs; ) share.check(1, limit, mayRestart);
}

test("costly work that comes together runs in order, with timers between every two stretches", async () => {
  const events = [];
  const timer = setInterval(() => events.at(-1) === "tick" || events.push("tick"), 50);
  const work = async (name) => {
    const share = new ThreadShare();
    try {
      spin(share, 110);
    } catch (error) {
      expect(error).toBeInstanceOf(Postponed);
      await share.turn(true);
      spin(share, 110);
    }
    events.push(name);
  };
  await Promise.all(["a", "b", "c"].map(work));
  clearInterval(timer);
  expect(events).toEqual(["a", "tick", "b", "tick", "c"]);
});

test("work that cannot start again is never postponed, and fails at its limit", () => {
  spin(new ThreadShare(), 110, UNLIMITED, false);
  const stopped = expect.objectContaining({ code: Code.OperationFailed });
  expect(() => spin(new ThreadShare(), 60_000, { processorMs: 20 }, false)).toThrow(stopped);
  const starved = { ...UNLIMITED, starved: { clockMs: 30, processorMs: 5 } };
  expect(() => spin(new ThreadShare(), 60_000, starved, false)).toThrow(stopped);
});
