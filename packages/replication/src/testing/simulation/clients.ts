import { SherdError } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import type { Replica } from "../../replica.ts";
import { demand, type SafetyChecks } from "./safety-checks.ts";
import type { Machine, SimulatedSet } from "./simulated-set.ts";

/** Writes and reads through the public API, and holds the set to what it answers. */
export class Clients {
  acknowledged = 0;
  /** The newest acknowledged write. */
  latest: { index: number; time: ClusterTime } = { index: 0, time: 0 };
  readonly #set: SimulatedSet;
  readonly #checks: SafetyChecks;
  readonly #random: SeededRandom;
  #nextValue = 1;

  constructor(set: SimulatedSet, checks: SafetyChecks, random: SeededRandom) {
    this.#set = set;
    this.#checks = checks;
    this.#random = random;
  }

  /** Any member that believes it is primary gets requests, a deposed one too. */
  act(): void {
    for (const machine of this.#set.machines) {
      const replica = this.#set.awake(machine);
      if (!replica) continue;
      if (this.#random.chance(0.02)) this.attempt(() => this.#readCausally(machine, replica));
      if (!replica.isPrimary) continue;
      for (let count = this.#random.below(3); count > 0; count--) this.attempt(() => this.#write(machine, replica));
      if (this.#random.chance(0.6)) this.attempt(() => this.#readLinearizably(machine, replica));
    }
  }

  /** An error with a code is an answer that a client must expect. Any other fails the run. */
  attempt(operation: () => Promise<unknown>): void {
    operation().catch((error: unknown) => {
      if (!(error instanceof SherdError)) this.#set.failure ??= error;
    });
  }

  async #write(machine: Machine, replica: Replica): Promise<void> {
    const data = Buffer.alloc(4 + this.#random.below(40));
    data.writeUInt32LE(this.#nextValue++);
    const { index, time } = await replica.propose(data);
    this.#checks.check(machine);
    const committed = this.#checks.committed[index - 1]?.entry.data;
    demand(committed?.equals(data), `acknowledged writes stay: another entry is committed at index ${index}`);
    this.acknowledged++;
    if (index > this.latest.index) this.latest = { index, time };
    if (this.#random.chance(0.1)) await replica.waitForMembers(index, 3, this.#set.now(machine) + 100);
  }

  async #readLinearizably(machine: Machine, replica: Replica): Promise<void> {
    const { index } = this.latest;
    await replica.readIndex(this.#set.now(machine) + 500);
    demand(replica.appliedIndex >= index, `linearizable reads: ${machine.address} misses the write at ${index}`);
  }

  async #readCausally(machine: Machine, replica: Replica): Promise<void> {
    const { index, time } = this.latest;
    await replica.waitForTime(time + this.#random.below(3), this.#set.now(machine) + 100);
    demand(replica.appliedIndex >= index, `causal reads: ${machine.address} misses the write at ${index}`);
  }
}
