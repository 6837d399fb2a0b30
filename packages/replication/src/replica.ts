import { Code, SherdError } from "@sherd/document";
import {
  type ClusterTime,
  EntryKind,
  type Envelope,
  type HistoryExtent,
  type LogEntry,
  type MembershipChange,
  type ReplicaReport,
  type Seat,
} from "@sherd/protocol";
import { wallTimeMs } from "./core/hybrid-clock.ts";
import type { Leader } from "./core/leader.ts";
import { votersOf } from "./core/membership.ts";
import { type Driver, NO_DATA } from "./driver.ts";
import { planChange } from "./membership-change.ts";

/** Above this many bytes in flight, writers should wait. */
const ROOM_BYTES = 16 * 1024 * 1024;
/** Above this many, they are refused. */
const MAX_IN_FLIGHT_BYTES = 256 * 1024 * 1024;
const READ_BYTES = 256 * 1024;
const MAX_CLOCK_LEAD_MS = 24 * 3600 * 1000;

/**
 * One member of a replica set. Deadlines are milliseconds since 1970, and a wait that passes its deadline rejects with
 * MaxTimeMSExpired.
 */
export class Replica {
  readonly #driver: Driver;

  constructor(driver: Driver) {
    this.#driver = driver;
  }

  /** Whether this member takes proposals. Every entry before its own is then applied here. */
  get isPrimary(): boolean {
    return this.#driver.primary !== undefined;
  }

  /** Whether the state machine holds a state of the set, however old, from no earlier than this member joined. */
  get isReadable(): boolean {
    const { stoppedBy, applier, hasJoined } = this.#driver;
    return !stoppedBy && !applier.restoring && hasJoined;
  }

  get term(): number {
    return this.#driver.log.term;
  }

  get appliedIndex(): number {
    return this.#driver.applier.position.index;
  }

  get appliedTime(): ClusterTime {
    return this.#driver.applier.position.time;
  }

