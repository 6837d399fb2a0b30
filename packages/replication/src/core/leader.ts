import {
  type AppendReply,
  ENTRY_KIND_SINCE,
  EntryKind,
  type LogEntry,
  type Membership,
  type Seat,
} from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { encodeMembership, majorityValue, votersOf, withSeat } from "./membership.ts";
import { Progress } from "./progress.ts";
import type { RaftState } from "./raft-state.ts";

const MAX_APPEND_BYTES = 1024 * 1024;
const NO_ENTRIES: readonly LogEntry[] = [];

/** Leading through one term: replication, commitment, membership changes and handing over. */
export class Leader {
  /** The member is primary once it has applied this entry, and with it all that was proposed before. */
  readyIndex: number;
  readonly #state: RaftState;
  readonly #termStartIndex: number;
  #membership: Membership;
  #voters: Seat[] = [];
  #followers = new Map<string, Progress>();
  #round = 0;
  #awaitedIndex = 0;
  #heartbeatDue = true;
  /** A follower that has not been told of this commit index gets a request for that alone. */
  #announcedIndex = 0;
  #ticks = 0;
  /** A follower that has what was committed a heartbeat ago counts as caught up, however busy the set is. */
  #recentCommitIndexes = [0, 0];
  #transfer: { to: string; ticksLeft: number; told: boolean } | undefined;
  #transferPauseTicks = 0;

  /** The first entry of a term restates the membership. Committing it commits everything before it. */
  constructor(state: RaftState, membership: Membership) {
    this.#state = state;
    this.#membership = membership;
    this.#termStartIndex = this.changeMembership(membership).index;
    this.readyIndex = this.#termStartIndex;
  }

  get membership(): Membership {
    return this.#membership;
  }

  get acceptsProposals(): boolean {
    return this.#transfer === undefined && this.#state.priority > 0;
  }

  /** One change at a time, and none before an entry of this term is committed. */
  get canChangeMembership(): boolean {
    return this.#state.commitIndex >= this.#state.membershipIndex && this.#transfer === undefined;
  }

  get hasQuorum(): boolean {
    const limit = 2 * this.#state.timing.electionTicks;
    return this.#majority(1, (progress) => (progress.silentTicks < limit ? 1 : 0)) === 1;
  }

  /** A majority still followed this leader after this round began. */
  get confirmedRound(): number {
    return this.#majority(Number.POSITIVE_INFINITY, (progress) => progress.round);
  }

  /** Starts a round of heartbeats with the next flush, and gives its number. */
  requestRound(): number {
    this.#heartbeatDue = true;
    return this.#round + 1;
  }

