import type { AppliedPosition, ConsensusMessage, Envelope, Seat, VoteReply, VoteRequest } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { Candidate } from "./candidate.ts";
import { Follower } from "./follower.ts";
import { Leader } from "./leader.ts";
import { type RaftOptions, RaftState } from "./raft-state.ts";

/**
 * Raft as in Ongaro's dissertation. This class holds terms and elections; each role has a file of its own.
 * Give it messages and ticks, call `flush`, and apply the log up to `state.commitIndex`.
 */
export class Raft {
  readonly state: RaftState;
  readonly #founders: readonly Seat[];
  /** Undefined while waiting to hear of a leader. */
  #role: Leader | Follower | Candidate | undefined;
  #ticksToCampaign = 0;

  constructor(options: RaftOptions) {
    this.state = new RaftState(options);
    this.#founders = options.founders;
    this.#restartElectionTimer();
  }

  /** Pre-vote makes an early try harmless, and it saves a set that starts together a whole timeout. */
  start(): void {
    if (this.#priority > 0) this.#campaign(true, false);
  }

  get leader(): Leader | undefined {
    return this.#role instanceof Leader ? this.#role : undefined;
  }

  get follower(): Follower | undefined {
    return this.#role instanceof Follower ? this.#role : undefined;
  }

  tick(): void {
    const role = this.#role;
    if (role instanceof Leader) {
      role.tick();
      if (!role.hasQuorum) this.#wait();
    } else {
      if (role instanceof Follower) role.silentTicks++;
      if (--this.#ticksToCampaign <= 0) this.#campaign(true, false);
    }
    if (this.state.abstainTicks > 0) this.state.abstainTicks--;
  }

  /**
   * A member turns connections down. If it is the leader, the timeout is not waited out. Should the leader live after
   * all, its next message undoes this, and members that still hear it refuse their pre-votes.
   */
  suspect(address: string): void {
    const { follower } = this;
    const { electionTicks, heartbeatTicks } = this.state.timing;
    if (follower?.leader !== address) return;
    follower.silentTicks = Math.max(follower.silentTicks, electionTicks);
    if (this.#priority === 0) return;
    if (this.#isOutranked) this.#ticksToCampaign = Math.min(this.#ticksToCampaign, 2 * heartbeatTicks);
    else this.#campaign(true, false);
  }

  flush(): void {
    if (!(this.#role instanceof Candidate)) this.#role?.flush();
  }

  receive({ from, folderId, term, message }: Envelope<ConsensusMessage>): void {
    const { state } = this;
    if (message.type === "vote") {
      this.#answerVote(from, folderId, term, message);
      return;
    }
    const aboutNextTerm = message.type === "voteReply" && message.preVote && message.granted;
    if (term > state.log.term && !aboutNextTerm) this.#enterTerm(term);
    if (term !== state.log.term + (aboutNextTerm ? 1 : 0)) {
      // Any message of our term tells a deposed leader of it.
      if (message.type === "append") state.send(from, { type: "voteReply", preVote: true, granted: false });
      return;
    }
    switch (message.type) {
      case "voteReply":
        this.#countVote(from, folderId, message);
        return;
      case "append": {
        invariant(!this.leader, "a term has one leader");
        const follower = this.follower ?? new Follower(state, from);
        this.#role = follower;
        follower.receive(message);
        this.#restartElectionTimer();
        return;
      }
      case "appendReply":
        this.leader?.receive(from, folderId, message);
        return;
      case "leaving":
        this.leader?.noteDeparture(from);
        return;
      case "timeoutNow":
        if (this.follower && state.priority > 0) this.#campaign(false, true);
    }
  }

  /** Skips to a snapshot that is safely on disk. Says no if the log has got that far by itself. */
  installSnapshot(position: AppliedPosition): boolean {
    if (this.leader || position.index <= this.state.commitIndex) return false;
    if (position.term > this.state.log.term || !this.follower) this.#wait();
    this.state.startFrom(position);
    return true;
  }

  get #priority(): number {
    const { state } = this;
    if (state.membership) return state.priority;
    return this.#founders.find((seat) => seat.address === state.address)?.priority ?? 0;
  }

  /** Whether another member should take over first. The leader does not count: its loss is what an election is for. */
  get #isOutranked(): boolean {
    const [priority, leader] = [this.#priority, this.follower?.leader];
    return this.state.membership?.seats.some((seat) => seat.priority > priority && seat.address !== leader) ?? false;
  }

  get #hasLiveLeader(): boolean {
    const role = this.#role;
    const { electionTicks, heartbeatTicks } = this.state.timing;
    return role instanceof Leader || (role instanceof Follower && role.silentTicks < electionTicks - heartbeatTicks);
  }

  #wait(): void {
    const wasLeader = this.leader !== undefined;
    this.#role = undefined;
    if (wasLeader) this.#restartElectionTimer();
  }

  #enterTerm(term: number): void {
    this.state.log.setTerm(term, null);
    this.#wait();
  }

  /** Higher priorities time out sooner. Priority 0 stands last, for when it alone holds the newest entries. */
  #restartElectionTimer(): void {
    const { timing } = this.state;
    const handicap = this.#priority === 0 ? 1 : this.#isOutranked ? 0.125 : 0;
    this.#ticksToCampaign = Math.ceil(timing.electionTicks * (1 + handicap)) + this.#jitterTicks();
  }

  #jitterTicks(): number {
    return Math.floor(this.state.host.random() * (2 + this.state.timing.electionTicks / 4));
  }

