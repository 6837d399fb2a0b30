import type { Envelope, Seat } from "@sherd/protocol";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Process, Timeline } from "@sherd/runtime/testing/timeline.ts";
import { Driver } from "../../driver.ts";
import type { Environment } from "../../host/environment.ts";
import { newSeat } from "../../membership-change.ts";
import { Replica } from "../../replica.ts";
import { DiskFullError, SimulatedDisk } from "./simulated-disk.ts";
import { SimulatedStore } from "./simulated-store.ts";

export const TIMING = { tickMs: 10, heartbeatTicks: 2, electionTicks: 8 };
const ADDRESSES = ["a", "b", "c", "d", "e"];
const EPOCH_MS = 1_800_000_000_000;

export interface Machine {
  readonly address: string;
  readonly clockSkewMs: number;
  disk: SimulatedDisk;
  store: SimulatedStore;
  process?: Process;
  /** Set once the process has opened its log. */
  running?: { readonly driver: Driver; readonly replica: Replica };
}

/** How badly the network and the disks behave. */
export interface Weather {
  readonly loss: number;
  readonly duplication: number;
  /** The share of messages, and of disk operations, that take many times as long as usual. */
  readonly lateness: number;
  readonly diskMs: number;
}

export const CALM: Weather = { loss: 0, duplication: 0, lateness: 0, diskMs: 2 };

/** Five machines, some of which found a set. Each runs the production driver, core and log. */
export class SimulatedSet {
  readonly timeline = new Timeline();
  readonly machines: Machine[];
  readonly founders: readonly Seat[];
  /** Directed links, as "from>to". */
  readonly cutLinks = new Set<string>();
  weather = CALM;
  /** The first error that a member stopped with, or that a check threw outside the main loop. */
  failure: unknown;
  readonly #random: SeededRandom;
  readonly #trace: (line: string) => void;
  readonly #limits;

  constructor(random: SeededRandom, founders: readonly Seat[], trace: (line: string) => void) {
    this.#random = random;
    this.#trace = trace;
    this.founders = founders;
    this.#limits = {
      segmentBytes: random.pick([600, 2000, 8000]),
      retainedBytes: random.pick([0, 3000, 100_000]),
      cachedBytes: random.pick([0, 1000]),
    };
    this.machines = ADDRESSES.map((address) => ({
      address,
      clockSkewMs: random.below(5000),
      disk: new SimulatedDisk(),
      store: new SimulatedStore(),
    }));
  }

  static randomFounders(random: SeededRandom): Seat[] {
    const priorities = random.pick([[1], [1], [0, 1], [0, 1, 2]]);
    return ADDRESSES.slice(0, random.pick([1, 3, 3, 3, 3, 5])).map((address, position) =>
      newSeat(address, { priority: position === 0 ? 1 : random.pick(priorities) }),
    );
  }

  note(line: string): void {
    this.#trace(`${this.timeline.now.toFixed(1).padStart(8)} ${line}`);
  }

  now(machine: Machine): number {
    return EPOCH_MS + this.timeline.now + machine.clockSkewMs;
  }

  /** The machine's replica, if its process is running and not paused. */
  awake({ process, running }: Machine): Replica | undefined {
    return process && process.pausedUntil <= this.timeline.now ? running?.replica : undefined;
  }

  describe(): string {
    const lines = this.machines.map(({ address, running }) => {
      return `${address} ${running?.driver.log.folderId} ${JSON.stringify(running?.replica.report())}`;
    });
    return lines.join("\n");
  }

  start(machine: Machine): void {
    if (machine.process) return;
    const { address } = machine;
    const process = new Process(this.timeline, this.#random, () => this.now(machine));
    machine.process = process;
    const wait = (): Promise<void> => process.sleep(this.#latency(this.weather.diskMs, 40));
    const note = (fields: unknown, text?: string): void => this.note(`${address} ${text} ${JSON.stringify(fields)}`);
    const fail = (error: unknown): void => {
      if (!(error instanceof DiskFullError)) this.failure ??= error;
      else if (process.alive) {
        this.kill(machine, false);
        this.timeline.after(30, () => this.start(machine));
      }
    };
    this.note(`${address} starts`);
    Driver.open({
      setName: "set",
      address,
      founders: this.founders,
      disk: machine.disk.open(address, wait),
      machine: machine.store.open(wait),
      environment: this.#environment(process),
      timing: TIMING,
      limits: this.#limits,
      logger: { info: note, error: note },
      send: (to, envelope) => process.alive && this.#send(to, envelope),
      onFailure: fail,
    }).then((driver) => {
      if (!process.alive) return;
      machine.running = { driver, replica: new Replica(driver) };
      driver.start();
    }, fail);
  }

  kill(machine: Machine, powerLoss: boolean): void {
    this.note(`${machine.address} ${powerLoss ? "loses power" : "is killed"}`);
    if (machine.process) machine.process.alive = false;
    machine.process = undefined;
    machine.running = undefined;
    // The others find its port closed, some so late that it is back and leads again.
    for (const other of powerLoss ? [] : this.machines) {
      other.process?.after(this.#latency(10, 300), () => other.running?.driver.suspect(machine.address));
    }
    if (!powerLoss) return;
    machine.disk.losePower(this.#random);
    machine.store.losePower(this.#random);
  }

  wipe(machine: Machine): void {
    this.kill(machine, false);
    this.note(`${machine.address} is wiped`);
    machine.disk = new SimulatedDisk();
    machine.store = new SimulatedStore();
  }

  #environment(process: Process): Environment {
    const random = this.#random;
    return { clock: process, random: () => random.fraction(), randomId: () => random.id() };
  }

  #latency(usualMs: number, lateMs: number): number {
    return this.#random.fraction() * (this.#random.chance(this.weather.lateness) ? lateMs : usualMs);
  }

  #send(to: string, envelope: Envelope): void {
    const { loss, duplication } = this.weather;
    if (this.cutLinks.has(`${envelope.from}>${to}`) || this.#random.chance(loss)) return;
    const target = this.machines[ADDRESSES.indexOf(to)];
    for (let copies = this.#random.chance(duplication) ? 2 : 1; copies > 0; copies--) {
      // A late message may reach a later run of the process, even one with another disk.
      this.timeline.after(this.#latency(3, 300), () => {
        const { process, running } = target;
        if (!process || !running) return;
        if (process.pausedUntil > this.timeline.now) process.after(0, () => running.replica.receive(envelope));
        else running.replica.receive(envelope);
      });
    }
  }
}