  /** Whether a follower has yet to hear of the commit index. The next entries carry it, or else `announce` sends it. */
  get owesCommitIndex(): boolean {
    for (const progress of this.#followers.values())
      if (progress.acceptsEntries && progress.sentCommitIndex < this.#state.commitIndex) return true;
    return false;
  }

  announce(commitIndex: number): void {
    this.#announcedIndex = commitIndex;
  }

  /** Has followers report as soon as they have applied this entry. */
  awaitApplied(index: number): void {
    if (index <= this.#awaitedIndex) return;
    this.#awaitedIndex = index;
    this.#heartbeatDue = true;
  }

  /** How many members, voting or not, have this entry on disk and show it to readers. */
  countHolding(index: number): number {
    const { log, host } = this.#state;
    let count = Math.min(log.durableIndex, host.appliedIndex()) >= index ? 1 : 0;
    for (const each of this.#followers.values()) if (Math.min(each.matchIndex, each.appliedIndex) >= index) count++;
    return count;
  }

  /** Whether a voter is answering, from the folder that holds its vote. */
  isResponsive(seat: Seat): boolean {
    if (seat.address === this.#state.address) return true;
    const progress = this.#followers.get(seat.address);
    return progress?.folderId === seat.voterId && this.#isHeard(progress);
  }

  /** The caught-up voter of the highest priority that could serve in this leader's place. */
  successor(): Seat | undefined {
    let best: Seat | undefined;
    for (const seat of this.#voters) {
      const progress = this.#followers.get(seat.address);
      if (!progress?.eligible || progress.folderId !== seat.voterId || !this.#isCaughtUp(progress)) continue;
      if (seat.priority > (best?.priority ?? 0)) best = seat;
    }
    return best;
  }

  /** The newest protocol version that every member speaks. A member that is down counts with its last one. */
  get commonProtocol(): number {
    return Math.min(...this.#membership.seats.map((seat) => this.#recordedProtocol(seat)));
  }

  /** Whether every member knows this kind of entry. */
  canWrite(kind: EntryKind): boolean {
    const since = ENTRY_KIND_SINCE[kind];
    return since <= this.#state.versions.oldest || since <= this.commonProtocol;
  }

  append(kind: EntryKind, data: Buffer): LogEntry {
    invariant(this.canWrite(kind), "a kind of entry is written only once every member knows it");
    const state = this.#state;
    const entry = { index: state.log.lastIndex + 1, term: state.log.term, time: state.clock.next(), kind, data };
    state.append(entry);
    return entry;
  }

  changeMembership(membership: Membership): LogEntry {
    const { address, log } = this.#state;
    const others = membership.seats.filter((seat) => seat.address !== address);
    this.#followers = new Map(
      others.map((seat) => [seat.address, this.#followers.get(seat.address) ?? new Progress(log.lastIndex + 1)]),
    );
    this.#membership = membership;
    this.#voters = votersOf(membership);
    return this.append(EntryKind.Membership, encodeMembership(membership));
  }

  receive(from: string, folderId: string, reply: AppendReply): void {
    const progress = this.#followers.get(from);
    if (!progress?.update(folderId, reply)) return;
    // A follower that was refused at the start of the log is fetching a snapshot: heartbeats will find its end.
    if ((reply.rejectedIndex ?? 0) > this.#state.log.baseIndex) this.#sendAppend(from, progress, NO_ENTRIES);
    else progress.probeAfter(this.#state.log.baseIndex);
  }

  noteDeparture(from: string): void {
    const progress = this.#followers.get(from);
    if (progress) progress.silentTicks = 2 * this.#state.timing.electionTicks;
  }

  tick(): void {
    const state = this.#state;
    for (const progress of this.#followers.values()) progress.silentTicks++;
    if (++this.#ticks % state.timing.heartbeatTicks === 0) {
      this.#heartbeatDue = true;
      this.#recentCommitIndexes = [this.#recentCommitIndexes[1], state.commitIndex];
    }
    if (this.#transfer) this.#tickTransfer(this.#transfer);
    else if (this.#transferPauseTicks > 0) this.#transferPauseTicks--;
    else this.considerTransfer();
    if (this.canChangeMembership) this.#reviseVoters();
    if (this.canChangeMembership) this.#recordProtocols();
    if (!this.acceptsProposals) this.readyIndex = state.log.lastIndex;
  }

  /** Starts handing over if a member that ranks above this one is ready for it. */
  considerTransfer(): void {
    const state = this.#state;
    const successor = this.successor();
    if (this.#transfer || !successor || successor.priority <= state.priority) return;
    this.#transfer = { to: successor.address, ticksLeft: state.timing.electionTicks, told: false };
    this.readyIndex = state.log.lastIndex;
  }

  /** Advances the commit index and sends what is due. */
  flush(): void {
    const state = this.#state;
    const { log } = state;
    const majorityIndex = this.#majority(log.durableIndex, (progress) => progress.matchIndex);
    // Counting copies proves nothing for an entry of an earlier term.
    if (majorityIndex >= this.#termStartIndex && majorityIndex > state.commitIndex) state.commitIndex = majorityIndex;
    state.sharedIndex = state.commitIndex;
    for (const { matchIndex } of this.#followers.values()) state.sharedIndex = Math.min(state.sharedIndex, matchIndex);

    const heartbeat = this.#heartbeatDue;
    this.#heartbeatDue = false;
    if (heartbeat) this.#round++;
    for (const [address, progress] of this.#followers) this.#replicate(address, progress, heartbeat);

    const transfer = this.#transfer;
    if (!transfer || transfer.told || state.commitIndex < log.lastIndex) return;
    transfer.told = this.#followers.get(transfer.to)?.matchIndex === log.lastIndex;
    if (transfer.told) state.send(transfer.to, { type: "timeoutNow" });
  }

  #replicate(address: string, progress: Progress, heartbeat: boolean): void {
    const { log } = this.#state;
    if (progress.nextIndex <= log.baseIndex) progress.probeAfter(log.baseIndex);
    let due = heartbeat || (progress.acceptsEntries && progress.sentCommitIndex < this.#announcedIndex);
    while (progress.acceptsEntries && progress.nextIndex <= log.lastIndex) {
      const entries = log.read(progress.nextIndex, log.lastIndex, MAX_APPEND_BYTES);
      this.#sendAppend(address, progress, entries);
      progress.sent(entries);
      due = false;
    }
    if (due) this.#sendAppend(address, progress, NO_ENTRIES);
  }

  #sendAppend(address: string, progress: Progress, entries: readonly LogEntry[]): void {
    const { log, commitIndex, sharedIndex } = this.#state;
    if (progress.nextIndex <= log.baseIndex) progress.probeAfter(log.baseIndex);
    const previousIndex = progress.nextIndex - 1;
    progress.sentCommitIndex = commitIndex;
    this.#state.send(address, {
      type: "append",
      previousIndex,
      previousTerm: log.termAt(previousIndex) ?? 0,
      entries,
      commitIndex,
      round: this.#round,
      atLogStart: previousIndex === log.baseIndex,
      sharedIndex,
      awaitedIndex: this.#awaitedIndex,
    });
  }

  #tickTransfer(transfer: { ticksLeft: number; told: boolean }): void {
    transfer.told = false;
    if (--transfer.ticksLeft > 0) return;
    this.#transfer = undefined;
    // Writes wait during a transfer, so a primary does not try a failed one again straight away.
    if (this.#state.priority > 0) this.#transferPauseTicks = 4 * this.#state.timing.electionTicks;
  }

  /** Takes the vote from a folder that has been replaced, or gives one to a member that has caught up. */
  #reviseVoters(): void {
    for (const seat of this.#membership.seats) {
      const progress = this.#followers.get(seat.address);
      if (!progress?.folderId || progress.folderId === seat.voterId) continue;
      if (seat.voterId === null && (seat.learner || !this.#isCaughtUp(progress))) continue;
      const voterId = seat.voterId === null ? progress.folderId : null;
      this.changeMembership(withSeat(this.#membership, { ...seat, voterId }));
      return;
    }
  }

  /** Logs the version of a member that was upgraded, so that a later leader knows it even while that member is down. */
  #recordProtocols(): void {
    const { address, versions } = this.#state;
    for (const seat of this.#membership.seats) {
      const protocol = seat.address === address ? versions.newest : this.#followers.get(seat.address)?.protocol;
      if (protocol === undefined || protocol === this.#recordedProtocol(seat)) continue;
      this.changeMembership(withSeat(this.#membership, { ...seat, protocol }));
      return;
    }
  }

  #recordedProtocol(seat: Seat): number {
    return Math.max(seat.protocol ?? 0, this.#state.versions.oldest);
  }

  #isHeard(progress: Progress): boolean {
    return progress.silentTicks <= this.#state.timing.electionTicks / 2;
  }

  #isCaughtUp(progress: Progress): boolean {
    const needed = Math.max(this.#recentCommitIndexes[0], this.#termStartIndex);
    return this.#isHeard(progress) && progress.matchIndex >= needed;
  }

  #majority(own: number, measure: (progress: Progress) => number): number {
    if (this.#followers.size === 0) return own;
    return majorityValue(
      this.#voters.map((seat) => {
        const progress = this.#followers.get(seat.address);
        if (!progress) return own;
        return (progress.folderId ?? seat.voterId) === seat.voterId ? measure(progress) : 0;
      }),
    );
  }
}
