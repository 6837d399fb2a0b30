import { Code, SherdError } from "@sherd/document";
import {
  type AppliedPosition,
  type ClusterTime,
  EntryKind,
  type Envelope,
  type Logger,
  type PeerMessage,
  PROTOCOL_VERSIONS,
  type ProtocolVersions,
  type Seat,
} from "@sherd/protocol";
import { Applier } from "./applier.ts";
import { wallTimeMs } from "./core/hybrid-clock.ts";
import type { Leader } from "./core/leader.ts";
import { RetiredError } from "./core/membership.ts";
import { Raft } from "./core/raft.ts";
import type { StateMachine } from "./core/state-machine.ts";
import type { Timing } from "./core/timing.ts";
import { DamageError, type Disk } from "./host/disk.ts";
import type { Environment } from "./host/environment.ts";
import { Tasks } from "./host/tasks.ts";
import { DurableLog, type LogLimits } from "./log/durable-log.ts";
import { Proposals } from "./proposals.ts";
import { recoverSnapshot, SNAPSHOT_FILE } from "./snapshots/snapshot-file.ts";
import { SnapshotReceiver } from "./snapshots/snapshot-receiver.ts";
import { SnapshotSender } from "./snapshots/snapshot-sender.ts";
import { Waiters } from "./waiters.ts";

export interface DriverOptions {
  readonly setName: string;
  readonly address: string;
  readonly founders: readonly Seat[];
  readonly disk: Disk;
  readonly machine: StateMachine;
  readonly environment: Environment;
  readonly timing: Timing;
  readonly limits: LogLimits;
  /** Those of this release if left out. */
  readonly versions?: ProtocolVersions;
  readonly logger: Pick<Logger, "info" | "error">;
  /** May lose the message. */
  readonly send: (to: string, envelope: Envelope) => void;
  /** Called before each write that the member makes as a leader or follower. */
  readonly beforeWrite?: (driver: Driver) => void;
  /** Called once if the member stops by itself. */
  readonly onFailure: (error: Error) => void;
}

/** How long news of a commit waits for entries to travel with. A busy set so spares each follower every other request. */
const ANNOUNCE_DELAY_MS = 5;

export const NO_DATA = Buffer.alloc(0);

function explain(cause: unknown, disk: Disk): Error {
  if (!(cause instanceof Error)) return new Error(String(cause));
  if (!("syscall" in cause)) return cause;
  return new Error(`The log in ${disk.path} cannot use its disk (${cause.message}). Check space and permissions`, {
    cause,
  });
}

/** Joins the core to the disk, the network and the state machine. */
export class Driver {
  readonly options: DriverOptions;
  readonly log: DurableLog;
  readonly raft: Raft;
  readonly applier: Applier;
  readonly proposals = new Proposals();
  readonly waiters: Waiters;
  readonly roleListeners = new Set<() => void>();
  /** Set while this member leads, takes proposals, and has applied all that came before them. */
  primary: Leader | undefined;
  /** Why the member no longer serves. */
  stoppedBy: SherdError | undefined;
  /** When this member last had all that the primary had committed. */
  freshAt: number;
  /** False while a new or wiped member is still on its way through the set's past. */
  hasJoined: boolean;
  /** Whether the owner last said that it has work to go on with while the log is synced. */
  hasOtherWork = false;
  readonly #tasks = new Tasks((error) => this.fail(error));
  readonly #sender: SnapshotSender;
  readonly #receiver: SnapshotReceiver;
  #stopTicking: (() => void) | undefined;
  #leader: Leader | undefined;
  #primaryAddress: string | undefined;
  /** A commit index that the primary named, and when. */
  #freshnessGoal: { index: number; at: number } | undefined;
  #flushScheduled = false;
  #trimming = false;
  #isAnnouncing = false;

  /** `inspected` is the log in `options.disk`, if the caller has read it already. */
  static async open(options: DriverOptions, inspected?: DurableLog): Promise<Driver> {
    const { disk, machine, environment, limits } = options;
    const log = inspected ?? (await DurableLog.inspect(disk, environment.randomId, limits));
    try {
      await log.resume();
      const position = await recoverSnapshot(disk, machine);
      if (position.index < log.baseIndex) {
        throw new DamageError(`the data ends at entry ${position.index}, but the log in ${disk.path} starts later`);
      }
      // The log is about to be told that the state machine stands for everything up to its position.
      if (log.termAt(position.index) !== position.term) await machine.sync();
      return new Driver(options, log, position);
    } catch (error) {
      await log.close();
      throw error;
    }
  }