  #campaign(preVote: boolean, transfer: boolean): void {
    const { state } = this;
    const { log } = state;
    this.#restartElectionTimer();
    if (state.membership ? !state.mayStand : this.#priority === 0) {
      this.#role = undefined;
      return;
    }
    const candidate = new Candidate(state, this.#founders, preVote);
    this.#role = candidate;
    const askAndVote = (): void => {
      if (this.#role !== candidate) return;
      candidate.canvass(transfer);
      this.#countVote(state.address, log.folderId, { type: "voteReply", preVote, granted: true });
    };
    if (preVote) {
      // Asking again costs nobody anything, so it need not wait for a whole timeout.
      if (this.#priority > 0) this.#ticksToCampaign = state.timing.heartbeatTicks * 2 + this.#jitterTicks();
      askAndVote();
    } else {
      log.setTerm(log.term + 1, log.folderId);
      this.#ticksToCampaign -= state.timing.electionTicks >> 1;
      log.afterSync(askAndVote);
    }
  }

  #countVote(from: string, folderId: string, reply: VoteReply): void {
    const role = this.#role;
    if (!(role instanceof Candidate) || !reply.granted || reply.preVote !== role.preVote) return;
    const membership = role.count(from, folderId);
    if (!membership) return;
    if (role.preVote) this.#campaign(false, false);
    else this.#role = new Leader(this.state, membership);
  }

  #answerVote(from: string, folderId: string, term: number, request: VoteRequest): void {
    const { state } = this;
    const { log, host } = state;
    const { preVote } = request;
    const open = request.transfer || !this.#hasLiveLeader;
    // A member that waits to join a set has no part in founding one.
    const mayFound = request.lastIndex > 0 || this.#founders.length > 0;
    const covered = mayFound && state.isCoveredBy(request.lastIndex, request.lastTerm);
    if (open && !preVote && term > log.term) this.#enterTerm(term);
    const free = preVote ? term > log.term : term === log.term && (log.votedFor ?? folderId) === folderId;
    if (!(open && covered && free)) {
      state.send(from, { type: "voteReply", preVote, granted: false });
      // The others have lost the leader too, and cannot win without entries that we hold.
      const isWaiting = this.follower !== undefined || (this.#role instanceof Candidate && this.#role.preVote);
      if (open && !covered && isWaiting && state.membership) this.#campaign(true, false);
      return;
    }
    const grant = (): void => host.send(from, term, { type: "voteReply", preVote, granted: true });
    if (preVote) {
      // Two members that ask at the same moment would split the vote, so one of them gives way.
      if (this.#role instanceof Candidate && this.#role.preVote && from < state.address) this.#role = undefined;
      grant();
      return;
    }
    log.setTerm(term, folderId);
    this.#wait();
    this.#restartElectionTimer();
    log.afterSync(grant);
  }
}
