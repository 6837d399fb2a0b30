import { GaveWay, SYSTEM_CLOCK } from "@sherd/runtime";
import { expect, onTestFinished, test, vi } from "vitest";
import { Trial } from "./main-thread.ts";

test("one trial at a time goes on for a few more slices, and the others give way", async () => {
  let nowMs = 0;
  const clock = vi.spyOn(SYSTEM_CLOCK, "monotonicMs").mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const slicesOfEndlessWork = async () => {
    const trial = new Trial();
    let slices = 0;
    const work = trial.inSlices(async () => {
      for (trial.pause(); ; await trial.pause()) {
        slices++;
        nowMs += 20;
      }
    });
    await expect(work).rejects.toBeInstanceOf(GaveWay);
    return slices;
  };
  expect(await Promise.all([slicesOfEndlessWork(), slicesOfEndlessWork()])).toEqual([4, 1]);
  expect(await slicesOfEndlessWork()).toBe(4);
});
