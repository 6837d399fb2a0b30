import type {
  AppliedPosition,
  ClusterTime,
  ConsensusMessage,
  LogEntry,
  Membership,
  ProtocolVersions,
  Seat,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { HybridClock } from "./hybrid-clock.ts";
import { checkKind, type Log } from "./log.ts";
import { MembershipHistory } from "./membership.ts";
import type { Timing } from "./timing.ts";

/** The world outside the core, which does no I/O of its own. */
export interface RaftHost {
  now(): number;
  /** Uniform in [0, 1). */
  random(): number;
  send(to: string, term: number, message: ConsensusMessage): void;
  /** The leader's log no longer reaches back to ours. Repeated until `Raft.installSnapshot` is called. */
  needSnapshot(leader: string): void;
  /** Whether the state machine is close enough to the log for this member to take over as primary. */
  canServe(): boolean;
  appliedIndex(): number;
}

export interface RaftOptions {
  readonly address: string;
  /** Who founds the set, if every one of them turns out to have an empty log. */
  readonly founders: readonly Seat[];
  readonly applied: AppliedPosition;
  readonly log: Log;
  readonly host: RaftHost;
  readonly timing: Timing;
  readonly versions: ProtocolVersions;
}

const SCAN_BYTES = 4 * 1024 * 1024;

/** What a member keeps whichever role it has. */
export class RaftState {
  readonly address: string;
  readonly log: Log;
  readonly host: RaftHost;
  readonly timing: Timing;
  readonly versions: ProtocolVersions;
  readonly clock: HybridClock;
  commitIndex = 0;
  /** The time of the last entry. */
  lastTime: ClusterTime = 0;
  /** No member is known to need the entries up to here. */
  sharedIndex = 0;
  /** For so many more ticks this member behaves as if its priority were 0. */
  abstainTicks = 0;
  #history = new MembershipHistory(0, null);

  constructor({ address, log, host, timing, versions, applied }: RaftOptions) {
    this.address = address;
    this.log = log;
    this.host = host;
    this.timing = timing;
    this.versions = versions;
    this.clock = new HybridClock(host.now);
    this.startFrom(applied);
  }

  get membership(): Membership | null {
    return this.#history.current;
  }

  get membershipIndex(): number {
    return this.#history.index;
  }

  /** The seat that this data folder votes from, if any. */
  get seat(): Seat | undefined {
    return this.membership?.seats.find((seat) => seat.voterId === this.log.folderId);
  }

  /**
   * A member stands for election until the change that takes its vote is committed. The others may lack that change,
   * and need a vote that it cannot give to their shorter logs.
   */
  get mayStand(): boolean {
    return this.#history.mayNeed(this.log.folderId, this.commitIndex);
  }

  get priority(): number {
    return this.abstainTicks > 0 ? 0 : (this.seat?.priority ?? 0);
  }

  get lastTerm(): number {
    return this.log.termAt(this.log.lastIndex) ?? 0;
  }

  /** Takes everything up to a committed position as given. Entries that continue from it are kept. */
  startFrom(position: AppliedPosition): void {
    const { log } = this;
    if (log.term < position.term) log.setTerm(position.term, null);
    if (log.termAt(position.index) !== position.term) log.reset(position.index, position.term);
    this.commitIndex = position.index;
    this.lastTime = position.time;
    this.clock.observe(position.time);
    this.#history = new MembershipHistory(position.index, position.membership);
    for (let next = position.index + 1; next <= log.lastIndex; ) {
      const entries = log.read(next, log.lastIndex, SCAN_BYTES);
      for (const entry of entries) this.#note(entry);
      next += entries.length;
    }
  }

  append(entry: LogEntry): void {
    invariant(entry.index > this.commitIndex, "a committed entry is never overwritten");
    checkKind(entry.kind, entry.index);
    this.log.append(entry);
    this.#note(entry);
  }

  /** Whether a log that ends so holds everything that ours may have helped to commit. */
  isCoveredBy(lastIndex: number, lastTerm: number): boolean {
    return lastTerm > this.lastTerm || (lastTerm === this.lastTerm && lastIndex >= this.log.lastIndex);
  }

  send(to: string, message: ConsensusMessage): void {
    this.host.send(to, this.log.term, message);
  }

  #note(entry: LogEntry): void {
    this.lastTime = entry.time;
    this.clock.observe(entry.time);
    this.#history.appended(entry, this.commitIndex);
  }
}
