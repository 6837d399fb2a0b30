import { Code } from "@sherd/document";
import { expect, test, vi } from "vitest";
import { Budget, GaveWay, STEPS_PER_CHECK } from "./budget.ts";
import { SYSTEM_CLOCK } from "./clock.ts";

const NEVER = Number.POSITIVE_INFINITY;
const withCode = (code) => expect.objectContaining({ code });

function spin(budget, ms) {
  for (const endMs = performance.now() + ms; performance.now() < endMs; ) budget.spend(STEPS_PER_CHECK);
}

async function startAfterWaiting(budget) {
  if (budget.mustWait) await budget.admit();
  spin(budget, 110);
}

async function startAndGiveWay(budget) {
  budget.mayGiveWay = true;
  try {
    spin(budget, 110);
  } catch (error) {
    expect(error).toBeInstanceOf(GaveWay);
    await budget.turn();
    spin(budget, 110);
  }
}

test.each([startAfterWaiting, startAndGiveWay])(
  "costly work that comes together runs in order, with timers between every two stretches (%#)",
  async (start) => {
    await Object.assign(new Budget(), { isCostly: true }).turn();
    await new Promise(setImmediate);
    const events = [];
    const timer = setInterval(() => events.at(-1) === "tick" || events.push("tick"), 50);
    await Promise.all(["a", "b", "c"].map((name) => start(new Budget()).then(() => events.push(name))));
    clearInterval(timer);
    expect(events).toEqual(["a", "tick", "b", "tick", "c"]);
  },
);

test("a stretch fails at its limit, also when another budget spends on its behalf", () => {
  const limited = (limits) => new Budget(NEVER, { sliceMs: 4, ...limits });
  const stopped = withCode(Code.OperationFailed);
  expect(() => spin(limited({ stretchMs: 20 }), 60_000)).toThrow(stopped);
  const payer = limited({ starved: { clockMs: 30, processorMs: 5 } });
  expect(() => spin(Object.assign(new Budget(), { payer }), 60_000)).toThrow(stopped);
});

test("slices, trials and deadlines go by the budget's clock, and a kill reaches its listeners", async () => {
  let nowMs = 0;
  const clock = { ...SYSTEM_CLOCK, now: () => nowMs, monotonicMs: () => nowMs };
  const [budget, trial] = [
    new Budget(100, { sliceMs: 4 }, clock),
    new Budget(NEVER, { sliceMs: 4, trialMs: 8 }, clock),
  ];
  expect([budget.due(), trial.pause()]).toEqual([false, undefined]);
  nowMs = 10;
  expect(budget.due() || budget.due()).toBe(true);
  expect(() => trial.pause()).toThrow(GaveWay);
  await budget.pause();
  expect(budget.due()).toBe(false);
  nowMs = 100;
  expect(() => budget.pause()).toThrow(withCode(Code.MaxTimeMSExpired));
  const listener = vi.fn();
  budget.onKill(listener);
  budget.kill();
  expect(listener).toHaveBeenCalledOnce();
  expect(() => budget.spend(STEPS_PER_CHECK)).toThrow(withCode(Code.Interrupted));
});
