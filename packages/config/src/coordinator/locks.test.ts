import { Code } from "@sherd/document";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import { expect, test } from "vitest";
import { Locks } from "./locks.ts";

const NEVER = Number.POSITIVE_INFINITY;
const settle = () => new Promise(setImmediate);

function holder(locks, claim, deadline = NEVER) {
  const state = { started: false, release: undefined, done: undefined };
  const released = new Promise((resolve) => {
    state.release = resolve;
  });
  state.done = locks.hold(claim, deadline, () => {
    state.started = true;
    return released;
  });
  return state;
}

test("a database covers its own collections and no others", () => {
  const locks = new Locks(SYSTEM_CLOCK);
  holder(locks, { exclusive: ["shop"] });
  holder(locks, { shared: ["blog.posts"] });
  expect(locks.isFree({ shared: ["shop.orders"] })).toBe(false);
  expect(locks.isFree({ exclusive: ["shopping.orders", "blog.posts.old"] })).toBe(true);
  expect(locks.isFree({ shared: ["blog.posts"] })).toBe(true);
  expect(locks.isFree({ exclusive: ["blog"] })).toBe(false);
});

test("a shared claim does not overtake an exclusive one that waits", async () => {
  const locks = new Locks(SYSTEM_CLOCK);
  const [first, second, third] = [{ shared: ["a.b"] }, { exclusive: ["a.b"] }, { shared: ["a.b"] }].map((claim) =>
    holder(locks, claim),
  );
  await settle();
  expect([first.started, second.started, third.started]).toEqual([true, false, false]);
  first.release();
  await settle();
  expect([second.started, third.started]).toEqual([true, false]);
  second.release();
  await settle();
  expect(third.started).toBe(true);
});

test("a claim that times out leaves the line, and one whose work fails lets go", async () => {
  const locks = new Locks(SYSTEM_CLOCK);
  holder(locks, { shared: ["a.b"] });
  const impatient = holder(locks, { exclusive: ["a.b"] }, Date.now() + 5);
  const behind = holder(locks, { shared: ["a.b"] });
  await expect(impatient.done).rejects.toMatchObject({ code: Code.ExceededTimeLimit });
  await settle();
  expect([impatient.started, behind.started]).toEqual([false, true]);
  await expect(locks.hold({ exclusive: ["c"] }, NEVER, () => Promise.reject(new Error("failed")))).rejects.toThrow(
    "failed",
  );
  expect(locks.isFree({ exclusive: ["c"] })).toBe(true);
});

test("the line is bounded", async () => {
  const locks = new Locks(SYSTEM_CLOCK);
  for (let i = 0; i < 4096; i++) holder(locks, { exclusive: ["a"] });
  await expect(holder(locks, { exclusive: ["b"] }).done).rejects.toMatchObject({ code: Code.TemporarilyUnavailable });
});
