import type { MembershipChange } from "@sherd/protocol";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { votersOf } from "../../core/membership.ts";
import type { Clients } from "./clients.ts";
import type { SafetyChecks } from "./safety-checks.ts";
import { CALM, type Machine, type SimulatedSet } from "./simulated-set.ts";

/** Does harm to a set, short of destroying the disks of a majority, which no protocol survives. */
export class Faults {
  readonly #set: SimulatedSet;
  readonly #checks: SafetyChecks;
  readonly #clients: Clients;
  readonly #random: SeededRandom;
  readonly #repertoire: (() => void)[];
  readonly #stopping = new Set<object>();
  readonly #lostFolders = new Set<string | null>();
  /** The machines that are working on a membership change, by the run of the process that was asked. */
  readonly #changing = new Set<NonNullable<Machine["process"]>>();

  constructor(set: SimulatedSet, checks: SafetyChecks, clients: Clients, random: SeededRandom) {
    this.#set = set;
    this.#checks = checks;
    this.#clients = clients;
    this.#random = random;
    const all = [
      () => this.#crash(this.#victim(), false),
      () => this.#crash(this.#victim(), true),
      () => this.#restartCleanly(),
      () => this.#blackOut(),
      () => this.#pause(),
      () => this.#partition(),
      () => this.#cutOneWay(),
      () => this.#changeWeather(),
      () => this.#changeMembership(),
      () => this.#stepDown(),
      () => this.#wipe(),
      () => this.#fillDisk(),
    ];
    // Each run has its own mix: a few kinds of fault, repeated, reach states that an even mix rarely does.
    this.#repertoire = [random.pick(all), ...all.flatMap((fault) => Array(random.pick([0, 0, 1, 3])).fill(fault))];
  }

  strike(): void {
    this.#random.pick(this.#repertoire)();
  }

  heal(): void {
    const set = this.#set;
    set.note("all is healed");
    set.weather = CALM;
    set.cutLinks.clear();
    for (const machine of set.machines) set.start(machine);
  }

  #victim(): Machine {
    const { machines } = this.#set;
    const leaders = machines.filter((machine) => machine.running?.driver.raft.leader);
    const members = machines.filter(({ address, running }) =>
      running?.replica.members.some((seat) => seat.address === address),
    );
    const pool = this.#random.pick([leaders, members, members, machines]);
    return this.#random.pick(pool.length > 0 ? pool : machines);
  }

  #duration(): number {
    return this.#random.fraction() * this.#random.pick([10, 150, 600]);
  }

  #crash(machine: Machine, powerLoss: boolean): void {
    this.#set.kill(machine, powerLoss);
    this.#set.timeline.after(this.#duration(), () => this.#set.start(machine));
  }

  #restartCleanly(): void {
    const machine = this.#victim();
    const { process, address } = machine;
    const replica = this.#set.awake(machine);
    if (!replica || this.#stopping.has(replica)) return;
    this.#stopping.add(replica);
    this.#set.note(`${address} is asked to stop`);
    // A last write to a full disk fails the stop, and the process ends all the same.
    void Promise.allSettled([replica.stop()]).then(() => process?.alive && this.#crash(machine, false));
  }

  #blackOut(): void {
    for (const machine of this.#set.machines) this.#crash(machine, true);
  }

  #fillDisk(): void {
    const { disk, address } = this.#victim();
    this.#set.note(`the disk of ${address} is full`);
    disk.full = true;
    this.#set.timeline.after(this.#duration(), () => {
      disk.full = false;
    });
  }

  #pause(): void {
    const { process, address } = this.#victim();
    if (!process) return;
    process.pausedUntil = this.#set.timeline.now + this.#duration();
    this.#set.note(`${address} is paused until ${process.pausedUntil.toFixed(1)}`);
  }

  #partition(): void {
    const victim = this.#victim();
    const inside = this.#set.machines.filter((machine) => machine === victim || this.#random.chance(0.2));
    const outside = this.#set.machines.filter((machine) => !inside.includes(machine));
    this.#cut([...links(inside, outside), ...links(outside, inside)]);
  }

  #cutOneWay(): void {
    const victim = [this.#victim()];
    const others = this.#set.machines.filter(() => this.#random.chance(0.7));
    this.#cut(this.#random.chance(0.5) ? links(victim, others) : links(others, victim));
  }

  #cut(cut: string[]): void {
    const set = this.#set;
    const durationMs = this.#duration();
    set.note(`cut for ${durationMs.toFixed(1)}: ${cut.join(" ")}`);
    for (const link of cut) set.cutLinks.add(link);
    set.timeline.after(durationMs, () => {
      for (const link of cut) set.cutLinks.delete(link);
    });
  }

  #changeWeather(): void {
    const random = this.#random;
    this.#set.weather = {
      loss: random.pick([0, 0.02, 0.3]),
      duplication: random.pick([0, 0.2]),
      lateness: random.pick([0, 0.03, 0.3]),
      diskMs: random.pick([0.5, 3, 25]),
    };
    this.#set.note(`weather ${JSON.stringify(this.#set.weather)}`);
  }

  #stepDown(): void {
    const machine = this.#victim();
    const replica = this.#set.awake(machine);
    if (replica) this.#clients.attempt(() => replica.stepDown(this.#duration(), this.#set.now(machine) + 200));
  }

  #changeMembership(): void {
    const set = this.#set;
    const machine = set.machines.find((candidate) => set.awake(candidate)?.isPrimary);
    if (!machine?.running || !machine.process || this.#isRebuilding()) return;
    const { process, running } = machine;
    const { address } = this.#random.pick(set.machines);
    const learner = this.#random.chance(0.15);
    const settings = { address, learner, priority: learner ? 0 : this.#random.pick([0, 1, 1, 1, 2]) };
    const action = this.#random.pick(["add", "add", "update", "remove"] as const);
    const change: MembershipChange = { action, ...settings };
    set.note(`${machine.address} is asked to ${JSON.stringify(change)}`);
    this.#changing.add(process);
    this.#clients.attempt(() =>
      running.replica.changeMembership(change, set.now(machine) + 200).finally(() => this.#changing.delete(process)),
    );
  }

  #isRebuilding(): boolean {
    const memberships = this.#checks.possibleMemberships;
    return memberships.some((membership) => votersOf(membership).some((seat) => this.#lostFolders.has(seat.voterId)));
  }

  #wipe(): void {
    const set = this.#set;
    const machine = this.#victim();
    const memberships = this.#checks.possibleMemberships;
    const isFragile = memberships.some((membership) => votersOf(membership).length < 3);
    const isFounding = memberships.length === 0 && this.#lostFolders.size > 0;
    const isChanging = [...this.#changing].some((process) => process.alive);
    // A lone founder that is wiped cannot know that the set has grown.
    const wouldFound = set.founders.length === 1 && set.founders[0].address === machine.address;
    if (!machine.running || isFragile || isFounding || isChanging || wouldFound || this.#isRebuilding()) return;
    this.#lostFolders.add(machine.running.driver.log.folderId);
    set.wipe(machine);
    set.timeline.after(this.#duration(), () => set.start(machine));
  }
}

function links(senders: Machine[], receivers: Machine[]): string[] {
  return senders.flatMap((from) => receivers.map((to) => `${from.address}>${to.address}`));
}
