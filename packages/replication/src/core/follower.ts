import type { AppendRequest } from "@sherd/protocol";
import type { RaftState } from "./raft-state.ts";

/** Following one leader through one term. */
export class Follower {
  readonly leader: string;
  silentTicks = 0;
  /** The newest commit index that the leader has named. Our own log may be far behind it. */
  leaderCommitIndex = 0;
  readonly #state: RaftState;
  #agreedIndex = 0;
  #round = 0;
  #repliedRound = 0;
  #repliedIndex = 0;
  #awaitedIndex = 0;
  #repliedAppliedIndex = 0;
  #accepting = false;

  constructor(state: RaftState, leader: string) {
    this.#state = state;
    this.leader = leader;
  }

  receive(request: AppendRequest): void {
    const state = this.#state;
    const { log } = state;
    this.silentTicks = 0;
    this.#round = Math.max(this.#round, request.round);
    this.leaderCommitIndex = Math.max(this.leaderCommitIndex, request.commitIndex);
    this.#awaitedIndex = Math.max(this.#awaitedIndex, request.awaitedIndex);
    state.sharedIndex = request.sharedIndex;
    // What is committed agrees with every leader, also where it has been trimmed away.
    if (request.previousIndex > state.commitIndex && log.termAt(request.previousIndex) !== request.previousTerm) {
      this.#reject(request);
      return;
    }
    for (const entry of request.entries) {
      if (entry.index > state.commitIndex && log.termAt(entry.index) !== entry.term) state.append(entry);
    }
    const reached = request.previousIndex + request.entries.length;
    this.#agreedIndex = Math.max(this.#agreedIndex, reached, state.commitIndex);
    state.commitIndex = Math.max(state.commitIndex, Math.min(request.commitIndex, this.#agreedIndex));
    if (!this.#accepting) this.#repliedRound = 0;
    this.#accepting = true;
  }

  get owesAppliedIndex(): boolean {
    return this.#repliedAppliedIndex < Math.min(this.#awaitedIndex, this.#state.host.appliedIndex());
  }

  /** Heartbeats are answered without waiting for the disk, so a slow disk does not look like a dead member. */
  flush(): void {
    if (!this.#accepting) return;
    const durableIndex = Math.min(this.#agreedIndex, this.#state.log.durableIndex);
    const isNews = durableIndex !== this.#repliedIndex || this.owesAppliedIndex;
    if (this.#round === this.#repliedRound && !isNews) return;
    this.#repliedRound = this.#round;
    this.#repliedIndex = durableIndex;
    this.#reply(null, this.#agreedIndex, durableIndex);
  }

  #reject({ previousIndex, previousTerm, atLogStart }: AppendRequest): void {
    const { log, commitIndex, host } = this.#state;
    // Terms never fall along a log, so our entries of a later term than the leader's cannot match either.
    let candidate = Math.min(previousIndex - 1, log.lastIndex);
    while (candidate > commitIndex && (log.termAt(candidate) ?? 0) > previousTerm) candidate--;
    this.#accepting = false;
    this.#reply(previousIndex, candidate, 0);
    if (atLogStart) host.needSnapshot(this.leader);
  }

  #reply(rejectedIndex: number | null, agreedIndex: number, durableIndex: number): void {
    const state = this.#state;
    const eligible = state.priority > 0 && state.host.canServe();
    this.#repliedAppliedIndex = state.host.appliedIndex();
    state.send(this.leader, {
      type: "appendReply",
      round: this.#round,
      rejectedIndex,
      agreedIndex,
      durableIndex,
      appliedIndex: this.#repliedAppliedIndex,
      eligible,
      protocol: state.versions.newest,
    });
  }
}
