import { PROTOCOL_VERSIONS } from "@sherd/protocol";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, test } from "vitest";
import { Raft } from "./core/raft.ts";
import { NO_POSITION } from "./core/state-machine.ts";
import { DEFAULT_TIMING } from "./core/timing.ts";
import { DEFAULT_LOG_LIMITS, DurableLog } from "./log/durable-log.ts";
import { newSeat } from "./membership-change.ts";
import { SimulatedDisk } from "./testing/simulation/simulated-disk.ts";

/** A set that `a` leads. No time passes unless a test ticks, and messages arrive when it settles. */
async function scriptedSet(priorities) {
  const [random, members, down, inFlight] = [new SeededRandom(1), {}, new Set(), []];
  const founders = Object.entries(priorities).map(([address, priority]) => newSeat(address, { priority }));
  for (const { address } of founders) {
    const disk = new SimulatedDisk().open(address, async () => undefined);
    const log = await DurableLog.open(disk, () => random.id(), DEFAULT_LOG_LIMITS);
    const send = (to, term, message) => inFlight.push([to, { from: address, folderId: log.folderId, term, message }]);
    const host = { now: () => 0, random: () => 0, send, canServe: () => false, appliedIndex: () => 0 };
    const settings = { timing: DEFAULT_TIMING, versions: PROTOCOL_VERSIONS, applied: NO_POSITION };
    members[address] = new Raft({ address, founders, log, host, ...settings });
  }
  const settle = async () => {
    for (let round = 0; round < 12; round++) {
      for (const [to, envelope] of inFlight.splice(0))
        if (!down.has(to) && !down.has(envelope.from)) members[to].receive(envelope);
      for (const raft of Object.values(members)) await raft.state.log.sync().then(() => raft.flush());
    }
    return Object.keys(members).filter((name) => members[name].leader && !down.has(name));
  };
  members.a.start();
  expect(await settle()).toEqual(["a"]);
  return { ...members, down, settle };
}

test("followers that are both turned down by the leader elect one of them at once", async () => {
  const { b, c, down, settle } = await scriptedSet({ a: 2, b: 1, c: 1 });
  down.add("a");
  for (const raft of [b, c]) raft.suspect("a");
  expect(await settle()).toEqual(["b"]);
  expect(b.state.log.term).toBe(2);
});

test("a follower that alone is turned down disturbs nobody, and follows again", async () => {
  const { a, b, settle } = await scriptedSet({ a: 1, b: 1, c: 1 });
  b.suspect("a");
  expect(await settle()).toEqual(["a"]);
  a.leader.requestRound();
  await settle();
  expect([b.follower?.leader, a.state.log.term]).toEqual(["a", 1]);
});

test("the follower with the longer log wins at once, even if it asked too early", async () => {
  const { a, b, c, down, settle } = await scriptedSet({ a: 1, b: 1, c: 1 });
  down.add("b");
  a.leader.append(0, Buffer.alloc(0));
  await settle();
  down.delete("b");
  down.add("a");
  c.suspect("a");
  expect(await settle()).toEqual([]);
  b.suspect("a");
  expect(await settle()).toEqual(["c"]);
});

test("of two followers, the one with the higher priority takes over", async () => {
  const { b, c, down, settle } = await scriptedSet({ a: 3, b: 1, c: 2 });
  down.add("a");
  for (const raft of [b, c]) raft.suspect("a");
  expect(await settle()).toEqual(["c"]);
});
