import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Clients } from "./clients.ts";
import { Faults } from "./faults.ts";
import { SafetyChecks } from "./safety-checks.ts";
import { SimulatedSet } from "./simulated-set.ts";

const STORM_MS = 3000;
const RECOVERY_MS = 4000;

export interface Outcome {
  readonly steps: number;
  readonly acknowledged: number;
  readonly elections: number;
  readonly snapshots: number;
}

/** A primary of the highest priority has made a new write, and every member has it and the vote it is due. */
function hasRecovered(set: SimulatedSet, index: number): boolean {
  const primary = set.machines.find((machine) => machine.running?.replica.isPrimary);
  const seats = primary?.running?.replica.members ?? [];
  const priority = seats.find((seat) => seat.address === primary?.address)?.priority;
  if (priority === undefined) return false;
  return seats.every((seat) => {
    const running = set.machines.find((machine) => machine.address === seat.address)?.running;
    if (!running || running.replica.appliedIndex < index || seat.priority > priority) return false;
    return seat.voterId === (seat.learner ? null : running.driver.log.folderId);
  });
}

/** Runs a set through a storm of faults and a recovery. The same seed always gives the same run. Throws on a violation. */
export async function simulate(seed: number, trace: (line: string) => void = () => undefined): Promise<Outcome> {
  const random = new SeededRandom(seed);
  const set = new SimulatedSet(random, SimulatedSet.randomFounders(random), trace);
  const { timeline, machines } = set;
  const checks = new SafetyChecks();
  const clients = new Clients(set, checks, random);
  const faults = new Faults(set, checks, clients, random);
  const repeat = (meanMs: number, untilMs: number, action: () => void): void =>
    timeline.after(2 * meanMs * random.fraction(), () => {
      if (timeline.now >= untilMs) return;
      action();
      repeat(meanMs, untilMs, action);
    });
  let steps = 0;
  // Most of Raft's hard cases need a fault in the first moments of a term.
  const ambushChance = random.pick([0, 0.3, 0.7]);
  let terms = 0;
  const runUntil = async (isDone: () => boolean): Promise<void> => {
    for (; !isDone(); steps++) {
      await timeline.step();
      if (set.failure) throw set.failure;
      for (const machine of machines) checks.check(machine);
      if (checks.leaders.size > terms && random.chance(ambushChance)) {
        timeline.after(8 * random.fraction(), () => timeline.now < STORM_MS && faults.strike());
      }
      terms = checks.leaders.size;
      if (timeline.now > STORM_MS + RECOVERY_MS)
        throw new Error(`progress: the healed set is stuck\n${set.describe()}`);
    }
  };

  for (const machine of machines) set.start(machine);
  repeat(random.pick([8, 20, 60]), Number.POSITIVE_INFINITY, () => clients.act());
  repeat(random.pick([25, 60, 150]), STORM_MS, () => faults.strike());
  try {
    await runUntil(() => timeline.now >= STORM_MS);
    faults.heal();
    const committedInStorm = checks.committed.length;
    await runUntil(() => clients.latest.index > committedInStorm);
    const { index } = clients.latest;
    await runUntil(() => hasRecovered(set, index));
  } catch (cause) {
    throw new Error(`seed ${seed} at ${timeline.now.toFixed(1)} ms: ${(cause as Error).message}`, { cause });
  }
  const snapshots = machines.reduce((sum, machine) => sum + machine.store.restores, 0);
  return { steps, acknowledged: clients.acknowledged, elections: checks.leaders.size, snapshots };
}
