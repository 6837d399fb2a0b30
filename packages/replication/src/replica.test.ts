// Scripted stories in simulated time, for what the random storms show only by chance.
import { setImmediate } from "node:timers/promises";
import { Code } from "@sherd/document";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, test } from "vitest";
import { newSeat } from "./membership-change.ts";
import { SimulatedSet, TIMING } from "./testing/simulation/simulated-set.ts";

async function story(priorities) {
  const founders = Object.entries(priorities).map(([address, priority]) => newSeat(address, { priority }));
  const set = new SimulatedSet(new SeededRandom(1), founders, () => undefined);
  const machine = (address) => set.machines.find((each) => each.address === address);
  const pass = async (ms) => {
    for (const end = set.timeline.now + ms; set.timeline.now < end; ) await set.timeline.step();
    expect(set.failure).toBeUndefined();
  };
  for (const each of set.machines) set.start(each);
  await setImmediate();
  await pass(1000);
  return {
    set,
    machine,
    pass,
    replica: (address) => machine(address).running.replica,
    primaries: () => set.machines.filter(({ running }) => running?.replica.isPrimary).map(({ address }) => address),
    inMs: (address, ms) => set.now(machine(address)) + ms,
    isolate(address) {
      for (const other of set.machines)
        set.cutLinks.add(`${address}>${other.address}`).add(`${other.address}>${address}`);
    },
    async outcomeOf(promise) {
      const settled = promise.catch((error) => error);
      await pass(1000);
      return settled;
    },
  };
}

const DATA = Buffer.alloc(4, 1);

test("a member that comes back from a partition starts no election", async () => {
  const { set, pass, replica, primaries, isolate } = await story({ a: 2, b: 1, c: 1 });
  const { term } = replica("a");
  isolate("c");
  await pass(2000);
  expect(replica("c").stalenessMs).toBeGreaterThan(1900);
  set.cutLinks.clear();
  await pass(500);
  expect(primaries()).toEqual(["a"]);
  expect([replica("a").term, replica("c").term]).toEqual([term, term]);
  expect(replica("c").stalenessMs).toBeLessThan(100);
});

test("a primary that is cut off steps down, and takes over again by priority once it has caught up", async () => {
  const { set, pass, replica, primaries, isolate, outcomeOf } = await story({ a: 3, b: 2, c: 1 });
  isolate("a");
  expect((await outcomeOf(replica("a").propose(DATA))).code).toBe(Code.InterruptedDueToReplStateChange);
  expect(primaries()).toEqual(["b"]);
  const { index } = await outcomeOf(replica("b").propose(DATA));
  set.cutLinks.clear();
  await pass(1000);
  expect(primaries()).toEqual(["a"]);
  expect(replica("a").appliedIndex).toBeGreaterThan(index);
});

test("a primary that steps down stays away for as long as it was asked to", async () => {
  const { pass, replica, primaries, inMs, outcomeOf } = await story({ a: 2, b: 1, c: 0 });
  await outcomeOf(replica("a").stepDown(2000, inMs("a", 500)));
  expect(primaries()).toEqual(["b"]);
  await pass(2000);
  expect(primaries()).toEqual(["a"]);
});

test("a primary with no successor stays", async () => {
  const { replica, primaries, inMs, outcomeOf } = await story({ a: 1, b: 0, c: 0 });
  expect((await outcomeOf(replica("a").stepDown(2000, inMs("a", 500)))).code).toBe(Code.MaxTimeMSExpired);
  expect(primaries()).toEqual(["a"]);
});

test("a membership change waits until the one before it is committed", async () => {
  const { replica, isolate, inMs, outcomeOf } = await story({ a: 2, b: 1, c: 1, d: 1, e: 1 });
  isolate("a");
  const remove = (address) => replica("a").changeMembership({ action: "remove", address }, inMs("a", 500));
  const outcomes = await outcomeOf(Promise.allSettled([remove("d"), remove("e")]));
  expect(outcomes.map(({ reason }) => reason.code)).toEqual([
    Code.InterruptedDueToReplStateChange,
    Code.NotWritablePrimary,
  ]);
  expect(replica("a").members.map(({ address }) => address)).toEqual(["a", "b", "c", "e"]);
});