  /** How long ago this member last had all that the primary had committed. */
  get stalenessMs(): number {
    return this.isPrimary ? 0 : Math.max(0, this.#now() - this.#driver.freshAt);
  }

  get members(): readonly Seat[] {
    return this.#driver.raft.state.membership?.seats ?? this.#driver.options.founders;
  }

  get voterCount(): number {
    return votersOf(this.#driver.raft.state.membership).length;
  }

  /** Whether this member is primary, and every member of its set runs a release that knows this kind of entry. */
  canWrite(kind: EntryKind): boolean {
    return this.#driver.primary?.canWrite(kind) ?? false;
  }

  /** Calls the listener whenever the primary changes, until the returned function is called. */
  onRoleChange(listener: () => void): () => void {
    this.#driver.roleListeners.add(listener);
    return () => void this.#driver.roleListeners.delete(listener);
  }

  /** Throws NotWritablePrimary, on which a caller looks for the primary, unless this member is it. */
  checkPrimary(): void {
    this.#requirePrimary();
  }

  /** Throws NotPrimaryOrSecondary, on which a caller tries another member, unless `isReadable`. */
  checkReadable(): void {
    if (this.isReadable) return;
    const { stoppedBy, options } = this.#driver;
    throw stoppedBy ?? new SherdError(Code.NotPrimaryOrSecondary, `${options.address} is catching up with its set`);
  }

  /**
   * Appends to the log in the order of the calls, and resolves once a majority has the entry on disk and it is applied
   * here. Leave the bytes unchanged.
   *
   * If the call throws, nothing was appended. If the promise rejects, which it does with
   * InterruptedDueToReplStateChange, the entry may still be committed.
   */
  propose(data: Buffer, kind: typeof EntryKind.Data | typeof EntryKind.NotedData = EntryKind.Data): Promise<LogEntry> {
    const leader = this.#requirePrimary();
    if (this.#driver.proposals.bytes > MAX_IN_FLIGHT_BYTES) {
      throw new SherdError(Code.TemporarilyUnavailable, "Too many writes wait for the disk; this one was not made");
    }
    return this.#track(leader.append(kind, data));
  }

  /**
   * Sends off what is proposed without waiting for more. For a caller that has gathered a turn's writes itself.
   * `hasOtherWork` says that the thread is needed meanwhile, so that it does not wait even for a quick disk.
   */
  flush(hasOtherWork: boolean): void {
    this.#driver.hasOtherWork = hasOtherWork;
    this.#driver.flushScheduled();
  }

  /** False while so much is in flight that writers should wait for `whenRoom`. */
  get hasRoom(): boolean {
    return this.#driver.proposals.bytes < ROOM_BYTES;
  }

  whenRoom(deadline: number): Promise<void> {
    return this.#driver.waiters.until("room in the log", deadline, () => this.hasRoom);
  }

  /** Resolves when the state here holds every write acknowledged before the call. Only the primary can tell. */
  async readIndex(deadline: number): Promise<void> {
    const driver = this.#driver;
    const leader = this.#requirePrimary();
    const { commitIndex } = driver.raft.state;
    const round = leader.requestRound();
    driver.scheduleFlush();
    await driver.waiters.until("a majority to confirm the primary", deadline, () => {
      if (driver.raft.leader !== leader) throw this.#notPrimary();
      return leader.confirmedRound >= round && this.appliedIndex >= commitIndex;
    });
  }

  /** Makes later entries come after a time that a client has seen elsewhere. */
  observeTime(time: ClusterTime): void {
    if (wallTimeMs(time) > this.#now() + MAX_CLOCK_LEAD_MS && time > this.#driver.raft.state.lastTime) {
      throw new SherdError(Code.BadValue, "The cluster time is more than a day ahead of this member's clock");
    }
    this.#driver.raft.state.clock.observe(time);
  }

  /** As `observeTime`, for a time that the cluster has already agreed on, which cannot be refused however far ahead it is. */
  adoptTime(time: ClusterTime): void {
    this.#driver.raft.state.clock.observe(time);
  }

  /** A time after that of every entry so far, and before that of every later one that this member proposes. */
  nextTime(): ClusterTime {
    return this.#driver.raft.state.clock.next();
  }

  /** The oldest entry that the log still has. */
  get firstIndex(): number {
    return this.#driver.log.baseIndex + 1;
  }

  get historyExtent(): HistoryExtent {
    const { firstIndex, appliedIndex } = this;
    const first = firstIndex <= appliedIndex ? this.readLog(firstIndex, firstIndex)[0] : undefined;
    return { bytes: this.#driver.log.bytes, sinceMs: first ? wallTimeMs(first.time) : this.#now() };
  }

  /** Resolves once no file has any entry that the log has now. It waits until every member has them. */
  async dropHistory(deadline: number): Promise<void> {
    const driver = this.#driver;
    driver.log.condemn();
    await driver.waiters.until(
      "every member to have the log",
      deadline,
      () => !driver.log.hasCondemned && !driver.isTrimming,
    );
  }

  /** At least one entry from `from` on, and none beyond `to`. They must be applied, and `from` still in the log. */
  readLog(from: number, to: number): LogEntry[] {
    try {
      return this.#driver.log.read(from, to, READ_BYTES);
    } catch (error) {
      this.#driver.fail(error);
      throw error;
    }
  }

  /** Resolves when every write of this set stamped at or before `time` is applied here. */
  async waitForTime(time: ClusterTime, deadline: number): Promise<void> {
    if (this.appliedTime >= time) return;
    this.observeTime(time);
    const { waiters, options } = this.#driver;
    let askAt = 0;
    await waiters.until("this member to catch up", deadline, () => {
      if (this.#now() >= askAt) {
        askAt = this.#now() + options.timing.tickMs * options.timing.heartbeatTicks;
        this.#driver.advanceClock(time);
      }
      return this.appliedTime >= time;
    });
  }

  /** Resolves when `count` members have a committed entry on disk and have applied it. */
  waitForMembers(index: number, count: number, deadline: number): Promise<void> {
    this.#driver.raft.leader?.awaitApplied(index);
    this.#driver.scheduleFlush();
    return this.#driver.waiters.until(`${count} members to have the write`, deadline, () => {
      const { leader } = this.#driver.raft;
      if (leader) return leader.countHolding(index) >= count;
      throw new SherdError(Code.PrimarySteppedDown, "The primary stepped down; a majority has the write");
    });
  }

  /** Resolves with the members once the change is committed. */
  async changeMembership(change: MembershipChange, deadline: number): Promise<readonly Seat[]> {
    const { waiters, options } = this.#driver;
    let leader = this.#requirePrimary();
    while (!leader.canChangeMembership) {
      await waiters.until("an earlier membership change", deadline, () => this.#requirePrimary().canChangeMembership);
      leader = this.#requirePrimary();
    }
    const membership = planChange(leader, change);
    if (!votersOf(membership).some((seat) => seat.address === options.address)) {
      // A leader never takes its own vote away. Its successor does, when the caller asks again.
      await this.stepDown(4 * this.#electionMs, deadline);
      throw this.#notPrimary();
    }
    await this.#track(leader.changeMembership(membership));
    return membership.seats;
  }

  /** Hands over to a member that has caught up, and does not stand again for `abstainMs`. */
  async stepDown(abstainMs: number, deadline: number): Promise<void> {
    const { raft, waiters } = this.#driver;
    const hasSuccessor = (): boolean => this.#requirePrimary().successor() !== undefined;
    await waiters.until("a member that could take over", deadline, hasSuccessor);
    this.#abstain(abstainMs + this.#electionMs);
    try {
      await waiters.until("another member to take over", deadline, () => raft.follower !== undefined);
      this.#abstain(abstainMs);
    } catch (error) {
      this.#abstain(0);
      throw error;
    }
  }

  /** Has every member hash its state at one place in the log, and gives that index. */
  async requestHashes(): Promise<number> {
    return (await this.#track(this.#requirePrimary().append(EntryKind.Hash, NO_DATA))).index;
  }

  async hashAt(index: number, deadline: number): Promise<string> {
    const { applier, waiters } = this.#driver;
    await waiters.until("the hash", deadline, () => this.appliedIndex >= index && applier.hashes.at(index) !== null);
    const hash = applier.hashes.at(index);
    if (hash) return hash;
    throw new SherdError(Code.OperationFailed, "This member passed that point by a restart or a snapshot; ask again");
  }

  report(): ReplicaReport {
    const { options, raft, log } = this.#driver;
    return {
      set: options.setName,
      state: this.isPrimary ? "primary" : this.isReadable ? "secondary" : "recovering",
      term: log.term,
      address: options.address,
      setId: raft.state.membership?.setId ?? null,
      formerIds: raft.state.membership?.formerIds,
      folderId: log.folderId,
      lastIndex: log.lastIndex,
      appliedIndex: this.appliedIndex,
      appliedTime: this.appliedTime,
      stalenessMs: this.stalenessMs,
      seats: this.members,
    };
  }

  /** Takes in a message from another member. */
  receive(envelope: Envelope): void {
    this.#driver.receive(envelope);
  }

  /** Hands over if this is the primary and another member can take over, and closes the log. */
  async stop(): Promise<void> {
    const driver = this.#driver;
    const deadline = this.#now() + 2 * this.#electionMs;
    // Whether or not these succeed, the member stops: the set then fails over as it would after a crash.
    await Promise.allSettled([this.#handOver(deadline)]);
    await Promise.allSettled([driver.waiters.until("writes in flight", deadline, () => driver.proposals.bytes === 0)]);
    await driver.close();
  }

  get #electionMs(): number {
    const { timing } = this.#driver.options;
    return timing.electionTicks * timing.tickMs;
  }

  /** Resolves once another member leads, or none is left that could. */
  async #handOver(deadline: number): Promise<void> {
    const { raft, waiters, options, log } = this.#driver;
    const { leader, state } = raft;
    const heirs = votersOf(state.membership).filter((seat) => seat.priority > 0 && seat.address !== options.address);
    const hasHeir = (): boolean => heirs.some((seat) => leader?.isResponsive(seat));
    if (!hasHeir()) return;
    const { term } = log;
    this.#abstain(Number.POSITIVE_INFINITY);
    await waiters.until("another member to take over", deadline, () =>
      log.term === term ? !raft.leader || !hasHeir() : raft.follower !== undefined,
    );
  }

  #abstain(durationMs: number): void {
    const driver = this.#driver;
    driver.raft.state.abstainTicks = Math.ceil(durationMs / driver.options.timing.tickMs);
    driver.raft.leader?.considerTransfer();
    driver.reviewRole();
    driver.scheduleFlush();
  }

  #now(): number {
    return this.#driver.options.environment.clock.now();
  }

  #track(entry: LogEntry): Promise<LogEntry> {
    this.#driver.scheduleFlush();
    return this.#driver.proposals.add(entry);
  }

  #requirePrimary(): Leader {
    const { primary } = this.#driver;
    if (!primary) throw this.#notPrimary();
    return primary;
  }

  #notPrimary(): SherdError {
    const { address, setName } = this.#driver.options;
    return new SherdError(Code.NotWritablePrimary, `${address} is not the primary of ${setName}; nothing was written`);
  }
}