  private constructor(options: DriverOptions, log: DurableLog, position: AppliedPosition) {
    const { address, founders, disk, machine, timing } = options;
    const { clock, random, randomId } = options.environment;
    const now = (): number => clock.now();
    const tasks = this.#tasks;
    const send = (to: string, message: PeerMessage): void => this.send(to, message);
    this.options = options;
    this.log = log;
    this.freshAt = wallTimeMs(position.time);
    const isOurs = (seat: Seat): boolean => seat.voterId === log.folderId || (seat.learner && seat.address === address);
    this.hasJoined = position.membership?.seats.some(isOurs) ?? false;
    this.waiters = new Waiters(now);
    this.applier = new Applier({ log, disk, machine, position, tasks, onAdvance: () => this.#applied() });
    this.#sender = new SnapshotSender({ tasks, timing, send, takeSnapshot: () => this.applier.takeSnapshot() });
    this.#receiver = new SnapshotReceiver({ disk, tasks, timing, randomId, send, install: (at) => this.#install(at) });
    this.raft = new Raft({
      address,
      founders,
      applied: position,
      log,
      timing,
      versions: options.versions ?? PROTOCOL_VERSIONS,
      host: {
        now,
        random,
        send: (to, term, message) => this.send(to, message, term),
        needSnapshot: (leader) => {
          if (this.#receiver.start(leader)) options.logger.info({ from: leader }, "fetching a snapshot");
        },
        appliedIndex: () => this.applier.position.index,
        canServe: () => !this.#receiver.active && now() - this.freshAt < timing.electionTicks * timing.tickMs,
      },
    });
  }

  /** Nothing is applied before this. */
  start(): void {
    const { environment, timing } = this.options;
    this.#stopTicking = environment.clock.every(timing.tickMs, () => this.#step(() => this.#tick()));
    this.#step(() => this.raft.start());
  }

  get isTrimming(): boolean {
    return this.#trimming;
  }

  get isFetchingSnapshot(): boolean {
    return this.#receiver.active;
  }

  receive(envelope: Envelope): void {
    this.#step(() => {
      if (!this.#isFromThisSet(envelope)) return;
      const { from, message } = envelope;
      if (message.type === "snapshotRequest") this.#sender.receive(from, message);
      else if (message.type === "snapshotChunk") this.#receiver.receive(message);
      else if (message.type === "advanceClock") this.advanceClock(message.time);
      else if (message.type !== "retired") this.raft.receive({ ...envelope, message });
      const { follower } = this.raft;
      if (message.type === "append" && follower?.leader === from) {
        this.#freshnessGoal ??= { index: follower.leaderCommitIndex, at: this.options.environment.clock.now() };
      }
    });
  }

  suspect(address: string): void {
    this.#step(() => this.raft.suspect(address));
  }

  send(to: string, message: PeerMessage, term = this.log.term): void {
    if (this.stoppedBy) return;
    const setId = this.raft.state.membership?.setId ?? null;
    this.options.send(to, { from: this.options.address, folderId: this.log.folderId, setId, term, message });
  }

  /** Sees to it that the log gets an entry stamped at or after `time`, even if nobody writes. */
  advanceClock(time: ClusterTime): void {
    const { state, follower } = this.raft;
    if (state.lastTime >= time) return;
    if (follower) this.send(follower.leader, { type: "advanceClock", time });
    if (!this.primary) return;
    state.clock.observe(time);
    this.primary.append(EntryKind.Clock, NO_DATA);
    this.scheduleFlush();
  }

  /** All that happens in one turn of the event loop shares one write, one message per member and one batch. */
  scheduleFlush(): void {
    if (this.#flushScheduled) return;
    this.#flushScheduled = true;
    this.options.environment.clock.atTurnEnd(() => this.flushScheduled());
  }

  /** Does now what `scheduleFlush` has put off. */
  flushScheduled(): void {
    if (!this.#flushScheduled) return;
    this.#flushScheduled = false;
    this.#flush();
  }

  /** Publishes what has changed in the core's role. */
  reviewRole(): void {
    const { leader, follower, state } = this.raft;
    if (this.#leader !== leader) {
      const { log } = this;
      const why = "The primary stepped down";
      this.proposals.abandon(why, ({ index, term }) => index <= state.commitIndex && log.termAt(index) === term);
      this.#leader = leader;
    }
    const ready = !this.stoppedBy && leader?.acceptsProposals && this.applier.position.index >= leader.readyIndex;
    const primary = ready ? leader : undefined;
    const primaryAddress = primary ? this.options.address : follower?.leader;
    if (primary === this.primary && primaryAddress === this.#primaryAddress) return;
    this.primary = primary;
    if (primary) this.hasJoined = true;
    this.#primaryAddress = primaryAddress;
    const message = primary ? "became primary" : follower ? "following a primary" : "no primary is known";
    this.options.logger.info({ term: this.log.term, primary: primaryAddress }, message);
    for (const listener of [...this.roleListeners]) listener();
  }

  fail(cause: unknown): void {
    if (this.stoppedBy) return;
    const error = explain(cause, this.options.disk);
    this.options.logger.error({ err: error }, `this member stops serving: ${error.message}`);
    this.#halt(`The member ${this.options.address} has stopped: ${error.message}`);
    this.options.onFailure(error);
  }

  async close(): Promise<void> {
    const healthy = !this.stoppedBy;
    if (this.raft.follower) this.send(this.raft.follower.leader, { type: "leaving" });
    if (healthy) this.#halt(`The member ${this.options.address} is shutting down`);
    try {
      await this.#tasks.finished();
      for (this.log.seal(); healthy && this.log.needsSync; this.log.seal()) await this.log.sync();
      if (healthy) await this.log.markEnd();
    } finally {
      this.#sender.close();
      await this.#receiver.close();
      await this.log.close();
    }
  }

  #halt(why: string): void {
    this.stoppedBy = new SherdError(Code.NotPrimaryOrSecondary, why);
    this.#stopTicking?.();
    this.applier.stop();
    this.proposals.abandon(why);
    this.waiters.close(this.stoppedBy);
    this.reviewRole();
  }

  #step(action: () => void): void {
    if (this.stoppedBy) return;
    try {
      action();
      this.reviewRole();
      this.scheduleFlush();
    } catch (error) {
      this.fail(error);
    }
  }

  #tick(): void {
    this.raft.tick();
    this.#sender.tick();
    this.#receiver.tick();
    this.log.seal();
    if (this.log.needsEndMark) this.#tasks.run(this.log.markEnd());
    if (this.primary) this.freshAt = this.options.environment.clock.now();
    if (
      !this.#trimming &&
      this.log.canTrim(this.applier.position.index, this.raft.state.sharedIndex, this.options.environment.clock.now())
    ) {
      this.#tasks.run(this.#trim());
    }
  }

  #flush(): void {
    if (this.stoppedBy) return;
    try {
      const { log, raft, applier } = this;
      if (raft.leader ?? raft.follower) this.options.beforeWrite?.(this);
      // A leader sends its entries while its own disk takes them.
      const mayBlock = raft.leader === undefined || (raft.state.membership?.seats.length === 1 && !this.hasOtherWork);
      if (log.needsSync) this.#tasks.run(log.sync(mayBlock).then(() => this.#flush()));
      raft.flush();
      if (!this.#isAnnouncing && raft.leader?.owesCommitIndex) this.#announceSoon(raft.leader);
      applier.applyThrough(raft.state.commitIndex);
      log.release(raft.leader ? Math.min(applier.position.index, raft.state.sharedIndex) : applier.position.index);
      this.#review();
    } catch (error) {
      this.fail(error);
    }
  }

  #announceSoon(leader: Leader): void {
    const { commitIndex } = this.raft.state;
    this.#isAnnouncing = true;
    this.options.environment.clock.after(ANNOUNCE_DELAY_MS, () => {
      this.#isAnnouncing = false;
      this.#step(() => leader.announce(commitIndex));
    });
  }

  #applied(): void {
    this.proposals.resolveThrough(this.applier.position.index);
    if (this.raft.follower?.owesAppliedIndex) this.scheduleFlush();
    this.#review();
  }

