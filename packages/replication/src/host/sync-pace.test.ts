import { expect, test } from "vitest";
import { SyncPace } from "./sync-pace.ts";

/** The share of the time that a thread waits, if it writes without a pause and each write takes as long as given. */
function blockedShare(durationMs) {
  const pace = new SyncPace();
  let [nowMs, blockedMs] = [0, 0];
  for (let write = 0; write < 100_000; write++) {
    const elapsedMs = durationMs(write);
    if (pace.isQuick(nowMs)) {
      pace.note(nowMs, nowMs + elapsedMs);
      blockedMs += elapsedMs;
    }
    nowMs += elapsedMs;
  }
  return blockedMs / nowMs;
}

test("a quick disk is waited for, whatever its rare hiccups", () => {
  expect(blockedShare((write) => (write % 100 === 99 ? 20 : 0.15))).toBe(1);
});

test.each([2, 10, 200])("a disk that takes %s ms seldom holds the thread", (durationMs) => {
  expect(blockedShare(() => durationMs)).toBeLessThan(0.025);
});

test("a quick disk is waited for again soon after a slow spell", () => {
  expect(blockedShare((write) => (write >= 100 && write < 150 ? 5 : 0.15))).toBeGreaterThan(0.95);
});