test("a change that would leave no answering majority is refused", async () => {
  const { pass, replica, isolate, inMs, outcomeOf } = await story({ a: 2, b: 1, c: 1 });
  isolate("c");
  await pass(200);
  const removal = replica("a").changeMembership({ action: "remove", address: "b" }, inMs("a", 500));
  expect((await outcomeOf(removal)).code).toBe(Code.InvalidReplicaSetConfig);
});

test("a learner gets the data and makes no majority", async () => {
  const { replica, isolate, inMs, outcomeOf } = await story({ a: 2, b: 1, c: 1 });
  for (const address of "de") {
    await outcomeOf(replica("a").changeMembership({ action: "add", address, learner: true }, inMs("a", 500)));
  }
  const { index } = await outcomeOf(replica("a").propose(DATA));
  expect(await outcomeOf(replica("a").waitForMembers(index, 5, inMs("a", 500)))).toBeUndefined();
  isolate("b");
  isolate("c");
  expect((await outcomeOf(replica("a").propose(DATA))).code).toBe(Code.InterruptedDueToReplStateChange);
  expect(replica("d").appliedIndex).toBe(index);
});

test("a wiped member makes no majority with one that lacks a committed write", async () => {
  const { set, machine, pass, replica, primaries, isolate, outcomeOf } = await story({ a: 2, b: 1, c: 1 });
  isolate("c");
  const { index } = await outcomeOf(replica("a").propose(DATA));
  set.kill(machine("a"), false);
  set.wipe(machine("b"));
  set.start(machine("b"));
  set.cutLinks.clear();
  await pass(2000);
  expect(primaries()).toEqual([]);
  set.start(machine("a"));
  await pass(2000);
  for (const address of "abc") expect(replica(address).appliedIndex).toBeGreaterThan(index);
});

test("a set whose members all stop at once waits for no timeout", async () => {
  const { set, replica } = await story({ a: 2, b: 1, c: 1 });
  const began = set.timeline.now;
  let running = 3;
  for (const address of "abc")
    void replica(address)
      .stop()
      .then(() => running--);
  while (running > 0) await set.timeline.step();
  expect(set.timeline.now - began).toBeLessThan((TIMING.electionTicks * TIMING.tickMs) / 2);
});

test("a set recovers when only the member that a change takes the vote from has that change", async () => {
  const { machine, pass, replica, primaries, inMs } = await story({ a: 2, b: 1 });
  machine("a").disk.full = true;
  const demotion = replica("a").changeMembership({ action: "update", address: "b", learner: true }, inMs("a", 500));
  const outcome = demotion.catch((error) => error);
  await pass(20);
  machine("a").disk.full = false;
  expect((await outcome).code).toBe(Code.InterruptedDueToReplStateChange);
  await pass(1000);
  expect(primaries()).toEqual(["a"]);
  expect(replica("a").voterCount).toBe(1);
});

test("a wait for every member ends when each has applied the write, without a heartbeat's delay", async () => {
  const { set, replica, inMs } = await story({ a: 2, b: 1, c: 1 });
  let waitedMs = 0;
  for (let round = 0; round < 20; round++) {
    let lags: number[] | undefined;
    void replica("a")
      .propose(DATA)
      .then(async ({ index }) => {
        const began = set.timeline.now;
        await replica("a").waitForMembers(index, 3, inMs("a", 500));
        waitedMs += set.timeline.now - began;
        lags = ["b", "c"].map((address) => index - replica(address).appliedIndex);
      });
    while (!lags) await set.timeline.step();
    expect(lags).toEqual([0, 0]);
  }
  expect(waitedMs / 20).toBeLessThan((TIMING.heartbeatTicks * TIMING.tickMs) / 2);
});