  #review(): void {
    const goal = this.#freshnessGoal;
    if (goal && this.applier.position.index >= goal.index) {
      this.freshAt = goal.at;
      this.hasJoined ||= goal.index > 0;
      this.#freshnessGoal = undefined;
    }
    this.reviewRole();
    this.waiters.check();
  }

  async #trim(): Promise<void> {
    this.#trimming = true;
    const { index } = this.applier.position;
    await this.options.machine.sync();
    await this.log.trim(index, this.raft.state.sharedIndex, this.options.environment.clock.now());
    this.#trimming = false;
  }

  async #install(position: AppliedPosition): Promise<void> {
    if (this.stoppedBy) return;
    if (!this.raft.installSnapshot(position)) return this.options.disk.remove(SNAPSHOT_FILE);
    this.proposals.abandon("The primary stepped down");
    const restored = this.applier.restore();
    this.scheduleFlush();
    await restored;
    this.options.logger.info({ index: position.index }, "restored a snapshot");
  }

  #isFromThisSet({ setId, from, message }: Envelope): boolean {
    const { membership } = this.raft.state;
    if (message.type === "retired" && message.setId === membership?.setId) {
      throw new RetiredError(`${from} has recovered the set ${this.options.setName} without this member`);
    }
    if (setId === null || !membership || setId === membership.setId) return true;
    if (membership.formerIds?.includes(setId)) {
      this.send(from, { type: "retired", setId });
      return false;
    }
    if (message.type !== "append" || membership.seats.length > 1) return false;
    throw new Error(
      `${from} leads another set named ${this.options.setName} and counts this member in, but this member has founded ` +
        "a set of its own. To let it join, empty its folder and start it with all of that set's members listed",
    );
  }
}
